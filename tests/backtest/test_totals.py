import numpy as np
import pytest

from hybridload import InputError, run_backtest, run_forecast
from hybridload.postprocess.mint import reconcile, shrinkage_of
from tests.fleets import stacked, with_sum, zones

TOTALS = {"all": ["ab", "c"], "ab": ["a", "b"]}
PARTS = with_sum(with_sum(zones(), "ab", "ab"), "all", "abc")
SETTINGS = {
    "models": "ensemble",
    "ensemble": {"members": "EST,naive", "window_days": 7},
    "quantiles": {"levels": [0.05, 0.95], "window_days": 14},
    "totals": TOTALS,
}


@pytest.fixture(scope="module")
def run():
    return run_backtest(stacked(PARTS), start="2009-12-20", horizon=2, **SETTINGS)


def wide(table, column="forecast"):
    return table.pivot(index=["model", "horizon", "time"], columns="series", values=column)


def test_when_errors_are_given_then_the_result_is_the_papers_formula():
    random = np.random.default_rng(0)
    errors, forecast = random.normal(size=(9, 4, 5)) @ random.normal(size=(5, 5)), random.normal(size=(4, 5))
    summing = np.array([[1, 1, 1], [1, 1, 0], *np.eye(3)])
    flat = errors.reshape(-1, 5)
    covariance = flat.T @ flat / len(flat)
    scaled = flat / np.sqrt(np.diag(covariance))
    products, pairs = scaled[:, :, None] * scaled[:, None], ~np.eye(5, dtype=bool)
    shrinkage = (products.var(axis=0, ddof=1) / len(flat))[pairs].sum() / (products.mean(axis=0) ** 2)[
        pairs
    ].sum()
    assert shrinkage_of(scaled) == pytest.approx(shrinkage)
    inverse = np.linalg.inv(shrinkage * np.diag(np.diag(covariance)) + (1 - shrinkage) * covariance)
    expected = summing @ np.linalg.solve(summing.T @ inverse @ summing, summing.T @ inverse @ forecast.T)
    constraints = np.array([[1.0, -1, 0, 0, -1], [0, 1, -1, -1, 0]])
    np.testing.assert_allclose(reconcile(forecast, errors, constraints), expected.T)
    np.testing.assert_allclose(reconcile(forecast, errors[:0], constraints) @ constraints.T, 0, atol=1e-12)


@pytest.mark.parametrize(("own_error", "least", "most"), [(5.0, 0.97, 1.0), (0.01, -0.01, 0.1)])
def test_when_a_total_is_plainly_poor_then_it_moves_in_full_and_when_that_is_unsure_hardly(
    own_error, least, most
):
    random = np.random.default_rng(0)
    shared, own = random.normal(size=(56, 24, 1)), random.normal(size=(56, 24, 3))
    errors = shared * [2, 1, 1] + own * [own_error, 0.01, 0.01]
    forecast, constraints = np.tile([10.0, 4, 4], (24, 1)), np.array([[1.0, -1, -1]])
    plain, cautious = (reconcile(forecast, errors, constraints, each) for each in (False, True))
    np.testing.assert_allclose(cautious @ constraints.T, 0, atol=1e-9)
    assert least <= (cautious - forecast)[0, 0] / (plain - forecast)[0, 0] <= most


def test_when_totals_nest_then_every_model_adds_up_within_its_bands(run):
    after, before = wide(run.forecasts), wide(run.forecasts, "unreconciled")
    for total, parts in TOTALS.items():
        np.testing.assert_allclose(after[total], after[parts].sum(axis=1), equal_nan=False)
        assert (before[total] - before[parts].sum(axis=1)).abs().max() > 10
    assert (run.forecasts["q05"] < run.forecasts["q95"]).all()
    assert run.info["warnings"] == []
    plain = run_backtest(stacked(PARTS), start="2009-12-20", horizon=2, **SETTINGS | {"totals": {}})
    np.testing.assert_allclose(before, wide(plain.forecasts))


def test_when_the_days_load_is_unknown_then_the_forecast_is_still_the_backtests(run):
    frame = stacked(PARTS)
    frame["load"] = frame["load"].where(frame["time"] < "2009-12-28")
    made = run_forecast(frame, "demo", days=2, **SETTINGS)
    both = made.merge(run.forecasts, on=["series", "model", "horizon", "time"])
    assert len(both) == 5 * 3 * 48
    for column in ("forecast", "q05", "q95"):
        np.testing.assert_allclose(both[f"{column}_x"], both[f"{column}_y"], equal_nan=False)


def test_when_the_load_does_not_add_up_or_a_part_fails_then_the_run_says_so():
    parts = PARTS | {
        "ab": PARTS["ab"].assign(load=1.03 * PARTS["ab"]["load"]),
        "c": PARTS["c"].assign(load=0.0),
    }
    run = run_backtest(stacked(parts), models="EST", start="2009-12-30", totals=TOTALS)
    assert run.info["warnings"][0] == "all is not reconciled, for lack of c."
    assert "ab is not the sum of its parts: they differ by 2.91%" in run.info["warnings"][1]
    table = wide(run.forecasts)
    np.testing.assert_allclose(table["ab"], table["a"] + table["b"])


@pytest.mark.parametrize(
    ("totals", "message"),
    [
        ({"ab": ["a", "B "]}, "totals: unknown series 'B '"),
        ({"ab": ["a", "all"], "all": ["ab"]}, "is a part of itself"),
        ({"ab": ["a", "a"]}, "names a part twice"),
    ],
)
def test_when_totals_are_wrong_then_they_are_refused(totals, message):
    with pytest.raises(InputError, match=message):
        run_backtest(stacked(PARTS), models="naive", totals=totals)
