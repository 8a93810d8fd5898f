"""The accuracy benchmark's protocols, against figures that were published or can be worked out by hand."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.accuracy_cases import FEV_BENCH
from benchmarks.accuracy_runs import raw_load, read_case, with_week_before
from benchmarks.accuracy_windows import mase, scaled_quantile_loss, weekly_windows


def every_horizon(raw, start):
    """The rows of a backtest of seven days ahead from `start`, without forecasts."""
    rows = raw[raw["time"] >= start]
    midnight = rows["time"].dt.normalize()
    rows = rows.assign(day=midnight.dt.tz_localize(None))
    return pd.concat(rows.assign(horizon=h + 1, origin=midnight - pd.Timedelta(days=h)) for h in range(7))


@pytest.mark.parametrize(
    ("case", "published"), [(FEV_BENCH[0], 1.19885), (FEV_BENCH[1], 1.576)], ids=["gfc", "ercot"]
)
def test_when_the_last_day_is_repeated_then_the_mase_is_the_one_that_fev_published(
    real_data, case, published
):
    raw = raw_load(read_case(case, real_data)[0], None)
    windows = weekly_windows(every_horizon(raw, case.start), raw, case.start)
    assert windows["origin"].nunique() == 20
    assert mase(windows, "last_day") == pytest.approx(published, abs=5e-4)


def test_when_load_rises_by_24_a_day_then_errors_are_scaled_by_24():
    time = pd.date_range("2024-01-01", periods=24 * 21, freq="h")
    raw = pd.DataFrame({"time": time, "load": np.arange(len(time), dtype=float)})
    windows = weekly_windows(every_horizon(raw, "2024-01-08"), raw, "2024-01-08")
    windows = windows.assign(
        forecast=windows["load"] - 12, q10=windows["load"] - 24, q90=windows["load"] - 48
    )
    assert list(windows["time"].sort_values()) == list(time[24 * 7 :])
    assert mase(windows) == pytest.approx(0.5)
    assert mase(windows, "last_day") == pytest.approx(4)  # one to seven days old
    assert scaled_quantile_loss(windows) == pytest.approx(2 * (0.1 * 1 + 0.9 * 2) / 2)


def test_when_the_clocks_changed_then_a_fleets_week_before_is_at_the_same_time_on_the_clock():
    time = pd.date_range("2019-10-21", "2019-11-01", freq="15min", tz="Europe/London", inclusive="left")
    raw = raw_load(pd.DataFrame({"series": "a", "time": time, "load": time.hour + time.minute / 60}), 60)
    table = with_week_before(raw[raw["time"] >= "2019-10-28"], raw)
    assert list(table["week_before"]) == [hour + 0.375 for hour in range(24)] * 4
