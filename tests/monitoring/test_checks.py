import copy

import pandas as pd
import pytest

from hybridload.backtest.plan import make_plan
from hybridload.config import load_experiment
from hybridload.config.schedule import ScheduleSettings
from hybridload.errors import InputError
from hybridload.monitoring import run_checks
from hybridload.monitoring.benchmark_id import problem_key
from hybridload.runs.run import Run
from tests.plans import run_plan

SETTINGS = ScheduleSettings()


@pytest.fixture(scope="module")
def base():
    settings = {"models": "naive", "simulation.first_year": 2008, "simulation.step_minutes": 60}
    run = run_plan(make_plan(load_experiment("benchmark", settings)))
    run.info["data"]["simulated"] = False
    return run


def planted(base, errors, **config):
    """A run whose forecast is off by `errors[i]` percent on test day i."""
    table = base.forecasts
    error = (table["day"] - table["day"].min()).dt.days.map(errors)
    table = table.assign(forecast=table["actual"] * (1 + error / 100), regular=True)[error.notna()]
    info = copy.deepcopy(base.info)
    info["config"] |= config
    return Run(table, info, base.repairs)


def days(first, stop, error):
    return dict.fromkeys(range(first, stop), error)


@pytest.mark.parametrize(
    ("before", "after", "expected"),
    [
        (days(0, 30, 2), days(1, 31, 2.19), None),
        (days(0, 30, 2), days(1, 31, 1), None),
        (days(0, 30, 0), days(1, 31, 0), None),
        (days(0, 30, 2), days(1, 31, 2.3), "MAPE went from 2% to 2.3%, up 15%"),
        (days(0, 30, 2), days(1, 30, 2) | {30: 32}, "from 2% to 3%"),
        (days(0, 30, 2), days(40, 70, 3), "from 2% to 3%"),
        # A bad day leaves the window, which hides that every other day got worse.
        (days(0, 30, 2) | {0: 62}, days(1, 31, 3), "up 50% on the days that both runs tested"),
    ],
)
def test_when_errors_change_then_only_a_rise_past_the_limit_is_flagged(base, before, after, expected):
    flags = run_checks.regressions(
        run_checks.changes(planted(base, before).daily, planted(base, after).daily), SETTINGS
    )

    assert [(flag.model, expected in flag.message) for flag in flags] == (
        [("naive", True)] if expected else []
    )


def test_when_mape_is_undefined_then_mae_is_checked(base):
    before, after = planted(base, days(0, 30, 2)), planted(base, days(0, 30, 4))
    for run in (before, after):
        run.forecasts[["forecast", "actual"]] -= run.forecasts["actual"].median()
    (flag,) = run_checks.regressions(run_checks.changes(before.daily, after.daily), SETTINGS)

    assert "MAE" in flag.message and "up 100%" in flag.message


@pytest.mark.parametrize(
    ("change", "comparable"),
    [
        ({"refit_every": 7, "models": ["H2"], "hybrid": {"dimension": 1}}, True),
        ({"data": "another.parquet"}, False),
        ({"last_days": 30}, False),
        ({"issue_time": "10:00:00"}, False),
    ],
)
def test_when_settings_change_then_runs_compare_unless_the_problem_did(base, change, comparable):
    assert (
        problem_key(base.info["config"] | change, 60) == problem_key(base.info["config"], 60)
    ) is comparable


@pytest.mark.parametrize(
    ("now", "config", "stale"),
    [
        ("2010-01-03 23:30Z", {}, False),
        ("2010-01-04 00:30Z", {}, True),
        ("2010-01-03 23:30Z", {"timezone": "Europe/Paris"}, True),
        ("2020-01-01 00:00Z", {"end": "2009-12-31"}, False),
    ],
)
def test_when_a_moving_window_is_over_72_hours_old_then_it_is_stale(base, now, config, stale):
    run = planted(base, days(0, 90, 1), **config)

    assert bool(run_checks.staleness(run, SETTINGS, pd.Timestamp(now))) is stale


def test_when_one_series_stops_then_it_alone_is_stale(base):
    run = planted(base, days(0, 90, 1))
    stopped = planted(base, days(0, 80, 1)).forecasts
    run.forecasts = pd.concat([run.forecasts.assign(series="north"), stopped.assign(series="south")])
    (flag,) = run_checks.staleness(run, SETTINGS, pd.Timestamp("2010-01-02", tz="UTC"))

    assert "of south ends 2009-12-22 00:00, 11 days ago" in flag.message


def test_when_a_model_drops_out_unasked_then_it_is_flagged(base):
    previous = planted(base, {0: 1})
    previous.info["models"]["H2"] = previous.info["models"]["naive"] | {"model": "H2"}

    assert "H2" in run_checks.dropouts(previous.description, base.description)[0].message
    assert not run_checks.dropouts(previous.description, planted(base, {0: 1}, models=["EST"]).description)


def test_when_the_schedule_has_an_unknown_zone_then_the_nearest_is_named():
    with pytest.raises(InputError, match=r"schedule\.timezone: .* 'Europe/Paris'"):
        load_experiment("benchmark", {"schedule.timezone": "Europe/Pariss"})
