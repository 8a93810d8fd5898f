"""`adaptive`, `GP` and `GBM`, which share their inputs and their day-by-day learning."""

import numpy as np
import pandas as pd
import pytest

from hybridload.backtest.plan import make_plan
from hybridload.backtest.timeline import Timeline
from hybridload.config import Experiment, load_experiment
from hybridload.config.experiment import SimulationSettings
from hybridload.data.dataset import build_dataset
from hybridload.data.simulator import simulate
from hybridload.models.learned.adaptive import KalmanFilter
from hybridload.models.learned.features import FIRST_ROW, Features
from hybridload.models.learned.gp import KernelFilter
from hybridload.models.learned.online import Learner, Prior, columns
from hybridload.models.learned.priors import PRIORS
from tests.plans import run_plan

MODELS = ["adaptive", "GP", "GBM"]


@pytest.fixture(scope="module")
def frame():
    return simulate(SimulationSettings(first_year=2008, step_minutes=60))


def backtest(frame, models=MODELS, start="2009-03-02", end="2009-03-08", **settings):
    window = {"models": models, "start": start, "end": end}
    return run_plan(make_plan(load_experiment("demo", window | settings), frame))


def mae(run):
    return run.metrics.query("subset == 'all'").groupby("model")["mae"].mean()


def linear_covariance(day, prior):
    x, drifting = columns(day, prior["linear"]), columns(day, prior["drift"])
    time = 1 + np.arange(len(x))
    return x @ x.T + drifting @ drifting.T * np.minimum.outer(time, time)


def kernel_covariance(day, prior):
    from sklearn.gaussian_process.kernels import DotProduct, Matern

    total = linear_covariance(day, prior)
    for term in ("weather", "season"):
        amplitude, distance = (columns(day, prior[f"{term}_{part}"]) for part in ("amplitude", "distance"))
        total += DotProduct(0)(amplitude) * Matern(3**0.5, nu=1.5)(distance)
    return total


@pytest.mark.parametrize(
    ("shared", "covariance", "scales"),
    [
        (KalmanFilter, linear_covariance, PRIORS["adaptive"]["midnight"]),
        (KernelFilter, kernel_covariance, PRIORS["GP"]["midnight"]),
    ],
)
def test_when_days_are_learned_in_turn_then_the_forecast_is_the_batch_posterior_mean(
    frame, shared, covariance, scales
):
    timeline = Timeline(build_dataset(frame, Experiment()), Experiment(), ("temperature", "cloud_cover"))
    features = Features(timeline.view(150), 0, 150)
    view, prior = timeline.view(160), Prior(scales | {"noise": {"holiday": 4.0}}, half_life=100)
    forecast = features.scale.scaled(Learner(view, features, 0, 0, shared(scales), prior).forecast(view)[0])

    inputs, rows = features.inputs(view, FIRST_ROW, 161, 0), np.arange(FIRST_ROW, 160)
    y = features.scale.scaled(view.load[rows]) - inputs.level[:-1]
    noise = np.diag(2 ** ((150 - rows) / 100) * 4 ** inputs.day["holiday"][:-1, 0])
    for slot in (0, 9, 23):
        own = columns(inputs.slot, scales["slot"])[:, slot]
        total = covariance(inputs.day, scales) + own @ own.T
        expected = total[-1, :-1] @ np.linalg.solve(total[:-1, :-1] + noise, y[:, slot])
        assert forecast[slot] == pytest.approx(inputs.level[-1, 0] + expected, abs=1e-5)


@pytest.mark.parametrize("settings", [{"issue_time": "10:00", "horizon": 2}, {"refit_every": 100}])
def test_when_the_window_starts_elsewhere_then_a_days_forecast_is_identical(frame, settings):
    long, short = (
        backtest(frame, start=start, **settings).forecasts for start in ("2009-03-03", "2009-03-08")
    )
    np.testing.assert_array_equal(long.loc[long["day"] == "2009-03-08", "forecast"], short["forecast"])


def test_when_blocks_share_a_refit_then_only_the_same_data_and_settings_do():
    long = simulate(SimulationSettings(first_year=2004, step_minutes=60))
    revised = long.assign(load=long["load"] * np.where(long["time"].dt.year == 2007, 1.03, 1))

    def forecast(data, day="2009-03-08", days=200):
        settings = {"gp.history_days": 4 * days, "adaptive.half_life_days": days}
        return backtest(data, MODELS, day, day, **settings).forecasts["forecast"]

    fresh = forecast(long)
    assert (forecast(revised) != fresh).all()
    forecast(long, "2009-03-09")
    np.testing.assert_array_equal(forecast(long), fresh)
    assert (forecast(long, days=100) != fresh).all()


def test_when_less_is_known_then_the_error_grows_but_stays_below_naives(frame):
    errors = [
        mae(backtest(data, [*MODELS, "naive"], "2009-02-23", "2009-03-08", **settings))
        for data, settings in [(frame, {}), (frame, {"issue_time": "10:00"}), (frame[["time", "load"]], {})]
    ]
    assert (errors[0][MODELS] < errors[0]["naive"] / 4).all()
    for worse in errors[1:]:
        assert (errors[0][MODELS] < worse[MODELS]).all() and (worse[MODELS] < worse["naive"]).all()


def test_when_the_grid_is_hot_and_led_by_cooling_then_the_knots_follow(frame):
    mirrored = frame.assign(temperature=40 - frame["temperature"])
    assert (mae(backtest(mirrored)) < 1.3 * mae(backtest(frame))).all()


def test_when_net_load_goes_negative_then_the_error_is_much_the_same(frame):
    net = frame.assign(load=frame["load"] - frame["load"][frame["time"].dt.month == 3].median())
    assert (mae(backtest(net)) < 1.5 * mae(backtest(frame))).all()


def test_when_habits_break_then_a_short_memory_follows_them(frame):
    time = frame["time"]
    broken = (time >= "2008-12-01") & (time.dt.day_of_week == 2) & time.dt.hour.between(8, 16)
    changed = frame.assign(load=frame["load"] * np.where(broken, 0.9, 1))
    short, long = (
        mae(backtest(changed, "adaptive", "2009-03-04", "2009-03-04", **{"adaptive.half_life_days": days}))
        for days in (30, 3000)
    )
    assert short["adaptive"] < 0.7 * long["adaptive"]


def test_when_tariff_days_are_named_then_their_dip_is_forecast(frame):
    days = pd.bdate_range("2008-01-02", "2009-03-03")[::-13]
    dipped = frame.assign(load=frame["load"] * np.where(frame["time"].dt.normalize().isin(days), 0.9, 1))
    named = {"calendar.special_days": {"tariff": list(days.date)}}
    blind, told = (mae(backtest(dipped, MODELS, "2009-03-03", "2009-03-03", **more)) for more in ({}, named))
    assert (told < blind / 2).all()


def test_when_history_is_eight_weeks_of_ten_minute_steps_then_naive_is_still_beaten():
    short = simulate(SimulationSettings(first_year=2009, step_minutes=10))[: 70 * 144]
    errors = mae(backtest(short, [*MODELS, "naive"], "2009-02-26", "2009-03-04"))
    assert (errors[MODELS] < errors["naive"]).all()


def test_when_the_additive_model_misses_an_interaction_then_the_trees_and_the_gp_find_it(frame):
    daily = frame.groupby(frame["time"].dt.date)["cloud_cover"].transform("mean")
    bent = frame.assign(load=frame["load"] * np.where((daily > 70) & (frame["time"].dt.hour > 11), 1.08, 1))
    errors = mae(backtest(bent, start="2009-10-01", end="2009-10-28"))
    assert errors["GBM"] < errors["adaptive"] and errors["GP"] < errors["adaptive"]
