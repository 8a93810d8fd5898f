import numpy as np
from sklearn.linear_model import Ridge

from hybridload.backtest.plan import make_plan
from hybridload.config import load_experiment
from hybridload.models.paper.h5 import sequential_ridge
from tests.plans import run_plan


def test_when_past_forecasts_are_replayed_then_each_equals_a_ridge_on_its_predecessors():
    random = np.random.default_rng(0)
    x, y, weights = random.standard_normal((21, 6)), random.standard_normal((20, 3)), random.random(20) + 0.1
    forecasts = np.vstack(sequential_ridge(x @ x.T, y, 0.5 / weights))
    for i in range(1, 21):
        ridge = Ridge(0.5, fit_intercept=False).fit(x[:i], y[:i], weights[:i])
        np.testing.assert_allclose(forecasts[i], ridge.predict(x[[i]])[0], atol=1e-9)


def test_when_france_2009_is_forecast_then_h5_is_well_below_the_papers_best(france):
    experiment = load_experiment("paper", {"models": "H5", "weather": "day-ahead"})
    assert run_plan(make_plan(experiment, france)).metrics.set_index("subset").loc["regular", "mape"] < 1.15
