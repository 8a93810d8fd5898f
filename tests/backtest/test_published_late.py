"""Data whose every row says when it was published."""

import numpy as np
import pandas as pd
import pytest

from hybridload import run_backtest


@pytest.mark.parametrize(("input_delay", "scored"), [("0h", 24), ("30h", 22)])
def test_when_a_past_input_comes_with_the_load_then_it_explains_a_first_pump_run(input_delay, scored):
    time = pd.Series(pd.date_range("2023-09-01", "2023-11-01", freq="h", tz="UTC", inclusive="left"))
    pump = time.between("2023-10-31 14:00Z", "2023-10-31 15:00Z").astype(float)
    load = 10 + np.sin(time.dt.hour / 4) + np.random.default_rng(0).normal(0, 0.1, len(time)) + 60 * pump
    published = time + pd.Timedelta(hours=1)
    loads = pd.DataFrame({"time": time, "load": load, "issued_at": published})
    pumps = pd.DataFrame({"time": time, "pump": pump, "issued_at": published + pd.Timedelta(input_delay)})
    run = run_backtest(pd.concat([loads, pumps]), models="naive", inputs={"pump": "past"}, last_days=1)
    assert run.forecasts["actual"].count() == scored


def test_when_one_of_each_minutes_readings_is_revised_then_its_interval_has_two_versions():
    time = pd.Series(pd.date_range("2023-07-20", "2023-09-21", freq="min", tz="UTC", inclusive="left"))
    load = 100 + np.random.default_rng(0).normal(0, 1, len(time))
    data = pd.DataFrame({"time": time, "load": load, "issued_at": time + pd.Timedelta(minutes=1)})
    week_before = len(time) - 8 * 1440
    revised = data.iloc[[week_before, -1440]]
    revised = revised.assign(load=revised["load"] + 1, issued_at=pd.Timestamp("2023-09-22", tz="UTC"))
    table = run_backtest(pd.concat([data, revised]), models="naive", last_days=1).forecasts
    means = load.reshape(-1, 288, 5).mean(axis=2)
    np.testing.assert_allclose(table["forecast"], means[-8])
    means[-1, 0] += 1 / 5
    np.testing.assert_allclose(table["actual"], means[-1])
