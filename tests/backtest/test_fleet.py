"""Many series in one run: each as it would be alone, and a bad one failing alone."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hybridload
from hybridload import InputError, run_backtest, run_forecast
from hybridload.cache.blocks import BlockCache
from hybridload.config import load_experiment
from hybridload.data.sources import open_data
from hybridload.engine.executor import Executor
from hybridload.execution import execute, prepare_backtest
from hybridload.runs.run import Run
from tests.fleets import stacked, zones

ZONES = zones()
QUICK = {"models": "EST,naive", "start": "2009-12-10"}
BANDS = {"quantiles": {"levels": [0.05, 0.95], "window_days": 14}}


def of(table, series):
    return table[table["series"] == series].drop(columns="series").reset_index(drop=True)


def test_when_series_differ_in_span_step_and_inputs_then_each_is_forecast_as_it_is_alone(tmp_path):
    parts = {
        "a": ZONES["a"],
        "fine": zones("xy", step=30, since="2009-08-01")["y"],
        "short": ZONES["c"].loc[lambda rows: rows["time"] < "2009-12-20", ["time", "load"]],
    }
    settings = {**QUICK, **BANDS, "models": "H2,naive"}
    run = run_backtest(stacked(parts), **settings)
    stored = hybridload.load_run(hybridload.save_run(run, tmp_path).parent)
    scores = pd.read_csv(tmp_path / "series.csv")
    for name, rows in parts.items():
        alone = run_backtest(stacked({name: rows}).drop(columns="series"), **settings)
        pd.testing.assert_frame_equal(of(stored.forecasts, name), alone.forecasts, check_exact=True)
        pd.testing.assert_frame_equal(of(scores, name)[list(alone.metrics)], alone.metrics)
    assert "short: Left out, as the data has no temperature for the test days: H2." in run.info["notes"]
    # Pooled scores compare like with like, and are those of the whole table.
    both = run.forecasts[run.forecasts["series"] != "short"]
    pd.testing.assert_frame_equal(stored.metrics, Run(both, run.info, run.repairs).metrics)
    assert "they lack some of the models: short" in (tmp_path / "leaderboard.md").read_text(encoding="utf-8")


def test_when_some_series_are_bad_then_each_is_named_with_its_cause_and_the_rest_finish():
    a, hour = ZONES["a"], ZONES["a"]["time"].dt.hour
    blips = 0.01 * (np.random.default_rng(0).random(len(a)) < 0.02)
    good = {
        "constant": a.assign(load=5.0),
        "solar": a.assign(load=-np.maximum(6 - abs(hour - 12), 0) * a["load"] / 1e5),
    }
    bad = {
        "dead meter": a.assign(load=blips),
        "no load values": a.assign(load=np.nan),
        "outside the days": a[a["time"] < "2009-11-01"],
        "mistyped": a.assign(time=a["time"].mask(a.index == a.index[5], pd.Timestamp("2090-01-01"))),
    }
    run = run_backtest(stacked(good | {f"z{n}": rows for n, rows in enumerate(bad.values())}), **QUICK)
    assert run.info["data"]["series"] == run.forecasts["series"].unique().tolist() == list(good)
    for cause, (name, message) in zip(bad, run.info["failed_series"].items(), strict=True):
        assert cause in message
        assert message.startswith(f"Series {name} failed")
    with pytest.raises(InputError, match="All 2 series failed"):
        run_backtest(stacked({"x": bad["dead meter"], "y": bad["no load values"]}), **QUICK)


def test_when_a_model_fails_on_one_series_then_it_keeps_the_others():
    class Picky:
        def fit(self, view):
            assert view.history.mean() > 18_000, "too small"

        def predict(self, view):
            return view.load[view.target - 1]

    run = run_backtest(stacked(ZONES), **QUICK, custom={"picky": Picky})
    assert (run.info["failures"], list(run.info["failed_models"])) == ({}, ["c"])
    assert "too small" in run.info["failed_models"]["c"]["picky"]
    ran = run.series_metrics.groupby("model")["series"].nunique()
    assert ran.to_dict() == {"EST": 3, "naive": 3, "picky": 2}


@pytest.mark.parametrize("days", [3, 30])
def test_when_a_series_is_too_new_then_recent_days_stand_in_as_in_its_backtest(days):
    day = pd.Timestamp("2009-12-17")  # a Thursday
    new = ZONES["b"][ZONES["b"]["time"] >= day - pd.Timedelta(days=days)]
    frame = stacked({"a": ZONES["a"], "new": new})
    known = frame.assign(load=frame["load"].where(frame["time"] < day))
    made = of(run_forecast(known, models="EST", **BANDS), "new")
    curves = new["load"].to_numpy().reshape(-1, 24)
    np.testing.assert_allclose(
        made["forecast"], curves[[days - 1, days - 7] if days > 7 else [2]].mean(axis=0)
    )
    assert set(made["fallback"]) == {"too new: recent days"}
    assert (made["q05"] < made["q95"]).all() == (days > 14)
    tested = of(run_backtest(frame, "best", **QUICK, **BANDS).forecasts, "new")
    same = tested[(tested["day"] == day) & (tested["model"] == "EST")]
    np.testing.assert_array_equal(same[["forecast", "q05"]], made[["forecast", "q05"]])
    assert same["naive"].isna().all() == (days < 7)


def test_when_one_series_is_stale_and_one_ahead_then_the_fleets_day_is_that_of_the_rest():
    ends = dict.fromkeys("abcd", "2009-12-17") | {"stale": "2009-12-12", "ahead": "2009-12-25"}
    frame = stacked({name: ZONES["a"][ZONES["a"]["time"] < end] for name, end in ends.items()})
    made = run_forecast(frame, models="naive", with_quantiles=False)
    assert set(made["day"]) == {pd.Timestamp("2009-12-17")}
    assert set(made["series"]) == set(ends) - {"stale"}
    assert "is stale: it stops at 2009-12-12" in made.attrs["failures"][0]


def test_when_the_weather_names_only_some_series_then_no_other_borrows_it():
    frame = stacked(ZONES)
    coming = frame[(frame["time"] >= "2009-12-31") & (frame["series"] != "b")].drop(columns="load")
    settings = {"models": "H2", "with_quantiles": False}
    made = run_forecast(frame[frame["time"] < "2009-12-31"], weather_forecast=coming, **settings)
    expected = run_forecast(frame, day="2009-12-31", series="a,c", **settings)
    np.testing.assert_allclose(made["forecast"], expected["forecast"])
    assert "Series b failed: zones lacks temperature" in made.attrs["failures"][0]


@pytest.mark.parametrize("shared", [True, False])
def test_when_a_fleet_has_a_weather_archive_then_each_series_reads_it_as_alone(shared):
    frame = stacked({name: ZONES[name] for name in "ab"})
    archive = hybridload.simulate_archive(frame, 1, 2)
    own = archive[archive["series"] == "b"].drop(columns="series")
    settings = {"models": "H2", "start": "2009-12-30", "weather": "forecast"}
    run = run_backtest(frame, weather_archive=own if shared else archive, **settings)
    alone = run_backtest(frame, series="b", weather_archive=own, **settings)
    np.testing.assert_allclose(of(run.forecasts, "b")["forecast"], alone.forecasts["forecast"])


class Yesterday:
    """Notes each day that it is asked for in a file."""

    def __init__(self, log):
        self.log = Path(log)

    def fit(self, view):
        pass

    def predict(self, view):
        with self.log.open("a") as file:
            print(view.calendar.days[view.target], file=file)
        return view.load[view.target - 1]


def test_when_a_day_is_added_then_only_it_is_forecast_and_a_revision_refits_what_saw_it(tmp_path):
    log = tmp_path / "asked"
    custom = {"yesterday": {"use": "tests.backtest.test_fleet:Yesterday", "params": {"log": str(log)}}}
    experiment = load_experiment(
        "demo", {**QUICK, "models": "yesterday", "weather": "day-ahead", "custom": custom}
    )

    def night(frame, end):
        fleet = prepare_backtest(experiment, open_data(experiment, frame[frame["time"] < end]))
        cold = execute(fleet, Executor()).run
        log.unlink()
        warm = execute(fleet, Executor(), BlockCache(tmp_path / "cache")).run
        pd.testing.assert_frame_equal(warm.forecasts, cold.forecasts, check_exact=True)
        return log.read_text().split()

    frame = stacked({name: ZONES[name] for name in "ab"})
    assert len(night(frame, "2009-12-17")) == 14
    assert night(frame, "2009-12-18") == ["2009-12-17"] * 2
    frame.loc[(frame["series"] == "b") & (frame["time"] == "2009-12-15 12:00"), "load"] += 50
    assert len(night(frame, "2009-12-19")) == 1 + 9


def test_when_dutch_substations_run_together_then_the_dead_one_is_named(real_data):
    run = run_backtest(real_data / "field" / "dutch_2021.parquet", models="naive")
    assert run.info["data"]["series"] == ["HAL", "HFDP", "LLS", "OWD"]
    assert "dead meter" in run.info["failed_series"]["WLS"]
