import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hybridload import run_backtest, simulate
from hybridload.data.curves import to_curves
from hybridload.errors import InputError
from hybridload.files.limits import STEPS

ZONES = [None, "Europe/Paris", "America/Sao_Paulo", "America/Havana", "Australia/Adelaide", "Asia/Kolkata"]


@given(st.sampled_from(STEPS), st.sampled_from(ZONES), st.integers(0, 24 * 300))
def test_when_any_step_and_zone_is_folded_then_each_value_keeps_its_instant_and_clock_slot(step, zone, hour):
    start = pd.Timestamp("2015-01-01") + pd.Timedelta(hours=hour)
    time = pd.date_range(start, start + pd.Timedelta(days=70), freq=f"{step}min", unit="us")
    time = time.tz_localize("UTC").tz_convert(zone) if zone else time
    curves = to_curves(pd.DataFrame({"time": time, "load": np.arange(len(time), dtype=float)}))
    real = curves.intervals.dropna()
    assert curves.step == step
    np.testing.assert_array_equal(real["time"], time)
    np.testing.assert_array_equal(real["load"], np.arange(len(time)))
    np.testing.assert_array_equal(real["slot"], (time.hour * 60 + time.minute) // step)
    np.testing.assert_array_equal(curves.days[real["row"]], time.date.astype("datetime64[D]"))


def test_when_the_step_changes_then_finer_values_are_averaged_and_part_hours_are_not_trusted():
    time = pd.date_range("2020-01-01", "2020-01-10", freq="h", inclusive="left").append(
        pd.date_range("2020-01-10", "2020-01-20", freq="15min", inclusive="left")
    )
    frame = pd.DataFrame({"time": time, "load": 100.0 + time.minute})
    load = to_curves(frame[frame["time"] != "2020-01-15 06:15"]).values["load"]
    assert load.shape == (19, 24) and np.isnan(load[14, 6]) and np.isnan(load).sum() == 1
    assert set(load[:9].ravel()) == {100} and set(load[9:14].ravel()) == {122.5}


def test_when_load_is_daily_then_the_step_is_refused():
    with pytest.raises(InputError, match="every 1440 minutes"):
        to_curves(pd.DataFrame({"time": pd.date_range("2020-01-01", periods=90), "load": 1.0}))


@pytest.mark.parametrize("step", [6, 12])
def test_when_the_reader_takes_a_step_then_a_backtest_does_too(step):
    grid = simulate(2009, 2009, step).query("time >= '2009-09-15'")
    rows = run_backtest(grid, models="naive", start="2009-12-15", end="2009-12-15").forecasts
    week_before = grid[grid["time"].dt.normalize() == "2009-12-08"]
    np.testing.assert_allclose(rows["forecast"], week_before["load"])
