"""Forecasts state the age of their feeds, and a benchmark does not pass over a dead one."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from hybridload import run_backtest, run_forecast, simulate, simulate_archive
from hybridload.config import load_experiment
from hybridload.data.series import prepare_series
from hybridload.data.sources import each_series, open_data
from hybridload.monitoring.feed_checks import FeedChecks
from hybridload.monitoring.older_records import open_history
from hybridload.tracking.benchmark_night import check_and_record_night
from tests.monitoring.nights import backtest, night

DAY = "2009-12-15"  # a Tuesday
SIX_DAYS_BEFORE = "2009-12-09"


class Thermometer:
    """Forecasts the temperature that it is shown."""

    def fit(self, view):
        pass

    def predict(self, view):
        return view.temperature[view.target]


MODEL = {"models": "own", "custom": {"own": Thermometer}, "guard": False}


@pytest.fixture(scope="module")
def grid():
    year = simulate(2009, 2009, step_minutes=60).drop(columns="cloud_cover")
    return year[year["time"] >= "2009-09-01"]


@pytest.fixture(scope="module")
def load(grid):
    return grid[grid["time"] < DAY]


@pytest.fixture(scope="module")
def issues(grid):
    """One a day, at 06:00, for ten days."""
    archive = simulate_archive(grid[grid["time"] >= "2009-10-15"], issues_a_day=4, days=10)
    return archive[archive["issued_at"].dt.hour == 6]


def until(issues, day):
    return issues[issues["issued_at"] < day]


def said(data, **settings):
    return "\n".join(run_forecast(data, day=DAY, with_quantiles=False, **MODEL, **settings).attrs["notes"])


def as_fleet(table):
    return pd.concat([table.assign(series=name) for name in ("north", "south")])


WAYS_IN = {
    "archive": lambda load, issues: said(load, weather="forecast", weather_archive=issues),
    "archive that only the forecast reads": lambda load, issues: said(load, weather_archive=issues),
    "--weather": lambda load, issues: said(load, weather_forecast=issues),
    "rows of the data": lambda load, issues: said(pd.concat([load, issues]), weather="forecast"),
    "a fleet's archive": lambda load, issues: said(
        as_fleet(load), weather="forecast", weather_archive=issues
    ),
}


@pytest.mark.parametrize("way", WAYS_IN)
def test_when_the_weather_feed_has_died_then_the_forecast_is_made_and_says_how_old_it_is(load, issues, way):
    sound = WAYS_IN[way](load, until(issues, DAY))
    assert "The load runs to 2009-12-15 00:00, which is the origin" in sound
    assert "issued on 2009-12-14 06:00, 18 hours before the origin" in sound
    assert "stale" not in sound

    dead = WAYS_IN[way](load, until(issues, SIX_DAYS_BEFORE))
    assert dead.count("2009-12-08 06:00 and is stale: it is 7 days old, and its usual age is 18 hours") == 1


def test_when_the_data_runs_past_the_origin_then_the_forecast_says_that_this_was_not_used(grid, load, issues):
    assert "later load" in said(grid)
    assert "later load" not in said(load, weather_forecast=issues)


def test_when_a_feed_always_rests_on_that_weekday_then_it_is_not_stale(load, issues):
    not_on_mondays = issues[issues["issued_at"].dt.day_of_week != 0]
    assert "42 hours before the origin" in said(load, weather_forecast=until(not_on_mondays, DAY))
    assert "stale: it is 42 hours old" in said(load, weather_forecast=until(issues, "2009-12-14"))


def test_when_a_weather_file_has_no_issue_times_then_it_is_as_old_as_its_writing(grid, load, tmp_path):
    path = tmp_path / "weather.csv"
    grid.loc[grid["time"] >= SIX_DAYS_BEFORE, ["time", "temperature"]].to_csv(path, index=False)
    assert "The weather from weather.csv does not say when it was issued" in said(load, weather_forecast=path)
    written = pd.Timestamp(SIX_DAYS_BEFORE).to_pydatetime().timestamp()
    os.utime(path, (written, written))
    assert "written on 2009-12-09 00:00 and is stale: it is 6 days old" in said(load, weather_forecast=path)


def test_when_the_load_comes_late_then_the_forecast_says_how_far_it_runs(grid):
    table = grid.assign(load=grid["load"].where(grid["time"] < "2009-12-14"))
    assert "runs to 2009-12-14 00:00, which is 24 hours before the origin." in said(table, load_delay="1d")
    table.attrs = {}  # no longer simulated, so it follows the clock
    assert "days before now" in said(table, load_delay="1d")


def flags(data, **settings):
    experiment = load_experiment("benchmark", settings)
    opened = open_data(experiment, data)
    checks = FeedChecks(experiment, opened)
    for series, rows in each_series(experiment, opened):
        checks.check(series, rows, prepare_series(rows, experiment).dataset)
    return {flag.id: flag.message for flag in checks.flags()}


@pytest.mark.parametrize("weather", ["forecast", "day-ahead"])
def test_when_the_archive_has_stopped_then_the_night_is_flagged_until_an_issue_comes(load, issues, weather):
    dead = until(issues, SIX_DAYS_BEFORE)
    assert flags(load, weather=weather, weather_archive=until(issues, DAY)) == {}
    for data in (load[load["time"] < "2009-12-11"], load, as_fleet(load)):
        assert list(flags(data, weather=weather, weather_archive=dead)) == ["temperature-issue-2009-12-08"]
    recovered = pd.concat([dead, issues[issues["issued_at"] == f"{DAY} 06:00"]])
    assert flags(load, weather=weather, weather_archive=recovered) == {}


@pytest.mark.usefixtures("hook")
def test_when_the_weather_feed_is_dead_then_the_nights_checks_do_not_pass(load, issues):
    until(issues, SIX_DAYS_BEFORE).to_parquet("archive.parquet")
    said = "\n".join(night(load, weather="forecast", weather_archive="archive.parquet").lines())
    assert "FLAGGED: Stale weather" in said and "Checks passed" not in said


@pytest.mark.usefixtures("hook")
def test_when_the_data_is_gone_after_the_backtest_then_the_night_is_recorded_and_flagged(load):
    made = backtest(load)
    Path("load.parquet").unlink()
    assert [flag.id for flag in check_and_record_night(*made).flags] == ["unread"]
    assert len(open_history(made.experiment).nights) == 1
    assert night(load).flags == []


def test_when_the_scheduled_forecasts_weather_is_old_short_or_gone_then_it_is_flagged(load, issues, tmp_path):
    path = tmp_path / "weather.csv"
    settings = {"schedule.forecast_weather": [path]}
    assert "cannot be used" in flags(load, **settings)["feed"]
    until(issues, DAY).to_csv(path, index=False)
    assert flags(load, **settings) == {}
    until(issues, SIX_DAYS_BEFORE).to_csv(path, index=False)
    assert "7 days old" in flags(load, **settings)["temperature-feed-2009-12-08"]
    load[["time", "temperature"]].tail(48).to_csv(path, index=False)
    assert f"no forecast of temperature for {DAY}" in flags(load, **settings)["temperature-feed"]


@pytest.mark.parametrize("delay", ["2d", "36h"])
def test_when_the_load_comes_late_then_the_weather_must_serve_the_day_after_the_delay(grid, tmp_path, delay):
    path = tmp_path / "weather.csv"
    late = grid[grid["time"] < "2009-12-13"]
    settings = {"schedule.forecast_weather": [path], "load_delay": delay}
    weather = grid[["time", "temperature"]]
    weather[weather["time"].dt.normalize() == DAY].to_csv(path, index=False)
    assert flags(late, **settings) == {}
    weather[weather["time"].dt.normalize() == "2009-12-13"].to_csv(path, index=False)
    assert list(flags(late, **settings)) == ["temperature-feed"]


def test_when_one_series_weather_stops_while_its_load_goes_on_then_the_flag_names_it(load):
    fleet = as_fleet(load.assign(temperature_forecast=load["temperature"])).reset_index(drop=True)
    late = fleet["time"] >= SIX_DAYS_BEFORE
    fleet.loc[late & (fleet["series"] == "north"), "temperature"] = np.nan
    fleet.loc[late & (fleet["series"] == "south"), "temperature_forecast"] = np.nan
    found = flags(fleet, weather="forecast")
    assert list(found) == ["north-temperature-stopped", "south-temperature-issue"]
    assert "stops on 2009-12-08, 6 days before the load" in found["north-temperature-stopped"]


def test_when_an_archive_has_fixed_leads_then_it_is_interpolated_but_not_before_it_is_known(tmp_path):
    grid = simulate(2009, 2009, step_minutes=30)
    grid["time"] = grid["time"].dt.tz_localize("UTC")
    time = pd.date_range("2009-11-01", "2009-12-31 23:00", freq="h")
    runs = {f"temperature_2m_previous_day{days} (°C)": time.hour / 2 + 5 * days for days in (1, 2)}
    place = "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n"
    table = pd.DataFrame({"time": time.strftime("%Y-%m-%dT%H:%M"), **runs}).to_csv(index=False)
    (tmp_path / "runs.csv").write_text(f"{place}48.5,2.25,40.0,0,GMT,GMT\n\n{table}", encoding="utf-8")
    settings = {"weather": "forecast", "weather_archive": tmp_path / "runs.csv", "correct_weather": False}
    run = run_backtest(grid, start=DAY, end=DAY, issue_time="10:00", **MODEL, **settings)

    seen = run.forecasts["forecast"].to_numpy()
    hours = np.arange(48) / 2
    np.testing.assert_allclose(seen[:21], hours[:21] / 2 + 5)
    assert seen[21] == seen[20], "10:30 is held, as the run for 11:00 came after the origin"
    np.testing.assert_allclose(seen[22:47], hours[22:47] / 2 + 10)
