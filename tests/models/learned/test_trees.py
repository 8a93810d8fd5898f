import numpy as np
from sklearn.datasets import make_friedman1
from sklearn.ensemble import HistGradientBoostingRegressor

from hybridload.models.learned.trees import TreeSettings, grow

TREES = TreeSettings(depth=5, rate=0.1, sample=1500, tried=16, least=15)


def test_when_noise_is_heavy_tailed_then_the_trees_are_as_good_as_scikit_learns():
    x, truth = make_friedman1(4000, random_state=0)
    y = truth[:3000] + np.random.default_rng(0).standard_t(1.5, 3000) - truth.mean()
    theirs = HistGradientBoostingRegressor(loss="absolute_error", random_state=0).fit(x[:3000], y)
    errors = [
        np.abs(model.predict(x[3000:]) + truth.mean() - truth[3000:]).mean()
        for model in (grow(x[:3000], y, 150, TREES), theirs)
    ]
    assert errors[0] < 1.05 * errors[1]


def test_when_the_rows_are_the_same_then_so_is_the_forest_and_one_row_is_enough():
    x, y = make_friedman1(200, random_state=0)
    np.testing.assert_array_equal(grow(x, y, 9, TREES).predict(x), grow(x, y, 9, TREES).predict(x))
    assert np.isfinite(grow(x[:1], y[:1], 9, TREES).predict(x)).all()
