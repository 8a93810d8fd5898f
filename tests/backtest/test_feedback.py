"""The ensemble and the quantiles in a whole backtest, with the warm-up that feeds them."""

import numpy as np
import pandas as pd
import pytest

from hybridload.backtest.blocks import ModelError
from hybridload.backtest.plan import make_plan, plan_rows
from hybridload.backtest.series_forecasts import SeriesForecasts
from hybridload.config import load_experiment
from hybridload.config.experiment import SimulationSettings
from hybridload.data.series import prepare_series
from hybridload.data.simulator import simulate
from hybridload.errors import InputError
from tests.plans import block_result, run_plan

SETTINGS = {
    "models": "ensemble",
    "start": "2009-03-02",
    "end": "2009-03-08",
    "ensemble": {"members": "naive,adaptive", "window_days": 7},
    "quantiles.window_days": 14,
}


@pytest.fixture(scope="module")
def frame():
    return simulate(SimulationSettings(first_year=2008, step_minutes=60))[300 * 24 :]


def plan(frame, **settings):
    return make_plan(load_experiment("best", SETTINGS | settings), frame)


def numbers(run, day):
    table = run.forecasts[run.forecasts["day"] == day].reset_index()
    return table.filter(regex=r"^(forecast|weight|q\d+)$")


def test_when_only_the_ensemble_is_asked_for_then_its_members_run_and_it_is_their_weighted_sum(frame):
    run = run_plan(plan(frame))
    table = run.forecasts.set_index("time")
    members = table[table["model"].isin(run.info["models"]["ensemble"]["members"])]
    mixed = (members["weight"] * members["forecast"]).groupby("time").sum()
    np.testing.assert_allclose(table.loc[table["model"] == "ensemble", "forecast"], mixed)
    assert members.groupby("model")["weight"].mean()["adaptive"] > 0.7
    assert (np.diff(table.filter(regex=r"^q\d\d$"), axis=1) >= 0).all()
    assert run.info["test"] == {"start": "2009-03-02", "end": "2009-03-08", "days": 7}


def test_when_a_day_has_no_load_yet_then_it_gets_what_a_longer_backtest_gives(frame):
    long = plan(frame, issue_time="10:00", horizon=2)
    blank = frame.assign(load=frame["load"].mask(frame["time"] >= "2009-03-07 10:00"))
    series = prepare_series(blank, long.experiment)
    single = plan_rows(long.experiment, series, np.array([series.dataset.row("2009-03-08")]))
    expected, made = (numbers(run_plan(each), "2009-03-08") for each in (long, single))
    pd.testing.assert_frame_equal(expected, made, check_exact=True)


def test_when_models_are_warmed_up_then_members_start_earliest_and_none_without_need(frame):
    def first_days(**settings):
        made = plan(frame, **settings)
        return {block.label: made.test_rows[0] - block.first for block in made.blocks[::-1]}

    assert first_days(models="H1,ensemble", **{"ensemble.window_days": 21}) == {
        "H1": 14,
        "naive": 21,
        "adaptive": 21,
    }
    assert first_days(models="H1", **{"quantiles.levels": []}) == {"H1": 0}


def test_when_the_test_starts_on_the_first_possible_day_then_it_still_has_quantiles(frame):
    day = str((frame["time"].iloc[0] + pd.Timedelta(days=56)).date())
    table = run_plan(plan(frame, start=day, end=day)).forecasts
    assert (table["q05"] < table["q95"]).all()
    assert set(table.loc[table["model"] == "ensemble", "fallback"]) == {"equal weights"}


def test_when_a_member_has_no_forecast_then_the_others_take_its_weight(frame):
    gap = frame["time"].dt.normalize() == "2009-03-04"
    published = frame.assign(operator_forecast=frame["load"].mask(gap) + 1)
    table = run_plan(plan(published, **{"ensemble.members": "naive,operator"})).forecasts
    weight = table[table["model"] == "operator"].groupby("day")["weight"].mean()
    assert weight["2009-03-04"] == 0 and weight["2009-03-03"] > 0.99
    assert table.loc[table["model"] == "ensemble", "forecast"].notna().all()


def test_when_a_member_needs_a_missing_column_then_the_ensemble_goes_on_without_it(frame):
    made = plan(frame[["time", "load"]], **{"ensemble.members": "naive,H2"})
    assert made.variants["ensemble"].members == ("naive",)


def test_when_a_member_fails_then_the_ensemble_goes_on_without_it_and_says_so(frame):
    made = plan(frame)
    outcomes = [block_result(made, b) if b.label == "naive" else ModelError("broken") for b in made.blocks]
    run = SeriesForecasts(made, outcomes).to_run()
    assert list(run.info["failures"]) == ["adaptive"] and run.info["models"]["ensemble"]["members"] == [
        "naive"
    ]
    assert run.info["warnings"] == ["ensemble went on without adaptive, which failed."]
    ensemble, naive = (run.forecasts[run.forecasts["model"] == name] for name in ("ensemble", "naive"))
    np.testing.assert_allclose(ensemble["forecast"], naive["forecast"])
    assert set(ensemble["fallback"]) == {"without adaptive"}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        *(({"ensemble.members": f"H2,{name}"}, f"{name} sees load") for name in ("H3", "H4", "oracle")),
        ({"ensemble.members": "ensemble"}, "its own member"),
        ({"quantiles.levels": [2.5]}, "quantiles.levels"),
    ],
)
def test_when_the_settings_cannot_be_honoured_then_they_are_refused(frame, settings, message):
    with pytest.raises(InputError, match=message):
        plan(frame, **settings)
