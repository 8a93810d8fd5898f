import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hybridload.postprocess.conformal import error_quantiles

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


def test_when_errors_grow_with_the_sun_then_a_bright_noon_is_wide_and_bright_days_are_covered():
    random, noon = np.random.default_rng(0), np.sin(np.pi * (np.arange(24) - 6) / 12).clip(0)
    sun = noon * random.uniform(0.1, 1, (700, 1))
    errors = random.normal(size=sun.shape) * (0.2 + sun)
    bands = np.array(
        [
            error_quantiles(errors[d - 84 : d], PLAIN, 1, LEVELS, sun[d - 84 : d + 1, :, None])
            for d in range(84, 700)
        ]
    )
    width, bright, dull = bands[:, 2] - bands[:, 0], sun[84:, 12] > 0.75, sun[84:, 12] < 0.35
    assert width[bright, 12].mean() > 1.4 * width[dull, 12].mean() > 1.4 * width[:, 2].mean()
    covered = (bands[:, 0] <= errors[84:]) & (errors[84:] <= bands[:, 2])
    assert covered[bright, 9:15].mean() > 0.85


def test_when_past_errors_are_all_zero_then_the_interval_still_has_width():
    quantiles = error_quantiles(np.zeros((84, 24)), PLAIN, 1, LEVELS, least=2.0)
    np.testing.assert_allclose(quantiles[2] - quantiles[0], 2 * 1.645 * 2.0, rtol=1e-3)


def test_when_errors_lean_to_one_side_then_the_median_follows_a_bias_but_not_chance():
    random = np.random.default_rng(0)
    noise = random.normal(size=(40, 84, 1)) + 0.1 * random.normal(size=(40, 84, 24))
    medians = np.array([error_quantiles(errors, PLAIN, 1, LEVELS)[1] for errors in noise])
    assert np.abs(medians).mean() < 0.5 * np.abs(np.median(noise, axis=1)).mean()
    assert error_quantiles(noise[0] + 5, PLAIN, 1, LEVELS)[1] == pytest.approx(5, abs=0.5)
