"""Quantiles of the next error from a window of past ones: conformal prediction on scaled errors."""

from functools import cache

import numpy as np
from scipy.signal import lfilter
from scipy.special import ndtri

MEMORY_DAYS = 8  # of the recent size of errors
RECENT_SHARE, LOCAL_SHARE = 0.8, 0.7  # how much of it counts, and how much of that is the time of day's own
ODD_DAY_FACTOR = 1.5  # holidays and the days after them
NEARBY_HOURS = 2.5
POOLED_HOURS = 5  # on each side of a slot, whose scores join its own
EXTRA_DAYS = 20  # pooled hours are worth this much: without them, a short record's intervals are too wide
RIDGE = 0.4  # on the effects of the signs of a hard day


def error_quantiles(
    errors: np.ndarray,
    plain: np.ndarray,
    ahead: int,
    levels: np.ndarray,
    signs: np.ndarray | None = None,
    least: float = 0.0,
) -> np.ndarray:
    """Quantiles (levels, S) of actual less forecast, `ahead` days after the last row of `errors` (days, S).

    Each error is divided by the size expected of it, from its slot, its kind of day, its `signs` and the
    errors known when it was made. The quantiles of these scores are scaled back by the size expected now.
    `plain` (days + 1,) and `signs` (days + 1, S, any) end with the target day. All levels come from one
    sample, so they never cross, and they are never closer than those of a normal error of size `least`.
    """
    slots, known = errors.shape[1], np.isfinite(errors)
    narrowest = least * ndtri(levels)[:, None]
    if not np.any(errors, where=known):
        return narrowest + np.zeros(slots)
    expected = _expected_size(np.where(known, np.abs(errors), 0), known, plain, ahead, signs)
    scores, hour = errors / expected[:-1], slots // 24

    # By the hour, from the same minutes of the hours around it.
    first = np.clip(np.arange(24) - POOLED_HOURS, 0, 23 - 2 * POOLED_HOURS)
    neighbours = (first[:, None] + np.arange(2 * POOLED_HOURS + 1)) * hour + hour // 2
    pooled = np.sort(scores.T[neighbours].reshape(24, -1))  # NaN last
    count = np.isfinite(pooled).sum(axis=1)
    # The conformal rank (n + 1) * level, with days for n, as a day's slots err together, and a few more.
    n = known.any(axis=1).sum() + EXTRA_DAYS
    share = np.clip((levels * (n + 1) - 0.5) / n, 0, 1)
    chosen = pooled[np.arange(24), np.rint(share[:, None] * (count - 1)).astype(int)]
    if not count.all():
        chosen[:, count == 0] = np.quantile(scores[known], share)[:, None]
    quantiles = chosen.repeat(hour, axis=1) @ _blur(slots, 0.5) * expected[-1]
    return np.maximum.accumulate(quantiles - narrowest, axis=0) + narrowest


def _expected_size(
    size: np.ndarray, known: np.ndarray, plain: np.ndarray, ahead: int, signs: np.ndarray | None
) -> np.ndarray:
    """Of the error of each past day and of the target, (days + 1, S)."""
    factor = np.where(plain, 1, ODD_DAY_FACTOR)[:, None]
    usual = (size / factor[:-1]).sum() / known.sum()
    by_slot = ((size / factor[:-1]).sum(axis=0) + usual) / (known.sum(axis=0) + 1)
    expected = factor * (by_slot @ _blur(len(by_slot), 0.25))
    if signs is not None and signs.shape[2]:
        expected = expected * _hardness(size / expected[:-1], known, signs)

    ratio = np.where(known, size / expected[:-1], 1)
    ratio = (
        LOCAL_SHARE * ratio @ _blur(len(by_slot), NEARBY_HOURS)
        + (1 - LOCAL_SHARE) * ratio.mean(axis=1)[:, None]
    )
    recent = lfilter([1 / MEMORY_DAYS], [1, 1 / MEMORY_DAYS - 1], ratio - 1, axis=0)
    known_then = np.vstack([np.zeros((ahead, len(by_slot))), recent])
    return expected * (1 + RECENT_SHARE * np.vstack([known_then[: len(size)], known_then[-1]]))


def _hardness(ratio: np.ndarray, known: np.ndarray, signs: np.ndarray) -> np.ndarray:
    """A factor (days + 1, S): a ridge regression of errors' sizes on each sign less its usual value."""
    if (present := np.isfinite(signs)).all():
        signs = signs - signs[:-1].mean(axis=0)
    else:
        signs = np.where(present, signs, 0)
        signs = (signs - signs[:-1].sum(axis=0) / np.maximum(present[:-1].sum(axis=0), 1)) * present
    x = signs[:-1].reshape(known.size, -1).compress(known.ravel(), axis=0)
    squares = x.T @ x
    effects = np.linalg.solve(
        squares + np.diag(RIDGE * np.diag(squares) + 1e-12), x.T @ (np.minimum(ratio[known], 5) - 1)
    )
    return np.clip(1 + (signs.reshape(-1, len(effects)) @ effects).reshape(signs.shape[:2]), 0.4, 3)


@cache
def _blur(slots: int, hours: float) -> np.ndarray:
    """(S, S): each column averages the slots around its own."""
    near = np.exp(-0.5 * ((np.arange(slots)[:, None] - np.arange(slots)) * 24 / slots / hours) ** 2)
    return near / near.sum(axis=0)
