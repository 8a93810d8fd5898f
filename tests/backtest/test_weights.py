import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hybridload.postprocess.weights import weights


def everyone(errors):
    return np.ones(errors.shape[1:], bool)


def test_when_errors_are_independent_then_weights_go_by_inverse_variance():
    errors = np.random.default_rng(0).normal(size=(700, 240, 3)) * np.sqrt([1, 1.5, 1.5])
    expected = np.array([3, 2, 2]) / 7
    np.testing.assert_allclose(weights(errors, everyone(errors)).mean(axis=0), expected, atol=0.02)


def test_when_the_leader_breaks_then_it_loses_weight_within_days():
    size = np.where(np.arange(84)[:, None, None] < 79, [1, 2], [12, 2])
    errors = np.random.default_rng(0).normal(size=(84, 24, 2)) * size
    assert weights(errors[:79], everyone(errors))[:, 0].min() > 0.7
    assert weights(errors, everyone(errors))[:, 1].min() > 0.4


def test_when_each_member_is_good_for_half_the_day_then_it_leads_there():
    size = np.where(np.arange(24)[:, None] < 12, [1, 5], [5, 1])
    errors = np.random.default_rng(0).normal(size=(56, 24, 2)) * size
    result = weights(errors, everyone(errors))
    assert result[0, 0] > 0.85 and result[23, 1] > 0.85


def test_when_no_error_is_known_then_weights_are_equal():
    errors = np.full((56, 24, 4), np.nan)
    np.testing.assert_allclose(weights(errors, everyone(errors)), 0.25)


def test_when_a_member_has_no_record_then_it_does_not_lead():
    errors = np.random.default_rng(0).normal(size=(56, 24, 3)) * [1, 3, np.nan]
    assert weights(errors, everyone(errors))[:, 2].max() < 0.15


@given(st.integers(0, 999), st.integers(1, 5), st.sampled_from([0, 1e-6, 1, 1e6]))
def test_when_errors_are_anything_then_present_members_share_a_weight_of_one(seed, members, scale):
    random = np.random.default_rng(seed)
    errors = np.where(random.random((9, 24, members)) < 0.3, np.nan, scale * random.normal(size=(9, 24, 1)))
    present = random.random((24, members)) < 0.7
    result = weights(errors, present)
    assert (result >= 0).all() and not result[~present].any()
    assert result.sum(axis=1) == pytest.approx(present.any(axis=1).astype(float))


def test_when_a_poor_member_is_nearly_exact_on_closed_days_then_those_days_do_not_outvote_the_rest():
    closed = np.arange(84)[:, None, None] % 7 >= 5
    size = np.where(closed, [1, 1e-4, 1e-4, 1e-4], [1, 3, 3, 3])
    errors = np.random.default_rng(0).normal(size=(84, 24, 4)) * size
    assert weights(errors, everyone(errors))[:, 0].min() > 0.5
