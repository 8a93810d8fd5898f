import numpy as np
import pandas as pd
import pytest

from hybridload.scores.comparison import common_days, compare_days, differences
from tests.made_runs import made_run


def compare_runs(a, b, subset="all"):
    return compare_days(common_days(a, b, subset))


def test_when_one_model_got_worse_then_it_alone_is_significant_on_common_days():
    a = made_run({"H2": 10, "EST": 20, "base": 40})
    b = made_run({"H2": 15, "EST": 20}, start="2009-10-21", seed=1)
    a.forecasts.loc[a.forecasts["day"] < "2009-10-21", "forecast"] += 5000
    table = compare_runs(a, b).set_index("model")
    assert table["days"].to_dict() == {"H2": 40, "EST": 40}
    assert table.loc["H2", "change"] == pytest.approx(50, abs=12)
    assert table.loc["H2", "p_value"] < 0.001
    assert table.loc["EST", "p_value"] > 0.05
    assert compare_runs(a, b, "regular")["days"].tolist() == [36, 36]


def test_when_one_run_lacks_intervals_then_both_are_scored_without_them():
    a, b = made_run(), made_run()
    b.forecasts.loc[b.forecasts["slot"] < 12, "actual"] = np.nan
    table = compare_runs(a, b)
    assert table["change"].tolist() == [0] * 5
    assert table["p_value"].tolist() == [1] * 5


def test_when_only_one_clock_has_a_zone_then_days_are_still_matched():
    a, b = made_run(level=0), made_run(level=0)
    b.forecasts["time"] = b.forecasts["time"].dt.tz_localize(None)
    assert compare_runs(a, b).loc[0, ["days", "metric", "change"]].tolist() == [60, "mae", 0]


@pytest.mark.parametrize("other", [{"start": "2011-01-01"}, {"errors": {"GBM": 1}}, {"series": ["north"]}])
def test_when_runs_share_nothing_then_the_table_is_empty(other):
    assert compare_runs(made_run(days=3), made_run(days=3, **other)).empty


def test_when_a_nested_setting_differs_then_it_alone_is_listed():
    a, b = made_run(days=1), made_run(days=1)
    b.info["config"]["calendar"]["hemisphere"] = "south"
    assert differences(a, b).to_numpy().tolist() == [["config.calendar.hemisphere", None, "south"]]


@pytest.mark.parametrize("subset", ["all", "regular"])
def test_when_runs_are_too_large_to_hold_then_their_days_give_the_same_comparison(monkeypatch, subset):
    a, b = made_run({"H2": 10, "EST": 20}), made_run({"H2": 15, "EST": 20}, start="2009-10-21", seed=1)
    by_interval = compare_runs(a, b, subset)
    monkeypatch.setattr("hybridload.scores.comparison.MOST_ROWS", 0)
    pd.testing.assert_frame_equal(compare_runs(a, b, subset), by_interval, check_dtype=False)
