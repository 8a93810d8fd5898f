import numpy as np
import pytest
from scipy.stats import multivariate_normal

from benchmarks.likelihood import Sample, deviance

RANDOM = np.random.default_rng(0)
DAY = {"a": RANDOM.normal(size=(30, 2)), "b": RANDOM.normal(size=(30, 1))}
SAMPLE = Sample(
    DAY, {"c": RANDOM.normal(size=(30, 3, 2))}, RANDOM.normal(size=(30, 3)), np.arange(30.0), np.ones(30)
)
LINEAR = {"linear": {"a": 0.7}, "drift": {"b": 0.1}, "slot": {"c": 0.5}, "noise": {"b": 1.2}}
LOCAL = LINEAR | {"weather_amplitude": {"a": 0.6}, "weather_distance": {"a": 0.3, "b": 0.8}}


def test_when_the_priors_are_linear_then_the_deviance_is_that_of_a_normal_distribution():
    shared = 0.49 * DAY["a"] @ DAY["a"].T + 0.01 * DAY["b"] @ DAY["b"].T * np.minimum.outer(
        *[SAMPLE.time] * 2
    )
    total = 0
    for own, y in zip(SAMPLE.slot["c"].swapaxes(0, 1), SAMPLE.y.T, strict=True):
        covariance = shared + 0.25 * own @ own.T + np.diag(1.2 ** DAY["b"][:, 0])
        total -= multivariate_normal(cov=covariance * (y @ np.linalg.solve(covariance, y)) / 30).logpdf(y)
    assert deviance(SAMPLE, LINEAR)[0] == pytest.approx(total / 90 - (1 + np.log(2 * np.pi)) / 2)


@pytest.mark.parametrize(("table", "name"), [(table, name) for table in LOCAL for name in LOCAL[table]])
def test_when_a_scale_is_nudged_then_the_deviance_moves_by_its_slope(table, name):
    value, slopes, _ = deviance(SAMPLE, LOCAL)
    nudged = LOCAL | {table: LOCAL[table] | {name: LOCAL[table][name] * np.exp(1e-6)}}
    assert (deviance(SAMPLE, nudged)[0] - value) / 1e-6 == pytest.approx(slopes[table][name], abs=1e-5)
