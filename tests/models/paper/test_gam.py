import numpy as np
from pygam import LinearGAM, s
from scipy.optimize import approx_fprime

from hybridload.models.paper.gam import Gam, Gcv, SplineBasis


def sample(seed, n=500):
    random = np.random.default_rng(seed)
    data = {"a": random.uniform(0, 1, n), "b": random.uniform(0, 1, n)}
    return data, 0.2 * random.standard_normal(n)


def test_when_one_term_is_wiggly_and_one_straight_then_each_gets_its_own_penalty():
    data, noise = sample(0)
    truth = np.sin(9 * data["a"]) + 2 * data["b"]
    gam = Gam([[SplineBasis("a", 15)], [SplineBasis("b", 15)]], data, truth + noise)
    assert gam.log_penalties[1] > gam.log_penalties[0] + 3
    assert np.std(gam.fitted - truth) < 0.04


def test_when_there_is_one_term_then_it_matches_pygams_own_search():
    data, noise = sample(1)
    y = np.sin(9 * data["a"]) + noise
    theirs = LinearGAM(s(0, n_splines=12)).gridsearch(
        data["a"][:, None], y, lam=np.logspace(-4, 1, 21), progress=False
    )
    np.testing.assert_allclose(
        Gam([[SplineBasis("a", 12)]], data, y).fitted, theirs.predict(data["a"]), atol=0.02
    )


def test_when_covariates_interact_then_a_tensor_term_recovers_it_within_its_bands():
    covered = []
    for seed in range(10):
        data, noise = sample(seed)
        truth = 3 * data["a"] * np.cos(3 * data["b"])
        gam = Gam([[SplineBasis("a", 5), SplineBasis("b", 5)]], data, truth + noise)
        effect, error = gam.effect(0, data)
        covered.append(np.abs(effect - (truth - truth.mean())) < 1.96 * error)
    assert 0.9 < np.mean(covered) < 0.995


def test_when_gcv_is_differentiated_then_it_matches_finite_differences():
    random = np.random.default_rng(2)
    design, y = random.standard_normal((60, 8)), random.standard_normal(60)
    second = np.diff(np.eye(4), 2, axis=0)
    criterion = Gcv(design, y, [(slice(0, 4), second.T @ second), (slice(4, 8), np.eye(4))], 1.4)
    at = np.array([1.0, 2.5])
    np.testing.assert_allclose(criterion(at)[1], approx_fprime(at, lambda p: criterion(p)[0]), atol=1e-6)
