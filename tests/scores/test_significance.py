import numpy as np
import pytest
from scipy.signal import lfilter
from statsmodels.regression.linear_model import OLS
from statsmodels.stats.multitest import multipletests

from hybridload.scores import significance as tests


def equal_models(rng, days, models, phi):
    """Skewed losses with memory, whose mean is exp(1 / 8) for every model."""
    noise = lfilter([np.sqrt(1 - phi**2)], [1, -phi], rng.normal(size=(days + 50, models)), axis=0)
    return np.exp(noise[50:] / 2)


@pytest.mark.parametrize(("days", "phi"), [(28, 0.3), (90, 0.5), (365, 0.0), (365, 0.5)])
def test_when_models_are_equal_then_about_one_test_in_twenty_rejects(days, phi):
    rng = np.random.default_rng(1)
    samples = [equal_models(rng, days, 5, phi) for _ in range(600)]
    pairs = np.triu_indices(5, 1)
    assert 0.025 < np.mean([tests.diebold_mariano(losses)[pairs] < 0.05 for losses in samples]) < 0.08
    assert np.mean([np.nanmin(tests.pairwise_tests(losses)) < 0.05 for losses in samples]) < 0.08


def test_when_models_are_equal_then_the_set_keeps_them_and_intervals_cover():
    rng = np.random.default_rng(2)
    samples = [equal_models(rng, 365, 4, 0.5) for _ in range(300)]
    assert 0.02 < np.mean([tests.confidence_set(losses).min() < 0.05 for losses in samples]) < 0.09
    low, high = np.moveaxis([tests.confidence_intervals(losses) for losses in samples], 1, 0)
    assert 0.92 < np.mean((low < np.exp(1 / 8)) & (np.exp(1 / 8) < high)) < 0.975


def test_when_two_models_are_worse_then_they_alone_are_rejected():
    losses = equal_models(np.random.default_rng(3), 365, 4, 0.3) + np.array([0.4, 0, 3, 0])
    assert (tests.confidence_set(losses) >= 0.05).tolist() == [False, True, False, True]
    assert (tests.pairwise_tests(losses)[1, [0, 2, 3]] < 0.05).tolist() == [True, True, False]


def test_when_days_are_many_then_the_test_agrees_with_a_newey_west_regression():
    losses = equal_models(np.random.default_rng(4), 40_000, 2, 0.5) + np.array([0.01, 0])
    fit = OLS(losses[:, 0] - losses[:, 1], np.ones(40_000)).fit(cov_type="HAC", cov_kwds={"maxlags": 259})
    assert tests.diebold_mariano(losses)[0, 1] == pytest.approx(fit.pvalues[0], abs=0.004)


def test_when_p_values_are_adjusted_then_they_match_statsmodels_and_skip_nan():
    raw = np.random.default_rng(5).uniform(size=12) ** 4
    expected = np.r_[np.nan, multipletests(raw, method="holm")[1]]
    np.testing.assert_allclose(tests.holm(np.r_[np.nan, raw]), expected)


def test_when_losses_differ_only_by_rounding_then_no_model_is_rejected():
    one = equal_models(np.random.default_rng(6), 100, 1, 0.0)
    losses = np.hstack([one, one, one * (1 + 1e-15)])
    assert tests.diebold_mariano(losses).min() > 0.99
    assert tests.confidence_set(losses).min() > 0.99


def test_when_days_are_few_then_nothing_is_tested():
    losses = equal_models(np.random.default_rng(7), 13, 2, 0.0)
    for function in (tests.pairwise_tests, tests.confidence_intervals, tests.confidence_set):
        assert np.isnan(function(losses)).all()
