"""The size of error to expect at each slot of each day: the scale on which past errors are compared."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy.signal import lfilter

ODD_DAY_FACTOR = 1.5  # holidays and the days after them, of which a window holds too few to measure
KIND_HOURS = 1.5  # on each side of a slot, over which a kind of day's errors are averaged
KIND_EVIDENCE = 3  # standard deviations past chance, as a spell of bad weather can pass for a kind of day
LEAST_KIND_DAYS = 4  # of errors on one kind of day, before anything is concluded about it
KIND_PRIOR_DAYS = 0.5  # of ordinary errors, added to each kind's own so that none is ever sure
RIDGE = 0.4  # on the effects of the signs of a hard day
MEMORY_DAYS = 8  # of the recent size of errors
RECENT_SHARE = 0.8  # how much of that size counts
LOCAL_SHARE = 0.7  # and how much of it is the time of day's own
NEARBY_HOURS = 2.5


def expected_size(
    errors: np.ndarray,
    plain: np.ndarray,
    ahead: int,
    signs: np.ndarray | None,
    kinds: Sequence[np.ndarray],
) -> np.ndarray:
    """The size (days + 1, S) of each past day's error and of the target's. See `error_quantiles`."""
    known = np.isfinite(errors)
    size = np.where(known, np.abs(errors), 0)
    odd = np.where(plain, 1, ODD_DAY_FACTOR)[:, None]
    expected = odd * _by_slot(size / odd[:-1], known)
    for kind in kinds:
        expected = expected * _by_kind(size / expected[:-1], known, kind)
    if signs is not None and signs.shape[2]:
        expected = expected * _by_signs(size / expected[:-1], known, signs)
    return expected * _by_recent_days(np.where(known, size / expected[:-1], 1), ahead)


@cache
def blur(slots: int, hours: float) -> np.ndarray:
    """(S, S): each column averages the slots around its own."""
    near = np.exp(-0.5 * ((np.arange(slots)[:, None] - np.arange(slots)) * 24 / slots / hours) ** 2)
    return near / near.sum(axis=0)


def _by_slot(size: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Each slot's mean size (S,), with one day of the overall mean so that none is zero."""
    usual = size.sum() / known.sum()
    means = (size.sum(axis=0) + usual) / (known.sum(axis=0) + 1)
    return means @ blur(len(means), 0.25)


def _by_kind(ratio: np.ndarray, known: np.ndarray, kind: np.ndarray) -> np.ndarray:
    """A factor (days + 1, S): how errors on each `kind` of day compare with all, where they clearly differ.

    The differences are shrunk by as much as chance would explain, as in an analysis of variance.
    """
    smoothing = blur(ratio.shape[1], KIND_HOURS)
    # On square roots, as a few freak days would otherwise hide what a kind of day is like.
    root = np.sqrt(ratio)
    usual = root.sum(axis=0) / np.maximum(known.sum(axis=0), 1)
    excess = np.where(known, (root - usual) / np.maximum(usual, 1e-12), 0) @ smoothing
    weight = known @ smoothing
    labels, index = np.unique(kind, return_inverse=True)
    members = np.equal.outer(np.arange(len(labels)), index[:-1]).astype(float)  # (kinds, days)
    days = members @ weight + KIND_PRIOR_DAYS
    difference = np.where(days >= LEAST_KIND_DAYS, members @ excess / days, 0)
    between = (days * difference**2).sum(axis=0)
    within = ((excess - difference[index[:-1]] * weight) ** 2).sum(axis=0)
    within /= np.maximum(weight.sum(axis=0) - len(labels), 1)
    # Kinds that are alike differ by a chi-square's mean, give or take its standard deviations.
    freedom = len(labels) - 1
    by_chance = within * (freedom + KIND_EVIDENCE * np.sqrt(2 * freedom))
    trust = 1 - (by_chance / np.maximum(between, 1e-12)) ** 2
    if not (trust > 0).any():
        return np.ones((len(kind), 1))
    factor = (1 + difference * trust.clip(0))[index] ** 2
    return factor / factor[:-1].mean(axis=0)


def _by_signs(ratio: np.ndarray, known: np.ndarray, signs: np.ndarray) -> np.ndarray:
    """A factor (days + 1, S): a ridge regression of errors' sizes on each sign less its usual value."""
    present = np.isfinite(signs)
    if present.all():
        signs = signs - signs[:-1].mean(axis=0)
    else:
        signs = np.where(present, signs, 0)
        usual = signs[:-1].sum(axis=0) / np.maximum(present[:-1].sum(axis=0), 1)
        signs = np.where(present, signs - usual, 0)
    x = signs[:-1].reshape(known.size, -1).compress(known.ravel(), axis=0)
    squares = x.T @ x
    effects = np.linalg.solve(
        squares + np.diag(RIDGE * np.diag(squares) + 1e-12), x.T @ (np.minimum(ratio[known], 5) - 1)
    )
    return np.clip(1 + (signs.reshape(-1, len(effects)) @ effects).reshape(signs.shape[:2]), 0.4, 3)


def _by_recent_days(ratio: np.ndarray, ahead: int) -> np.ndarray:
    """A factor (days + 1, S), from the errors that were known when each day was forecast."""
    days, slots = ratio.shape
    local = ratio @ blur(slots, NEARBY_HOURS)
    ratio = LOCAL_SHARE * local + (1 - LOCAL_SHARE) * ratio.mean(axis=1)[:, None]
    recent = lfilter([1 / MEMORY_DAYS], [1, 1 / MEMORY_DAYS - 1], ratio - 1, axis=0)
    known_then = np.vstack([np.zeros((ahead, slots)), recent])
    return 1 + RECENT_SHARE * np.vstack([known_then[:days], known_then[-1]])
