from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

from hybridload.backtest.blocks import Block, run_block
from hybridload.backtest.timeline import Timeline
from hybridload.config import Experiment
from hybridload.config.experiment import CalendarSettings, SimulationSettings
from hybridload.data.calendar import build_calendar
from hybridload.data.dataset import build_dataset
from hybridload.data.simulator import simulate
from hybridload.models.baselines.univariate import OrdinaryLoad
from hybridload.models.registry import build

MODELS = ["SARIMA", "GSARIMA", "EST"]


@pytest.fixture(scope="module")
def frame():
    return simulate(SimulationSettings(first_year=2007, step_minutes=60))


@pytest.fixture(scope="module")
def dataset(frame):
    return build_dataset(frame, Experiment(country="FR"))


def forecasts(dataset, model, first, last, **settings):
    until = len(dataset.curves.days) - 1
    return run_block(dataset, Experiment(**settings), Block("", model, model, first, last, until, ""))


def mean_error(dataset, curves, first):
    return np.nanmean(np.abs(curves - dataset.actual()[first : first + len(curves)]))


def naive_error(dataset, first, last):
    return mean_error(dataset, dataset.load.values[first - 7 : last - 6], first)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    "settings", [{}, {"issue_time": "10:00", "horizon": 3, "weather": "day-ahead"}, {"refit_every": 5}]
)
def test_when_a_block_starts_later_then_its_forecasts_are_identical(dataset, model, settings):
    day = dataset.row("2009-05-04")  # the long block passes two holidays and an anchor
    long = forecasts(dataset, model, day - 25, day + 5, **settings).curves
    assert np.array_equal(long[-3:], forecasts(dataset, model, day + 3, day + 5, **settings).curves)


@pytest.mark.parametrize("name", ["SARIMA", "EST"])
def test_when_refitted_far_from_the_anchor_then_no_search_finds_a_better_fit(dataset, name):
    timeline, model, found = Timeline(dataset, Experiment(), ()), build(name, Experiment()), []
    for day in range(800, 828, 9):
        view, load = timeline.view(day), OrdinaryLoad()
        model.fit(view)
        load.update(view)
        problem = model.process(load.values, 24)
        options = {"xatol": 1e-5, "fatol": 1e-9}
        best = minimize(
            problem.squares, model.parameters, method="Nelder-Mead", bounds=problem.bounds.T, options=options
        )
        assert np.sqrt(problem.size * np.log(problem.squares(model.parameters) / best.fun)) < 0.1
        found.append(tuple(model.parameters))
    assert len(set(found)) == len(found)


@pytest.mark.parametrize("model", MODELS)
def test_when_load_crosses_zero_then_forecasts_do_too_and_beat_naive(frame, model):
    net = build_dataset(frame.assign(load=frame["load"] - frame["load"].mean()), Experiment(country="FR"))
    first = net.row("2009-10-05")
    curves = forecasts(net, model, first, first + 27).curves[:, 0]
    assert curves.min() < 0
    assert mean_error(net, curves, first) < 0.8 * naive_error(net, first, first + 27)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("step", [5, 20])
def test_when_history_is_eight_weeks_at_another_step_then_forecasts_beat_naive(model, step):
    frame = simulate(SimulationSettings(first_year=2009, step_minutes=step)).iloc[: 80 * 1440 // step]
    short = build_dataset(frame, Experiment(country="FR"))
    assert mean_error(short, forecasts(short, model, 56, 76).curves[:, 0], 56) < naive_error(short, 56, 76)


@pytest.mark.parametrize("model", ["SARIMA", "EST"])
@pytest.mark.parametrize("settings", [{"horizon": 9}, {"issue_time": "10:30", "horizon": 2}])
def test_when_every_week_is_the_same_then_each_horizon_repeats_it(model, settings):
    week = 100 + 10 * np.sin(np.arange(168) * np.pi / 12) + 5 * np.sin(np.arange(168) * np.pi / 84)
    times = pd.date_range("2020-01-06", periods=12 * 168, freq="h")
    periodic = build_dataset(pd.DataFrame({"time": times, "load": np.tile(week, 12)}), Experiment())
    curves = forecasts(periodic, model, 66, 66, **settings).curves[0]
    assert curves == pytest.approx(periodic.load.values[66 : 66 + len(curves)])


@pytest.mark.parametrize("model", ["SARIMA", "EST"])
def test_when_a_past_holiday_changes_then_an_ordinary_days_forecast_does_not(frame, dataset, model):
    holiday = frame["time"].dt.strftime("%F") == "2009-07-14"
    changed = build_dataset(frame.assign(load=frame["load"] * (1 - 0.05 * holiday)), Experiment(country="FR"))
    day = dataset.row("2009-07-15")
    assert not np.allclose(changed.load.values[day - 1], dataset.load.values[day - 1])
    assert np.array_equal(*(forecasts(data, model, day, day).curves for data in (dataset, changed)))


@pytest.mark.parametrize("model", MODELS)
def test_when_the_target_is_a_holiday_then_earlier_holidays_correct_it(dataset, model):
    day = dataset.row("2009-07-14")
    unaware = replace(dataset, calendar=build_calendar(dataset.curves.days, CalendarSettings()))
    result = forecasts(dataset, model, day, day)
    assert result.fallback[0, 0] == "earlier holidays"
    blind = forecasts(unaware, model, day, day).curves[0]
    assert mean_error(dataset, result.curves[0], day) < 0.5 * mean_error(dataset, blind, day)


def test_when_one_step_errors_favour_a_fast_level_then_est_still_beats_naive_by_a_third(real_data):
    frame = pd.read_parquet(real_data / "tidy" / "victoria_2012_2014.parquet")
    victoria = build_dataset(frame, Experiment(country="AU-VIC"))
    first, last = victoria.row("2013-01-01"), victoria.row("2013-12-31")
    curves = forecasts(victoria, "EST", first, last).curves[:, 0]
    assert mean_error(victoria, curves, first) < naive_error(victoria, first, last) * 2 / 3
