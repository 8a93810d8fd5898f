"""Tables that are already in memory: pandas, Polars, Arrow and whatever else narwhals knows."""

from typing import Any

import pandas as pd

from hybridload.errors import InputError


def as_pandas(table: Any, name: str) -> pd.DataFrame:
    """The table with any index of times or names among its columns, and its rows numbered from 0."""
    if not isinstance(table, pd.DataFrame):
        import narwhals

        foreign = narwhals.from_native(table, pass_through=True)
        if isinstance(foreign, narwhals.LazyFrame):
            foreign = foreign.collect()
        if not isinstance(foreign, narwhals.DataFrame):
            raise InputError(f"{name} must be a pandas, Polars or Arrow table, not {type(table).__name__}.")
        table = foreign.to_arrow().to_pandas()
    frame = table.set_axis([str(column) for column in table.columns], axis=1).reset_index(drop=True)
    taken = {column.strip().lower() for column in frame}
    for level, label in reversed(list(enumerate(table.index.names))):
        values = table.index.get_level_values(level)
        if label is None and isinstance(values, pd.DatetimeIndex):
            label = "time"
        if label is not None and str(label).strip().lower() not in taken:
            frame.insert(0, str(label), values)
    return frame
