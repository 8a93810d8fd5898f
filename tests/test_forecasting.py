import datetime as dt

import numpy as np
import pandas as pd
import pytest

from hybridload import InputError, run_backtest, run_forecast, simulate

DAY = "2009-03-11"
WEATHER = ["temperature", "cloud_cover"]
SETTINGS = {
    "models": ["H2", "EST", "ensemble"],
    "ensemble": {"members": ["H2", "naive"], "window_days": 7},
    "quantiles": {"window_days": 28},
    "refit_every": 7,
}
QUICK = {"models": ["H2"], "with_quantiles": False}


@pytest.fixture(scope="module")
def grid():
    frame = simulate(2008, 2009, step_minutes=60)
    return frame[frame["time"].between("2008-08-01", "2009-04-05 23:00")]


def known(grid, load_until=DAY, rows_until="2009-03-12"):
    return grid.assign(load=grid["load"].where(grid["time"] < load_until))[grid["time"] < rows_until]


@pytest.mark.parametrize(
    ("load_until", "days", "more"), [(DAY, 1, {}), ("2009-03-10 10:00", 2, {"issue_time": "10:00"})]
)
def test_when_the_future_is_cut_off_then_the_forecast_equals_the_backtest(grid, load_until, days, more):
    made = run_forecast(known(grid, load_until, f"2009-03-{11 + days}"), days=days, **SETTINGS, **more)
    run = run_backtest(grid, "best", start="2009-03-08", end="2009-03-14", horizon=days, **SETTINGS, **more)

    keys = ["model", "time", "origin", "horizon"]
    both = made.merge(run.forecasts, on=keys, suffixes=("", "_backtest"))
    assert len(both) == len(made) == 4 * 24 * days
    assert made["model"].iloc[0] == "ensemble"
    assert set(made["origin"]) == {pd.Timestamp(load_until)}
    for column in ("forecast", "q05", "q50", "q95"):
        np.testing.assert_allclose(both[column], both[f"{column}_backtest"], rtol=1e-9, equal_nan=False)


def test_when_weather_comes_apart_then_it_replaces_the_datas_from_the_day_on(grid):
    expected = run_forecast(known(grid), **QUICK)["forecast"]
    weather = grid.set_index("time").loc[DAY, WEATHER]
    outdated = known(grid)
    outdated.loc[outdated["load"].isna(), "temperature"] += 10

    for history in (known(grid, rows_until=DAY), outdated):
        np.testing.assert_allclose(
            run_forecast(history, weather_forecast=weather, **QUICK)["forecast"], expected
        )
    assert (run_forecast(outdated, **QUICK)["forecast"] - expected).abs().mean() > 500


def test_when_only_temperature_forecast_reaches_the_day_then_it_is_used(grid):
    full = grid.assign(temperature_forecast=grid["temperature"] + 1)
    history = known(full)
    history.loc[history["load"].isna(), WEATHER] = np.nan
    run = run_backtest(full, models=["H2"], weather="forecast", start=DAY, end=DAY)
    np.testing.assert_allclose(run_forecast(history, **QUICK)["forecast"], run.forecasts["forecast"])


def test_when_cloud_cover_has_no_forecast_then_its_term_is_dropped(grid):
    history = known(grid)
    history.loc[history["load"].isna(), "cloud_cover"] = np.nan
    made = run_forecast(history, **QUICK)
    assert made.equals(run_forecast(history.drop(columns="cloud_cover"), **QUICK))
    assert any("cloud cover" in note for note in made.attrs["notes"])


@pytest.mark.parametrize(
    ("load_until", "rows_until", "day", "message"),
    [
        ("2009-03-09", "2009-03-12", DAY, "stale: it stops at 2009-03-09 00:00.*--day 2009-03-09 --days 3"),
        ("2009-03-10 10:00", "2009-03-12", DAY, "--set issue_time=10:00"),
        (DAY, "2009-03-12", "2909-03-11", "stale"),
        (DAY, "2009-03-12", "due", "stale"),
        (DAY, DAY, DAY, f"lacks temperature for {DAY}"),
        (DAY, f"{DAY} 18:00", DAY, f"lacks temperature for 6 hours of {DAY}"),
        (DAY, "2009-03-12", "2008-08-20", "needs 56 days"),
        (DAY, "2009-03-12", "11/03/2009", "not a day"),
    ],
)
def test_when_the_data_cannot_serve_the_day_then_it_is_refused(grid, load_until, rows_until, day, message):
    with pytest.raises(InputError, match=message):
        run_forecast(known(grid, load_until, rows_until), day=day, **QUICK)


def test_when_a_feed_pads_with_zeros_then_its_load_is_stale(grid):
    with pytest.raises(InputError, match="stops at 2009-03-10 00:00"):
        run_forecast(known(grid, "2009-03-10").fillna({"load": 0}), day=DAY, **QUICK)


def test_when_the_last_reading_is_late_then_the_forecast_is_made_and_says_so(grid):
    made = run_forecast(known(grid, "2009-03-10 23:00"), **QUICK)
    assert set(made["day"]) == {pd.Timestamp(DAY)}
    assert any("60 minutes before the origin" in note for note in made.attrs["notes"])


def test_when_models_need_the_day_itself_then_they_are_left_out(grid):
    made = run_forecast(known(grid), models="H4,oracle,naive", issue_time="10:00", with_quantiles=False)
    assert set(made["model"]) == {"naive"}
    with pytest.raises(InputError, match=r"No model can forecast ahead.*oracle.*--at 12:00\): H4"):
        run_forecast(known(grid), models="H4,oracle")


def test_when_the_clocks_change_on_the_day_then_each_series_gets_its_real_intervals():
    time = pd.date_range("2021-07-01", "2021-10-31", freq="h", tz="Europe/Paris", inclusive="left")
    load = 100.0 + time.hour + time.day_of_week
    zones = pd.concat(
        pd.DataFrame({"series": n, "time": time, "load": k * load}) for n, k in [("a", 1), ("b", 2)]
    )
    made = run_forecast(zones, models=["naive"], with_quantiles=False)
    assert made.groupby("series").size().to_dict() == {"a": 25, "b": 25}
    expected = (106 + made["time"].dt.hour) * np.where(made["series"] == "a", 1, 2)
    np.testing.assert_allclose(made["forecast"], expected)


def test_when_tomorrow_is_asked_for_then_it_is_tomorrow_on_the_datas_clock():
    zone = dt.timezone(dt.timedelta(hours=12 - dt.datetime.now(dt.UTC).hour))  # where it is about noon
    today = pd.Timestamp.now(zone).normalize()
    time = pd.date_range(end=today + pd.Timedelta(hours=9), periods=24 * 70, freq="h")
    history = pd.DataFrame({"time": time, "load": 100.0 + time.hour})
    for day in ("tomorrow", "due"):
        made = run_forecast(history, day=day, models=["naive"], issue_time="10:00", with_quantiles=False)
        assert made["time"].iloc[0] == today + pd.Timedelta(days=1)
