import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.signal import lfilter
from statsmodels.tsa.statespace.sarimax import SARIMAX

from hybridload.config.paper_models import SarimaSettings
from hybridload.models.baselines.estimation import search
from hybridload.models.baselines.lags import from_angles
from hybridload.models.baselines.sarima import SeasonalArima

NONE = (0, 0, 0)


def settings(order, daily=NONE, weekly=NONE):
    return SarimaSettings(order=order, daily_order=daily, weekly_order=weekly)


def product(*factors):
    """Multiply out factors given as (lag, coefficient, ...)."""
    result = np.ones(1)
    for lag, *coefficients in factors:
        result = np.convolve(result, np.r_[1, np.kron(coefficients, np.eye(lag)[-1])])
    return result


def simulated(ar, ma, size):
    return lfilter(product(*ma), product(*ar), np.random.default_rng(0).normal(size=size))


def test_when_parameters_are_planted_at_three_lags_then_they_are_recovered():
    series = simulated([(1, -0.9), (24, -0.8), (168, -1)], [(24, -0.3), (168, -0.7)], 60_000)
    model = SeasonalArima(series, 24, settings((1, 0, 0), (1, 0, 1), (0, 1, 1)))
    assert np.sin(search(model).parameters) == pytest.approx([-0.9, -0.8, -0.3, -0.7], abs=0.015)


def test_when_there_is_one_season_then_estimates_and_forecasts_match_statsmodels():
    series = simulated([(1, -0.5, 0.3), (1, -1), (4, -1)], [(1, 0.4), (4, -0.6)], 800)
    model = SeasonalArima(series, 4, settings((2, 1, 1), (0, 1, 1)))
    angles = search(model).parameters
    ours = np.r_[-from_angles(angles[:2])[0], np.sin(angles[2:])]
    reference = SARIMAX(series, order=(2, 1, 1), seasonal_order=(0, 1, 1, 4), concentrate_scale=True)
    assert ours == pytest.approx(reference.fit(disp=False).params, abs=0.02)
    assert model.forecast(angles, 30) == pytest.approx(reference.filter(ours).forecast(30), abs=1e-5)


@pytest.mark.parametrize(
    "orders",
    [
        [(0, 1, 1), (0, 1, 1), (0, 1, 1)],
        [(1, 0, 0), (1, 0, 1), (0, 1, 1)],
        [(5, 0, 5), (2, 0, 3), (2, 1, 2)],
        [NONE, (2, 0, 0), NONE],
    ],
)
@pytest.mark.parametrize("slots", [2, 48])
def test_when_orders_vary_then_the_sum_and_gradient_match_a_dense_filter(orders, slots):
    random = np.random.default_rng(1)
    series = random.normal(size=20 * slots + 301)
    model = SeasonalArima(series, slots, settings(*orders))
    angles = random.uniform(-0.4, 0.4, model.bounds.shape[1])
    differences = product(
        *((lag, -1) for lag, order in zip((1, slots, 7 * slots), orders, strict=True) if order[1])
    )
    stationary = np.convolve(series - series.mean(), differences, "valid")
    ar, ma = model.polynomials(angles)
    errors = lfilter(np.polydiv(ar, differences)[0], ma, stationary)
    assert model.squares(angles) == pytest.approx(errors @ errors)
    assert model.gradient(angles) == pytest.approx(approx_fprime(angles, model.squares), rel=1e-4, abs=1e-2)


def test_when_there_is_nothing_to_estimate_then_a_weekly_difference_repeats_the_week():
    series = np.random.default_rng(2).normal(size=100)
    model = SeasonalArima(series, 2, settings(NONE, NONE, (0, 1, 0)))
    assert model.forecast(search(model).parameters, 28) == pytest.approx(np.tile(series[-14:], 2))


def test_when_nothing_is_differenced_then_forecasts_return_to_the_mean():
    series = 100 + simulated([(1, -0.5)], [], 2000)
    model = SeasonalArima(series, 2, settings((1, 0, 0)))
    assert model.forecast(search(model).parameters, 50)[-1] == pytest.approx(series.mean())
