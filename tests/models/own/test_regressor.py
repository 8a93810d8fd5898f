import numpy as np
import pandas as pd
import pytest
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from hybridload import run_backtest, simulate

TREES = {"use": ExtraTreesRegressor(3, max_depth=6), "per_slot": False, "refit_every": 7, "train_days": 60}


@pytest.fixture(scope="module")
def grid():
    return simulate(2008, 2009, step_minutes=60)


def backtest(frame, model, start="2009-10-05", end="2009-10-18", **settings):
    return run_backtest(frame, models="mine,naive", custom={"mine": model}, start=start, end=end, **settings)


def mine(run):
    return run.forecasts.query("model == 'mine'").reset_index(drop=True)


@pytest.mark.parametrize("per_slot", [True, False])
def test_when_a_pipeline_is_given_then_it_beats_naive_even_on_load_that_crosses_zero(grid, per_slot):
    net = grid.assign(load=grid["load"] - 50000)
    model = {"use": make_pipeline(StandardScaler(), Ridge()), "refit_every": 14, "per_slot": per_slot}
    mae = backtest(net, model).metrics.query("subset == 'all'").set_index("model")["mae"]
    assert mae["mine"] < 0.6 * mae["naive"]


def test_when_load_is_linear_in_temperature_then_every_horizon_recovers_it():
    time = pd.date_range("2009-01-01", "2009-10-31", freq="h", inclusive="left")
    temperature = np.repeat(np.random.default_rng(0).normal(10, 3, len(time) // 24), 24)
    load = 1000 + 30 * time.hour - 2 * temperature
    frame = pd.DataFrame({"time": time, "load": load, "temperature": temperature})
    model = {"use": "sklearn.linear_model:Ridge", "params": {"alpha": 1e-9}, "refit_every": 28}
    made = mine(backtest(frame, model, horizon=3, issue_time="10:00"))
    assert set(made["horizon"]) == {1, 2, 3}
    np.testing.assert_allclose(made["forecast"], made["actual"], atol=0.01)


def test_when_later_load_or_the_window_changes_then_an_unseeded_forest_forecasts_the_same(grid):
    changed = grid.assign(load=grid["load"].mask(grid["time"] >= "2009-10-07 10:00", grid["load"] * 1.1))
    wide = mine(backtest(grid, TREES, end="2009-10-09", issue_time="10:00")).set_index("day")["forecast"]
    narrow = mine(backtest(changed, TREES, "2009-10-08", "2009-10-09", issue_time="10:00"))
    narrow = narrow.set_index("day")["forecast"]
    np.testing.assert_array_equal(wide["2009-10-08"], narrow["2009-10-08"])
    assert not np.allclose(wide["2009-10-09"], narrow["2009-10-09"])
