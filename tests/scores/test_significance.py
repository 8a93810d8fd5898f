import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.regression.linear_model import OLS
from statsmodels.stats.multitest import multipletests

from benchmarks.significance import equal_models
from hybridload.scores import significance as tests


@pytest.mark.parametrize(("days", "phi"), [(28, 0.3), (90, 0.5), (365, 0.0), (365, 0.5)])
def test_when_models_are_equal_then_about_one_test_in_twenty_rejects(days, phi):
    rng = np.random.default_rng(1)
    samples = [equal_models(rng, days, 5, phi) for _ in range(600)]
    pairs = np.triu_indices(5, 1)
    assert 0.025 < np.mean([tests.diebold_mariano(losses)[pairs] < 0.05 for losses in samples]) < 0.08
    assert np.mean([np.nanmin(tests.pairwise_tests(losses)) < 0.05 for losses in samples]) < 0.08
    ranked = [losses[:, losses.mean(axis=0).argsort()] for losses in samples]
    assert np.mean([np.nanmin(tests.tests_against_leader(losses)) < 0.05 for losses in ranked]) < 0.08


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


@given(
    seed=st.integers(0, 1000),
    models=st.integers(2, 16),
    ratios=st.lists(st.floats(1.5, 1e6), min_size=28, max_size=28),
    in_order=st.booleans(),
)
def test_when_a_model_loses_all_28_days_widely_then_it_is_never_in_the_set(seed, models, ratios, in_order):
    losses = np.repeat(equal_models(np.random.default_rng(seed), 28, 1, 0.8), models, axis=1)
    losses *= equal_models(np.random.default_rng(seed + 1), 28, models, 0.3)
    losses = losses[:, losses.mean(axis=0).argsort()]
    losses[:, -1] = losses[:, 0] * (np.sort(ratios) if in_order else ratios)
    assert tests.confidence_set(losses)[-1] < 0.001
    assert tests.tests_against_leader(losses)[-1] < 0.001


def test_when_hopeless_models_join_then_a_close_rivals_p_value_stays():
    losses = equal_models(np.random.default_rng(8), 28, 12, 0.3) * np.r_[1, 1.5, np.full(10, 20)]
    assert tests.tests_against_leader(losses)[1] == tests.tests_against_leader(losses[:, :2])[1] < 0.05


def test_when_a_model_wins_most_days_and_loses_on_average_then_neither_is_ruled_out():
    steady = equal_models(np.random.default_rng(9), 100, 1, 0.0)
    brittle = steady * np.where(np.arange(100) == 50, 200, 0.5)[:, None]
    losses = np.hstack([steady, brittle])
    assert tests.confidence_set(losses).tolist() == [1, 1]
    assert tests.tests_against_leader(losses)[1] == 1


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
