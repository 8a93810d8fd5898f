"""Compare today's tables with a release's. Columns may be added, and none lost."""

import pandas as pd


def assert_holds(new, old, **tolerance):
    plain = (table[old.columns].reset_index(drop=True) for table in (new, old))
    pd.testing.assert_frame_equal(*plain, check_dtype=False, check_categorical=False, **tolerance)


def assert_same_forecasts(new, old):
    """To rounding, and in any order."""
    assert len(old)
    names = dict.fromkeys(old.columns.intersection(["series", "model"]), str)
    keys = [*names, "horizon", "time"]
    assert_holds(*(table.astype(names).sort_values(keys) for table in (new, old)), rtol=1e-7)
