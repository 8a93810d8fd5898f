import numpy as np
import pandas as pd
import pytest

from benchmarks.alerts import planted
from hybridload import run_backtest, run_forecast, simulate
from hybridload.cli.main import main
from hybridload.config import Experiment
from hybridload.data.dataset import build_dataset
from hybridload.monitoring.flags import Flag
from hybridload.monitoring.inputs import check_inputs
from hybridload.monitoring.issued import IssuedForecasts, save_issued_forecast
from hybridload.monitoring.night_checks import still_settling
from hybridload.monitoring.raw_inputs import raw_inputs_of
from hybridload.monitoring.rising_errors import worsened
from hybridload.monitoring.series_checks import check_fleet
from tests.fleets import stacked, zones

START = pd.Timestamp("2009-06-09 04:00")


@pytest.fixture(scope="module")
def grid():
    return simulate(2008, 2009, step_minutes=60)


def readings(frame, stop):
    dataset = build_dataset(frame[frame["time"] < stop], Experiment(country="FR"))
    return raw_inputs_of(dataset.curves, dataset.calendar)


def check(frame, stop, known=(), **fleet):
    return check_inputs(readings(frame, stop), known=known, **fleet)


def test_when_the_data_is_sound_then_no_month_is_flagged(grid):
    assert [flag for day in pd.date_range("2008-03", "2009-12", freq="MS") for flag in check(grid, day)] == []


@pytest.mark.parametrize(
    ("fault", "column", "words"),
    [
        ("Thermometer +8 °C", "temperature", "°C higher"),
        ("Switch to °F", "temperature", "looks like °F"),
        ("Frozen temperature", "temperature", "frozen"),
        ("Load 10% lower", "load", "% lower"),
        ("Clock an hour off", "load", "an hour earlier"),
    ],
)
def test_when_a_fault_begins_then_its_flag_stays_until_it_ends(grid, fault, column, words):
    faulty = planted(grid, fault, START)
    (flag,) = known = check(faulty, "2009-06-12", series="north")
    assert (flag.column, flag.series, flag.since) == (column, "north", "2009-06-09")
    assert words in flag.message and flag.message.startswith("north: ")

    mended = pd.concat([faulty[faulty["time"] < "2009-07-21"], grid[grid["time"] >= "2009-07-21"]])
    for stop in ("2009-06-20", "2009-07-21"):
        known = check(mended, stop, known, series="north")
        assert [each.id for each in known] == [flag.id]
    assert check(mended, "2009-07-25", known) == []
    assert check(grid, "2009-07-21", known) == [], "the data was corrected"


def test_when_weather_drifts_from_its_forecast_without_a_jump_then_it_is_flagged(grid):
    error = np.random.default_rng(0).normal(0, 1, len(grid))
    drift = ((grid["time"] - START) / pd.Timedelta(days=1)).clip(0, 1) * 4
    table = grid.assign(temperature_forecast=grid["temperature"] + error)
    assert check(table, "2009-06-14") == []
    (flag,) = check(table.assign(temperature=grid["temperature"] + drift), "2009-06-14")
    assert "no longer fits its forecast" in flag.message


def test_when_the_temperature_jumps_then_it_is_a_fault_only_if_the_load_does_not_follow(grid):
    jump = -8.0 * (grid["time"] >= "2009-03-10 15:00")
    colder = grid.assign(temperature=grid["temperature"] + jump)
    # A load that heats by 2% a degree, whichever temperature is the true one.
    noise = np.random.default_rng(0).normal(0, 0.01, len(grid))

    def load_at(temperature):
        return 1000 * np.exp(noise - 0.02 * temperature)

    assert check(colder.assign(load=load_at(colder["temperature"])), "2009-03-14") == []
    (flag,) = check(colder.assign(load=load_at(grid["temperature"])), "2009-03-14")
    assert (flag.id, flag.state["hour"]) == ("temperature-shift-2009-03-10", 15)
    assert flag.state["size"] == pytest.approx(-8, abs=0.5)


@pytest.mark.parametrize("weather", ["day-ahead", "forecast"])
@pytest.mark.parametrize("history_days", [70, 380])
def test_when_tomorrows_weather_is_unusual_then_only_another_unit_is_called_one(grid, history_days, weather):
    day = pd.Timestamp("2009-01-20")
    history = grid[grid["time"].between(day - pd.Timedelta(days=history_days), day, inclusive="left")]
    tomorrow = grid.loc[grid["time"].dt.normalize() == day, ["time", "temperature"]]

    def warnings(temperature):
        settings = {"models": "naive", "weather": weather, "with_quantiles": False}
        made = run_forecast(history, weather_forecast=tomorrow.assign(temperature=temperature), **settings)
        return [note for note in made.attrs["notes"] if note.startswith("Suspect")]

    assert warnings(tomorrow["temperature"] - 12) == warnings(tomorrow["temperature"] + 9) == []
    # Too cold for the reader to know it for °F by its values alone.
    (warning,) = warnings((tomorrow["temperature"] - 6) * 1.8 + 32)
    assert "its unit may have changed, as it looks like °F" in warning


def test_when_the_load_turns_to_kilowatts_then_data_check_says_so(grid, tmp_path, capsys):
    table = grid[grid["time"] < "2009-06-12"]
    table.assign(load=table["load"] * np.where(table["time"] < START, 1, 1000)).to_parquet(
        tmp_path / "x.parquet"
    )
    assert main(["data", "check", str(tmp_path / "x.parquet")]) == 0
    assert "its unit may have changed" in capsys.readouterr().out


@pytest.mark.parametrize("days", [1, 3, 20, 70])
def test_when_the_data_is_short_flat_or_negative_then_the_checks_still_run(grid, days):
    table = grid[: 24 * days].assign(cloud_cover=100.0, temperature=np.nan)
    for load in (table["load"], table["load"] - table["load"].mean()):
        assert check(table.assign(load=load), "2010") == []


def losses(errors):
    days = pd.date_range(end="2009-10-30", periods=len(errors))
    return pd.DataFrame({"model": "H2", "day": days, "count": 1, "relative": errors / 100, "undefined": 0})


@pytest.mark.parametrize(
    ("bad_days", "fleet", "flagged"), [(1, 1, False), (3, 1, True), (3, 999, False), (6, 999, True)]
)
def test_when_errors_rise_then_a_flag_needs_more_than_a_day_and_more_in_a_fleet(
    grid, bad_days, fleet, flagged
):
    errors = np.random.default_rng(0).lognormal(np.log(1.7), 0.3, 90)
    errors[-bad_days:] = 14
    assert bool(worsened(losses(errors), readings(grid, "2009-10-31"), fleet=fleet)) is flagged


def test_when_errors_stay_high_then_they_never_become_the_reference(grid):
    errors, seen = np.random.default_rng(0).lognormal(np.log(1.7), 0.3, 90), readings(grid, "2009-10-31")
    flag = worsened(losses(np.r_[errors[3:], [14] * 3]), seen)
    assert flag.model == "H2" and "2009-10-26" <= flag.since <= "2009-10-28"
    assert worsened(losses(errors * 8), seen, known=flag) == flag
    assert worsened(losses(np.r_[errors[3:] * 8, [1.7] * 3]), seen, known=flag) is None


def test_when_a_flag_is_acknowledged_then_it_stays_so_and_later_becomes_normal():
    old, new = (
        Flag("input", "", check="shift", column="load", since=day) for day in ("2009-06-09", "2009-07-01")
    )
    for acknowledged in ([old.id], ["2009-06-30"]):
        assert old.is_among(acknowledged) and not new.is_among(acknowledged)
    assert [still_settling([old], day) for day in ("2009-06-20", "2009-08-01")] == [[old], []]


def test_when_one_series_of_a_fleet_is_faulty_then_the_flag_names_it_and_a_dead_one_keeps_its_own(
    grid, tmp_path
):
    parts = {"north": grid, "south": planted(grid, "Load 10% lower", START), "dead": grid.assign(load=np.nan)}
    fleet = pd.concat([part[part["time"] < "2009-06-13"].assign(series=name) for name, part in parts.items()])
    fleet.to_parquet(tmp_path / "fleet.parquet")
    run = run_backtest(tmp_path / "fleet.parquet", models="naive", country="FR", last_days=7)
    known = [Flag("input", "dead: frozen", series="dead", check="frozen")]

    flags, _ = check_fleet(run, Experiment(**run.info["config"]), known, IssuedForecasts([]))
    assert [(flag.series, flag.check) for flag in flags] == [("dead", "frozen"), ("south", "shift")]


def test_when_a_fleets_issues_are_read_in_batches_then_each_series_is_scored(tmp_path, monkeypatch):
    stacked(zones()).to_parquet(tmp_path / "fleet.parquet")
    run = run_backtest(tmp_path / "fleet.parquet", models="naive", last_days=1)
    issues = [save_issued_forecast(tmp_path, run.forecasts.drop(columns="actual"), pd.DataFrame())]
    monkeypatch.setattr("hybridload.monitoring.issued.MOST_SERIES_FILES", 2)

    _, scored = check_fleet(run, Experiment(**run.info["config"]), [], IssuedForecasts(issues))
    assert scored["series"].tolist() == ["a", "b", "c"]
    np.testing.assert_allclose(scored["absolute"], run.daily["absolute"])
