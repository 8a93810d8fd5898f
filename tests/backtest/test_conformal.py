import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hybridload.backtest.conformal import error_quantiles

LEVELS = np.array([0.05, 0.5, 0.95])
PLAIN = np.ones(85, bool)


def test_when_errors_are_heavy_tailed_and_seasonal_then_each_slots_interval_covers_nine_in_ten():
    random, days = np.random.default_rng(0), 1500
    size = (2 + np.sin(np.arange(days) / 58))[:, None] * np.linspace(1, 4, 24)
    errors = (random.standard_t(4, (days, 1)) + random.normal(size=(days, 24))) * size
    bands = np.array([error_quantiles(errors[d - 84 : d], PLAIN, 1, LEVELS) for d in range(84, days)])
    covered = (bands[:, 0] <= errors[84:]) & (errors[84:] <= bands[:, 2])
    assert covered.mean() == pytest.approx(0.9, abs=0.015)
    assert covered.mean(axis=0) == pytest.approx(0.9, abs=0.04)


def test_when_recent_errors_are_large_then_the_interval_is_wider_than_when_old_ones_are():
    errors = np.random.default_rng(0).normal(size=(84, 24)) * np.where(np.arange(84) < 74, 1, 4)[:, None]
    recent, old = (
        np.ptp(error_quantiles(e, PLAIN, 1, LEVELS), axis=0).mean() for e in (errors, errors[::-1])
    )
    assert recent > 1.5 * old


@given(
    st.integers(0, 999), st.sampled_from([24, 48, 288]), st.sampled_from([0, 1e-6, 1e6]), st.integers(1, 9)
)
def test_when_errors_have_gaps_then_quantiles_are_finite_and_never_cross(seed, slots, scale, ahead):
    random = np.random.default_rng(seed)
    errors = scale * random.standard_cauchy((14, slots))
    errors[random.random(14) < 0.3], errors[:, : random.integers(slots)] = np.nan, np.nan
    errors[0, -1] = scale
    result = error_quantiles(errors, random.random(15) < 0.8, ahead, np.arange(1, 100) / 100)
    assert np.isfinite(result).all() and (np.diff(result, axis=0) >= 0).all()
