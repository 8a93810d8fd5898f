"""True load is not taken for a fault, and wherever load was repaired the result says so."""

import json

import numpy as np
import pandas as pd
import pytest

from hybridload import InputError, load_run, run_backtest, run_forecast, save_run


def feeder(freq="h", start="2023-07-01"):
    """About 10 MW with a daily swing, to the end of 2023."""
    time = pd.Series(pd.date_range(start, "2024-01-01", freq=freq, inclusive="left"))
    hour = time.dt.hour + time.dt.minute / 60
    noise = np.random.default_rng(7).normal(0, 0.1, len(time))
    return pd.DataFrame({"time": time, "load": 10 + 2 * np.sin((hour - 8) / 24 * 2 * np.pi) + noise})


FEEDER = feeder()
TIME = FEEDER["time"]
LOAD = FEEDER["load"]
WEEKDAY = TIME.dt.day_of_week
NAIVE = {"models": ["naive"], "last_days": 28}


def on(*days):
    return TIME.dt.strftime("%F").isin(days)


def test_when_a_plant_is_closed_at_weekends_then_saturday_is_forecast_at_zero_and_monday_is_not_stale():
    plant = FEEDER.assign(load=LOAD.where(WEEKDAY < 5, 0))
    options = {"models": ["ensemble"], "ensemble": {"window_days": 28}, "with_quantiles": False}
    saturday = run_forecast(plant[TIME < "2023-12-16"], day="2023-12-16", **options)
    assert saturday.query("model == 'ensemble'")["forecast"].max() < 0.2
    monday = run_forecast(plant[TIME < "2023-12-18"], models=["naive"])
    assert monday["day"][0] == pd.Timestamp("2023-12-18")
    np.testing.assert_array_equal(monday["forecast"], LOAD[on("2023-12-11")])


@pytest.mark.parametrize("issue_time", [None, "11:00"])
def test_when_a_pump_runs_every_wednesday_then_it_is_forecast(issue_time):
    pump = (WEEKDAY == 2) & TIME.dt.hour.between(10, 11)
    data = FEEDER.assign(load=LOAD + 7 * pump)
    run = run_backtest(data, models=["EST", "naive"], last_days=14, issue_time=issue_time)
    table = run.forecasts[run.forecasts["time"].isin(TIME[pump])]
    assert table["actual"].notna().all()
    assert (table.groupby("model")["forecast"].mean() > LOAD[pump].mean() + 3.5).all()


def test_when_an_input_announces_demand_response_then_it_is_learned_and_scored():
    data = feeder("15min", start="2023-03-01")
    time = data["time"]
    is_called = np.random.default_rng(7).random(366)[time.dt.day_of_year] < 0.1
    event = is_called & time.dt.hour.between(17, 19)
    cut = data.assign(load=data["load"] * (1 - 0.4 * event), event=event.astype(int))
    run = run_backtest(cut, models=["adaptive"], inputs={"event": "ahead"}, last_days=60)
    table = run.forecasts[run.forecasts["time"].isin(time[event])]
    assert run.repairs.empty
    assert table["forecast"].mean() < 0.8 * data["load"][event].mean()


@pytest.mark.parametrize(
    "calendar", [{"holidays": ["2023-12-13"]}, {"special_days": {"stocktaking": ["2023-12-13"]}}]
)
def test_when_a_single_closed_day_is_declared_then_it_is_kept_and_otherwise_repaired(calendar):
    data = FEEDER.assign(load=LOAD.mask(on("2023-12-13"), 0))
    assert run_backtest(data, calendar=calendar, **NAIVE).repairs.empty
    assert run_backtest(data, **NAIVE).repairs[["kind", "intervals"]].to_numpy().tolist() == [["zero", 24]]


def test_when_a_grid_has_never_closed_on_a_holiday_then_zeros_on_one_are_a_dead_meter():
    data = feeder(start="2022-07-01")
    data.loc[data["time"].dt.strftime("%F") == "2023-12-25", "load"] = 0
    assert run_backtest(data, country="FR", **NAIVE).repairs["intervals"].tolist() == [24]


def test_when_a_closure_is_new_then_only_its_first_time_is_repaired():
    data = FEEDER.assign(load=LOAD.mask((WEEKDAY >= 5) & (TIME >= "2023-10-07"), 0))
    repairs = run_backtest(data, **NAIVE).repairs
    assert repairs[["start", "intervals"]].to_numpy().tolist() == [[pd.Timestamp("2023-10-07"), 48]]


def test_when_a_meter_is_dead_for_weeks_then_that_does_not_become_a_habit():
    dead = TIME.between("2023-10-04 09:00", "2023-11-08 08:00")
    repairs = run_backtest(FEEDER.assign(load=LOAD.mask(dead, 0)), **NAIVE).repairs
    assert repairs["intervals"].tolist() == [dead.sum()]


@pytest.mark.parametrize(
    "load",
    [
        0.01 * ((WEEKDAY == 2) & (TIME.dt.hour == 10)),
        7.0 * (np.random.default_rng(0).random(len(TIME)) < 0.02),
        LOAD.where(TIME >= "2023-12-10", 0),
    ],
    ids=["a small weekly pump", "a large irregular one", "connected during the test"],
)
def test_when_a_live_meter_mostly_reads_zero_then_it_is_not_refused_as_dead(load):
    run = run_backtest(FEEDER.assign(load=load), **NAIVE)
    assert run.forecasts["actual"].max() > 0


def test_when_cleaning_is_gaps_then_nothing_else_is_repaired():
    load = LOAD.mask(on("2023-12-13"), 0).mask(TIME == "2023-12-15 10:00", 90).mask(on("2023-12-17"))
    run = run_backtest(FEEDER.assign(load=load), cleaning="gaps", **NAIVE)
    assert run.repairs["kind"].tolist() == ["gap"]
    assert run.forecasts["actual"].max() == 90


@pytest.mark.parametrize(
    ("outage", "first", "hours"),
    [
        ("2023-12-13", "2023-12-13", 24),
        (["2023-12-13", "2023-12-14"], "2023-12-13", 48),
        ("2023-12-13..2023-12-14", "2023-12-13", 48),
        ({"start": "2023-12-13 06:30", "end": "2023-12-13 09:00"}, "2023-12-13 06:00", 3),
    ],
)
def test_when_an_outage_is_declared_then_its_load_is_neither_learned_from_nor_scored(outage, first, hours):
    span = TIME.isin(pd.date_range(first, periods=hours, freq="h"))
    as_read, altered = (
        run_backtest(FEEDER.assign(load=load), outages=[outage], models=["naive", "adaptive"], last_days=21)
        for load in (LOAD, LOAD.mask(span, 0.9 * LOAD))
    )
    pd.testing.assert_frame_equal(as_read.forecasts, altered.forecasts)
    assert set(as_read.forecasts.query("actual.isna()")["time"]) == set(TIME[span])
    assert as_read.repairs[["kind", "intervals"]].to_numpy().tolist() == [["outage", hours]]


def test_when_outages_are_by_series_then_each_has_its_own_and_what_matches_nothing_is_named():
    fleet = pd.concat([FEEDER.assign(series=name) for name in ("north", "south")])
    run = run_backtest(fleet, outages={"south": ["2023-12-13", "2032-12-13"]}, **NAIVE)
    assert run.repairs[["series", "kind"]].to_numpy().tolist() == [["south", "outage"]]
    assert list(run.info["config"]["outages"]) == ["south"]
    assert any("south" in note and "2032-12-13" in note for note in run.info["warnings"])
    with pytest.raises(InputError, match="outages: unknown series 'soth'"):
        run_backtest(fleet, outages={"soth": ["2023-12-13"]}, **NAIVE)
    alone = run_backtest(FEEDER, outages={"south": ["2023-12-13"]}, **NAIVE)
    assert any("outages of 'south'" in note for note in alone.info["warnings"])


@pytest.mark.parametrize(
    ("outage", "cause"), [("soon", "'soon' is not a day"), (["2023-12-14", "2023-12-13"], "after its start")]
)
def test_when_an_outage_is_misspelled_then_the_error_says_how(outage, cause):
    with pytest.raises(InputError, match=f"outages.*{cause}"):
        run_backtest(FEEDER, outages=[outage], **NAIVE)


def test_when_repairs_move_a_score_then_it_is_also_given_against_the_raw_load(tmp_path):
    spoiled = FEEDER.assign(load=LOAD.mask(on("2023-12-13"), 0))
    fleet = pd.concat([FEEDER.assign(series="sound"), spoiled.assign(series="spoiled")])
    run = run_backtest(fleet, **NAIVE)
    table = run.forecasts.merge(fleet)
    errors = (table["forecast"] - table["load"]).abs()
    figures = [f"{errors.mean():.4g}", f"{errors[table['series'] == 'spoiled'].mean():.4g}"]
    warnings = [warning for warning in run.info["warnings"] if "raw load" in warning]
    assert len(warnings) == 2
    assert all(f"naive {figure} MW" in warning for figure, warning in zip(figures, warnings, strict=True))
    page = save_run(run, tmp_path).read_text()
    assert all(f">{figure}<" in page for figure in figures)
    assert load_run(tmp_path).info["raw_scores"] == json.loads(json.dumps(run.info["raw_scores"]))
    assert not run_backtest(FEEDER, **NAIVE).info["warnings"]


def test_when_the_last_days_load_was_repaired_then_the_forecast_says_so():
    def notes(day):
        data = FEEDER.assign(load=LOAD.mask(on(day), 0))
        return " ".join(run_forecast(data, models=["naive"]).attrs["notes"])

    assert "zero 24; the latest ends at 2023-12-28 00:00" in notes("2023-12-27")
    assert "repaired" not in notes("2023-11-01")
    with pytest.raises(InputError, match=r"stale.*cleaning=gaps"):
        run_forecast(FEEDER.assign(load=LOAD.mask(on("2023-12-31"), 0)), models=["naive"], day="2024-01-01")
