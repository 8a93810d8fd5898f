import numpy as np
import pytest
from scipy.optimize import approx_fprime

from hybridload.models.baselines.estimation import search
from hybridload.models.baselines.smoothing import TripleSmoothing

PLANTED = np.array([0.02, 0.2, 0.1, 0.15, 0.8])


def simulated(noise, slots):
    """The textbook recursion, with each state kept over time. The first four weeks should have no noise."""
    alpha, delta, omega, gamma, phi = PLANTED
    size = len(noise)
    day, week, year = np.zeros((3, size + 364 * slots))
    week[: 7 * slots] = np.sin(np.arange(7 * slots))
    series, level, error = np.empty(size), 10.0, 0.0
    for t in range(size):
        error = phi * error + noise[t]
        series[t] = level + day[t] + week[t] + year[t] + error
        level += alpha * error
        day[t + slots] = day[t] + delta * error
        week[t + 7 * slots] = week[t] + omega * error
        year[t + 364 * slots] = year[t] + gamma * error
    return series


def noise(size, slots):
    return np.r_[np.zeros(28 * slots), np.random.default_rng(0).normal(size=size - 28 * slots)]


def test_when_gains_are_planted_then_they_are_recovered():
    model = TripleSmoothing(simulated(noise(60_000, 24), 24), 24)
    assert search(model).parameters == pytest.approx(PLANTED, abs=0.012)


@pytest.mark.parametrize("size", [3000, 3003])
def test_when_parameters_are_the_true_ones_then_errors_and_forecasts_are_the_true_ones(size):
    shocks = noise(size, 4)
    series = simulated(np.r_[shocks, np.zeros(1)], 4)
    model = TripleSmoothing(series[:size], 4)
    assert model.squares(PLANTED) == pytest.approx(shocks @ shocks)
    assert model.forecast(PLANTED, 1) == pytest.approx(series[size])


def test_when_the_last_error_is_zero_then_the_forecast_follows_the_states_for_weeks():
    shocks = noise(3000, 4)
    last_error = shocks[:-1] @ PLANTED[4] ** np.arange(len(shocks) - 1, 0, -1)
    series = simulated(np.r_[shocks[:-1], -last_error, np.zeros(100)], 4)
    assert TripleSmoothing(series[:3000], 4).forecast(PLANTED, 100) == pytest.approx(series[3000:])


def test_when_the_last_day_is_partial_then_the_gradient_matches_finite_differences():
    model = TripleSmoothing(simulated(noise(5003, 6), 6), 6)
    point = np.array([0.05, 0.1, 0.2, 0.05, 0.6])
    assert model.gradient(point) == pytest.approx(approx_fprime(point, model.squares), rel=1e-4)


def test_when_history_is_under_a_year_then_the_annual_gain_is_zero_and_the_rest_are_estimated():
    found = search(TripleSmoothing(simulated(noise(300 * 48, 48), 48), 48)).parameters
    assert found[3] == 0
    assert np.delete(found, 3) == pytest.approx(np.delete(PLANTED, 3), abs=0.025)
