"""Days after the first, which the learned models and H5 forecast from their own forecasts."""

from dataclasses import replace

import numpy as np
import pytest

from hybridload import run_backtest, simulate
from hybridload.backtest.timeline import Timeline
from hybridload.config import load_experiment
from hybridload.data.dataset import build_dataset
from hybridload.models.learned.later_days import later_days

GRID = simulate(2009, 2009, 60)
LEARNED = ["adaptive", "GP", "GBM", "pooled"]


def forecasts(frame, models, start, end, **settings):
    return run_backtest(frame, models=models, start=start, end=end, weather="day-ahead", **settings).forecasts


@pytest.mark.parametrize("model", LEARNED)
def test_when_the_first_day_comes_as_forecast_then_the_second_days_forecast_stands(model):
    table = forecasts(GRID, model, "2009-03-25", "2009-03-26", horizon=2)
    from_one_origin = table[table["origin"] == "2009-03-25"]
    first_day = from_one_origin.query("horizon == 1")["forecast"]
    second_day = from_one_origin.query("horizon == 2")["forecast"]
    as_forecast = GRID.copy()
    as_forecast.loc[GRID["time"].dt.normalize() == "2009-03-25", "load"] = first_day.to_numpy()

    next_day = forecasts(as_forecast, model, "2009-03-26", "2009-03-26")
    np.testing.assert_allclose(second_day, next_day["forecast"], rtol=2e-4)


@pytest.fixture(scope="module")
def delayed():
    """Forecasts by horizon asked for: from 10:00, with late load and an input that is never known ahead."""
    frame = GRID.assign(flow=np.random.default_rng(0).random(len(GRID)))
    settings = {"issue_time": "10:00", "load_delay": "20h", "inputs": {"flow": "past"}}
    return {
        horizon: forecasts(
            frame, [*LEARNED, "H5", "naive"], "2009-04-22", "2009-04-24", horizon=horizon, **settings
        )
        for horizon in (2, 7)
    }


def test_when_more_days_are_asked_for_then_the_earlier_ones_stay_as_they_were(delayed):
    short = delayed[2]
    long = delayed[7].query("horizon <= 2")
    np.testing.assert_allclose(long["forecast"], short["forecast"], rtol=1e-9)


def test_when_load_is_late_then_every_day_ahead_beats_naive_without_the_guard(delayed):
    table = delayed[7]
    errors = (table["forecast"] - table["actual"]).abs()
    mae = errors.groupby([table["horizon"], table["model"]]).mean().unstack()
    assert mae[LEARNED].lt(mae["naive"], axis="index").all(axis=None)
    assert set(table["fallback"]) == {""}


def test_when_the_load_rose_this_morning_then_the_rest_of_today_is_assumed_to_stay_higher():
    at_ten = load_experiment("demo", {"issue_time": "10:00"})
    plain = Timeline(build_dataset(GRID, at_ten), at_ten, ()).view(100, horizon=2)
    view = replace(plain, load=np.where(np.isnan(plain.load), np.nan, 110.0))
    assumed_today = []

    def always_100(assumed, row):
        assumed_today.append(assumed.load[99].copy())
        return np.full(24, 100.0)

    later_days(view, np.full(24, 100.0), always_100)
    rest_of_today = assumed_today[-1][10:]
    assert rest_of_today[0] == 110
    assert (np.diff(rest_of_today) < 0).all()
    assert rest_of_today[-1] > 105
