"""The learned models on what substations bring: sun, wind, breaks and short histories."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from hybridload import run_backtest, simulate

GRID = simulate(2008, 2009, 60)
TIME = GRID["time"]
LEARNED = ["adaptive", "GP", "GBM", "pooled"]


def mae(frame, models, start, end, **settings):
    run = run_backtest(frame, models=models, start=start, end=end, weather="day-ahead", **settings)
    return run.metrics.query("subset == 'all'").set_index("model")["mae"]


@pytest.fixture(scope="module")
def net():
    """With a growing solar farm and a wind farm behind the meter."""
    random = np.random.default_rng(0)
    clear = np.sin((TIME.dt.hour - 6) / 12 * np.pi).clip(lower=0)
    irradiance = 800 * clear * np.repeat(random.uniform(0.1, 1, len(GRID) // 24), 24)
    wind = np.abs(7 + lfilter([0.7], [1, -0.98], random.standard_normal(len(GRID))))
    power = 15_000 * np.clip((wind - 3) / 9, 0, 1) ** 3 + irradiance * np.linspace(15, 40, len(GRID))
    return GRID.assign(load=GRID["load"] - power, irradiance=irradiance, wind_speed=wind)


def test_when_net_load_has_sun_and_wind_then_each_model_gains_much_from_each(net):
    errors = {
        left_out: mae(net.drop(columns=list(left_out)), LEARNED, "2009-06-08", "2009-06-21")
        for left_out in ((), ("irradiance",), ("wind_speed",))
    }
    assert (errors[()] < 0.6 * errors["irradiance",]).all() and (
        errors[()] < 0.7 * errors["wind_speed",]
    ).all()


def test_when_history_is_ten_weeks_then_one_fit_across_slots_beats_a_fit_per_slot(net):
    errors = mae(net[TIME >= "2009-04-01"], ["pooled", "adaptive", "EST"], "2009-06-08", "2009-06-28")
    assert errors["pooled"] < errors["adaptive"] and errors["pooled"] < 0.4 * errors["EST"]


@pytest.mark.parametrize("issue_time", [None, "10:00"])
@pytest.mark.parametrize(
    ("at_work", "window"), [(0.8, ("2009-09-14", "2009-09-27")), (0.7, ("2009-10-05", "2009-10-25"))]
)
def test_when_load_breaks_then_a_new_level_is_learned_in_a_week_and_new_habits_in_four(
    issue_time, at_work, window
):
    working = (TIME.dt.day_of_week < 5) & TIME.dt.hour.between(7, 17)
    load = GRID["load"] * np.where(TIME >= "2009-09-07 14:00", np.where(working, at_work, 0.8), 1)
    calm, broken = (
        mae(frame, ["adaptive", "GP"], *window, issue_time=issue_time)
        for frame in (GRID, GRID.assign(load=load))
    )
    assert (broken < 2 * calm).all()


def test_when_the_window_starts_elsewhere_then_pooled_gives_the_same_forecast(net):
    long, short = (
        run_backtest(
            net, models="pooled", start=start, end="2009-03-12", horizon=2, issue_time="10:00"
        ).forecasts
        for start in ("2009-03-03", "2009-03-12")
    )
    np.testing.assert_array_equal(
        long.loc[long["day"] == pd.Timestamp("2009-03-12"), "forecast"], short["forecast"]
    )
