import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st

from hybridload.config.paper_models import RegressionSettings
from hybridload.errors import InputError
from hybridload.models.paper.regression import fit_curves


def planted(rank, n=400, noise=0.05, seed=0):
    """Curves whose cross-covariance has the given rank."""
    random = np.random.default_rng(seed)
    scores = random.standard_normal((n, rank))
    phi, psi = (np.linalg.qr(random.standard_normal((size, rank)))[0].T for size in (30, 40))
    x = scores @ psi + noise * random.standard_normal((n, 40))
    return x, 5 + scores @ phi + noise * random.standard_normal((n, 30))


@pytest.mark.parametrize("rank", [1, 3, 6])
@pytest.mark.parametrize(
    ("rule", "grid"),
    [("ratio", "even"), ("IC1", "even"), ("IC1", "geometric"), ("IC2", "even"), ("IC2", "geometric")],
)
def test_when_a_dimension_is_planted_then_each_rule_finds_it(rank, rule, grid):
    settings = RegressionSettings(dimension=rule, vote_grid=grid, standardise=False)
    assert fit_curves(*planted(rank), settings).dimension == rank


def test_when_curves_have_no_noise_then_they_are_predicted_exactly():
    x, y = planted(3, noise=0)
    fit = fit_curves(x[:300], y[:300], RegressionSettings(dimension="ratio"))
    np.testing.assert_allclose(fit.predict(x[300:]), y[300:], atol=1e-6)


@pytest.mark.parametrize("basis", ["svd", "karhunen-loeve", "whitened"])
@given(seed=st.integers(0, 999))
def test_when_nothing_is_truncated_then_it_is_least_squares(basis, seed):
    random = np.random.default_rng(seed)
    x, y = random.normal(3, 2, (40, 5)), random.standard_normal((40, 6))
    fit = fit_curves(x, y, RegressionSettings(dimension=6, basis=basis))
    design = sm.add_constant(x)
    np.testing.assert_allclose(fit.predict(x), design @ np.linalg.lstsq(design, y)[0], atol=1e-6)


def test_when_fitted_then_eigenvalues_are_the_squared_singular_values_of_the_cross_covariance():
    x, y = planted(3, noise=0.5)
    cross = np.cov(y.T, x.T, bias=True)[:30, 30:]
    fit = fit_curves(x, y, RegressionSettings(standardise=False))
    np.testing.assert_allclose(fit.eigenvalues, np.linalg.svd(cross)[1] ** 2, atol=1e-12)


def test_when_the_regressor_is_whitened_then_scores_pair_off_one_to_one():
    beta = fit_curves(*planted(3, noise=0.3), RegressionSettings(dimension=3, basis="whitened")).beta
    assert np.abs(np.diag(beta)).min() > 0.5
    np.testing.assert_allclose(beta[~np.eye(*beta.shape, dtype=bool)], 0, atol=1e-9)


def test_when_aic_selects_then_no_kept_score_can_go_and_statsmodels_agrees():
    x, y = planted(2, n=80, noise=0.3)
    fit = fit_curves(x, y, RegressionSettings(dimension=1, selection="AIC", basis="karhunen-loeve"))
    eta, xi = (x - fit.x_mean) / fit.x_scale @ fit.psi, (y - fit.y_mean) @ fit.phi[:, 0]
    kept = np.flatnonzero(fit.beta[:, 0])
    chosen = sm.OLS(xi, eta[:, kept]).fit()
    assert 0 < len(kept) < 10
    np.testing.assert_allclose(fit.beta[kept, 0], chosen.params)
    assert chosen.aic < sm.OLS(xi, eta).fit().aic
    assert all(chosen.aic <= sm.OLS(xi, eta[:, kept[kept != k]]).fit().aic for k in kept)


def test_when_curves_never_vary_then_the_mean_is_forecast():
    fit = fit_curves(np.ones((20, 4)), np.full((20, 3), 7.0))
    np.testing.assert_array_equal(fit.predict(np.zeros(4)), [7, 7, 7])


@pytest.mark.parametrize("y", [np.ones((4, 3)), np.full((5, 3), np.nan)])
def test_when_arrays_are_unusable_then_the_error_says_why(y):
    with pytest.raises(InputError, match="x and y"):
        fit_curves(np.ones((5, 3)), y)
