import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import mean_pinball_loss

from hybridload.scores.metrics import score
from tests.made_runs import made_run


def two_days(actual):
    time = pd.date_range("2020-01-01", periods=4, freq="12h")
    columns = {"model": "A", "horizon": 1, "time": time, "day": time.normalize(), "actual": actual}
    return pd.DataFrame(
        {**columns, "forecast": [103.0, 196, 100, 100], "regular": [True, True, False, False]}
    )


def test_when_errors_are_known_then_scores_match_hand_arithmetic():
    scores = score(two_days([100.0, 200, 100, 100])).set_index("subset")
    expected = {"days": 2, "mape": 1.25, "rmse": 2.5, "daily_rmse": 12.5**0.5 / 2, "mae": 1.75, "wape": 1.4}
    assert scores.loc["all", list(expected)].to_dict() == pytest.approx(expected)
    assert scores.loc["regular", ["days", "mape", "bias"]].tolist() == [1, 2.5, -0.5]


@pytest.mark.parametrize("load", [0.0, -50.0])
def test_when_load_is_not_positive_then_only_mape_is_undefined(load):
    scores = score(two_days([100.0, 200, 100, load])).set_index("subset")
    assert np.isnan(scores.loc["all", "mape"])
    assert scores.loc["all", "mae"] == (107 - load) / 4
    assert scores.loc["regular", "mape"] == 2.5


def test_when_one_model_misses_a_day_then_no_model_is_scored_on_it():
    table = made_run(days=5).forecasts
    table.loc[(table["model"] == "EST") & (table["day"] == "2009-10-02"), "forecast"] = np.nan
    assert set(score(table)["days"]) == {4}


def test_when_there_are_quantiles_then_pinball_coverage_and_width_are_scored():
    table = made_run({"H2": 10, "EST": 20}, quantiles=True).forecasts
    table.loc[table["model"] == "EST", ["q05", "q50", "q95"]] = np.nan
    table.loc[table["day"] == "2009-10-01", ["q05", "q50", "q95"]] = np.nan
    scores, rows = score(table).set_index(["subset", "model"]).loc["all"], table.dropna()
    pinball = [mean_pinball_loss(rows["actual"], rows[f"q{q:02d}"], alpha=q / 100) for q in (5, 50, 95)]
    assert scores.loc["H2", "pinball"] == pytest.approx(np.mean(pinball))
    assert scores.loc["H2", "coverage"] == pytest.approx(90, abs=2)
    assert scores.loc["H2", "width"] == pytest.approx(2 * 16.4485, abs=0.001)
    assert scores.loc["EST", ["pinball", "coverage", "width"]].isna().all()
