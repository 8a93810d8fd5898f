"""Whatever comes after an origin must leave its forecast unchanged: cleaning, weights and quantiles too."""

import numpy as np
import pandas as pd
import pytest

from hybridload import run_backtest, simulate_archive
from hybridload.backtest.plan import make_plan
from hybridload.backtest.timeline import Timeline
from hybridload.config import load_experiment
from hybridload.config.experiment import SimulationSettings
from hybridload.data.simulator import simulate
from hybridload.models.registry import MODELS
from tests.plans import run_plan

DAY = pd.Timestamp("2009-03-09")  # a Monday: with an issue time, the week before is incomplete
HOUR = pd.Timedelta(hours=1)
DAY_AHEAD = [name for name, spec in MODELS.items() if spec.kind == "day-ahead"]


@pytest.fixture(scope="module")
def frame():
    frame = simulate(SimulationSettings(first_year=2008, step_minutes=60))
    frame["operator_forecast"] = frame["load"] * 1.01
    frame["temperature_forecast"] = frame["temperature"] + 0.5
    # Faults that touch each origin tempt the cleaning to look past it.
    for origin, fault in [(DAY - 14 * HOUR, np.nan), (DAY, 0), (DAY + 12 * HOUR, 1e6)]:
        frame.loc[frame["time"].between(origin - 2 * HOUR, origin - HOUR), "load"] = fault
    return frame


def forecasts(frame, models, **settings):
    window = {"start": DAY.date(), "end": DAY.date(), "models": models}
    short = {"ensemble.window_days": 14, "quantiles.window_days": 14}
    table = run_plan(make_plan(load_experiment("best", window | short | settings), frame)).forecasts
    return table.set_index(["model", "horizon", "time"]).filter(regex=r"^(forecast|naive|weight|q\d+)$")


def changed(frame, column, since):
    frame = frame.copy()
    later = frame["time"] >= since
    frame.loc[later, column] += (
        np.random.default_rng(0).uniform(0.1, 0.5, later.sum()) * frame[column].median()
    )
    return frame


@pytest.mark.parametrize(
    ("origin", "settings"), [(DAY, {"weather": "observed"}), (DAY - 14 * HOUR, {"issue_time": "10:00"})]
)
def test_when_load_after_the_origin_changes_then_no_forecast_does(frame, origin, settings):
    before = forecasts(frame, DAY_AHEAD, **settings)
    assert set(before.index.unique("model")) == set(DAY_AHEAD)
    assert before[["q05", "q95"]].notna().all(axis=None) and before["weight"].notna().any()
    pd.testing.assert_frame_equal(
        before, forecasts(changed(frame, "load", origin), DAY_AHEAD, **settings), check_exact=True
    )


def test_when_load_before_the_origin_changes_then_the_forecasts_do(frame):
    models = ["H1", "H2", "H5", "SARIMA", "EST"]
    before, after = (forecasts(data, models) for data in (frame, changed(frame, "load", DAY - 9 * HOUR)))
    assert (before["forecast"] != after["forecast"]).groupby("model").any()[models].all()


@pytest.mark.parametrize("hours", [0, 12])
def test_when_load_after_its_half_day_origin_changes_then_an_intraday_forecast_does_not(frame, hours):
    origin = DAY + hours * HOUR
    before, after = (forecasts(data, "H3,H4") for data in (frame, changed(frame, "load", origin)))
    issued = before.index.get_level_values("time") < origin + 12 * HOUR
    pd.testing.assert_frame_equal(before[issued], after[issued], check_exact=True)


@pytest.mark.parametrize(("weather", "since"), [("day-ahead", DAY + 24 * HOUR), ("forecast", DAY)])
def test_when_weather_that_the_mode_hides_changes_then_no_forecast_does(frame, weather, since):
    other = changed(changed(frame, "temperature", since), "cloud_cover", since)
    before, after = (forecasts(data, DAY_AHEAD, weather=weather) for data in (frame, other))
    pd.testing.assert_frame_equal(before, after, check_exact=True)


def test_when_days_are_forecast_recursively_then_later_load_and_weather_change_nothing(frame):
    models = ["H1", "H2", "H5", "GSARIMA", "EST", "adaptive", "GBM", "ensemble"]
    other = changed(changed(frame, "load", DAY - 48 * HOUR), "temperature", DAY + 24 * HOUR)
    before, after = (forecasts(data, models, horizon=3).xs(3, level="horizon") for data in (frame, other))
    pd.testing.assert_frame_equal(before, after, check_exact=True)


def everything_seen(history, future):
    """A forecast that any change in either table would move."""
    total = sum(np.nansum(table.select_dtypes("number")) for table in (history, future)) / len(history)
    return pd.DataFrame({"forecast": total, "q05": total - 1, "q95": total + 1}, index=future.index)


@pytest.mark.parametrize(
    ("hours_before", "settings"),
    [
        (0, {}),
        (14, {"issue_time": "10:00"}),
        (44, {"issue_time": "10:00", "load_delay": "30h"}),
        (48, {"horizon": 3}),
    ],
)
def test_when_a_function_gets_two_tables_then_they_hold_nothing_that_came_later(
    frame, hours_before, settings
):
    def made(data):
        custom = {"mine": {"predict": everything_seen}}
        table = forecasts(data, "mine", custom=custom, weather="forecast", **settings).loc[["mine"]]
        return table.xs(settings.get("horizon", 1), level="horizon").drop(columns="naive")

    cut = DAY - hours_before * HOUR
    origin = cut + pd.Timedelta(settings.get("load_delay", 0))
    before = made(frame)
    after = made(changed(changed(frame, "load", cut), "temperature", origin))
    pd.testing.assert_frame_equal(before, after, check_exact=True)
    assert (made(changed(frame, "load", cut - 6 * HOUR))["forecast"] != before["forecast"]).all()


def test_when_a_view_is_made_then_the_memory_behind_it_holds_no_later_load(frame):
    plan = make_plan(load_experiment("demo", {"models": "naive"}), frame)
    timeline = Timeline(plan.dataset, plan.experiment, ())
    timeline.view(400)
    view = timeline.view(300)
    assert np.isfinite(view.history).all()
    assert np.isnan(view.load.base.ravel()[view.known :]).all()


def test_when_a_view_is_moved_back_then_it_holds_the_load_of_that_origin(frame):
    plan = make_plan(load_experiment("demo", {"models": "naive"}), frame)
    row = plan.test_rows[-1]
    moved = Timeline(plan.dataset, plan.experiment, ()).view(row).earlier(3)
    then = Timeline(plan.dataset, plan.experiment, ()).view(row - 3)
    np.testing.assert_array_equal(moved.load, then.load)
    assert (moved.target, moved.known) == (then.target, then.known)


@pytest.mark.parametrize("seed", range(6))
def test_when_anything_after_an_update_at_a_random_time_changes_then_the_update_does_not(frame, seed):
    rng = np.random.default_rng(seed)
    origin = DAY + pd.Timedelta(minutes=15 * int(rng.integers(92)))
    delay = pd.Timedelta(minutes=[0, 0, 90][seed % 3])
    archive = simulate_archive(frame, issues_a_day=4, days=3)
    settings = {
        "start": DAY.date(),
        "end": DAY.date(),
        "models": "H2,H4,naive,operator,ensemble" if seed % 3 == 0 else "H2,naive,ensemble",
        "ensemble": {"members": ["adaptive", "naive"], "window_days": 14},
        "quantiles": {"window_days": 14},
        "updates": [f"{origin:%H:%M}"],
        "weather": "forecast",
        "load_delay": delay.to_pytimedelta(),
        "issue_time": "10:00" if seed % 3 == 1 else None,
    }

    def updates(data, issues):
        table = run_backtest(data, "best", weather_archive=issues, **settings).forecasts
        rows = table[table["horizon"] == 0]
        assert (rows["origin"] == origin).all() and (rows["time"] >= origin).all()
        return rows.set_index(["model", "time"]).filter(regex=r"^(forecast|q\d+)$")

    def begun_before(moment):
        """An interval that has begun, but not ended, is still unknown."""
        return (moment - HOUR + pd.Timedelta(seconds=1)).ceil("h")

    later_issues = archive.assign(temperature=archive["temperature"] + 5 * (archive["issued_at"] > origin))
    later_data = changed(
        changed(frame, "load", begun_before(origin - delay)), "temperature", begun_before(origin)
    )
    before = updates(frame, archive)
    assert before.notna().all(axis=None)
    pd.testing.assert_frame_equal(before, updates(later_data, later_issues), check_exact=True)
