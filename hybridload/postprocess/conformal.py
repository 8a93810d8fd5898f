"""Quantiles of the next error from a window of past ones: conformal prediction on scaled errors."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from hybridload.postprocess.error_size import LEAST_KIND_DAYS, blur, expected_size

POOLED_HOURS = 5  # on each side of a slot, whose scores join its own
EXTRA_DAYS = 20  # pooled hours are worth this much: without them, a short record's intervals are too wide
LEAN_BY_CHANCE = 1.5  # standard errors: so far may a window's errors lean to one side by chance
OFTEN_EXACT = 0.1  # of days: a little under one a week


def error_quantiles(
    errors: np.ndarray,
    plain: np.ndarray,
    ahead: int,
    levels: np.ndarray,
    signs: np.ndarray | None = None,
    least: float = 0.0,
    kinds: Sequence[np.ndarray] = (),
) -> np.ndarray:
    """Quantiles (levels, S) of actual less forecast, `ahead` days after the last row of `errors` (days, S).

    Each error is divided by the size expected of it, from its slot, its kind of day, its `signs` and the
    errors known when it was made. The quantiles of these scores are scaled back by the size expected now.
    `plain` (days + 1,), `signs` (days + 1, S, any) and each of `kinds` (days + 1,), which are ways to
    label the days from coarse to fine, end with the target day. The levels never cross, and they are
    never closer than those of a normal error of size `least`.
    """
    known = np.isfinite(errors)
    narrowest = least * ndtri(levels)[:, None]
    if not np.any(errors, where=known):
        return narrowest + np.zeros(errors.shape[1])
    expected = expected_size(errors, plain, ahead, signs, kinds)
    # Hours without error, such as a solar farm's nights, say nothing of the hours beside them.
    scores = np.where(errors == 0, np.nan, errors / expected[:-1])
    quantiles = _pooled_quantiles(scores, levels)

    if kinds:
        # Scaling evens out the size of errors but not their shape, and the rarer kind of day is outvoted.
        like_target = scores[(kinds[0][:-1] == kinds[0][-1]) & np.isfinite(scores).any(axis=1)]
        if LEAST_KIND_DAYS <= len(like_target) < len(scores) / 2:
            own = _pooled_quantiles(like_target, levels)
            quantiles = widened(quantiles, own, levels)

    often_exact = (errors == 0).mean(axis=0) > OFTEN_EXACT
    quantiles = np.where(often_exact, widened(quantiles, 0, levels), quantiles) * expected[-1]
    return np.maximum.accumulate(quantiles - narrowest, axis=0) + narrowest


def _pooled_quantiles(scores: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Quantiles (levels, S) of `scores` (days, S), by the hour, from the same minutes of the hours around."""
    slots = scores.shape[1]
    hour = slots // 24
    on_the_hour = scores[:, hour // 2 :: hour].T  # (24, days)
    # The hours near either end of the day share a pool, so each distinct pool is sorted once.
    pool_hours = np.arange(24 - 2 * POOLED_HOURS)[:, None] + np.arange(2 * POOLED_HOURS + 1)
    pools = np.sort(on_the_hour[pool_hours].reshape(len(pool_hours), -1))  # NaN last
    pool = (np.arange(24) - POOLED_HOURS).clip(0, len(pools) - 1)  # of each hour
    count = np.isfinite(on_the_hour).sum(axis=1)[pool_hours].sum(axis=1)[pool]
    # The conformal rank (n + 1) * level, with days for n, as a day's slots err together, and a few more.
    n = np.isfinite(scores).any(axis=1).sum() + EXTRA_DAYS
    share = np.clip((levels * (n + 1) - 0.5) / n, 0, 1)
    ranks = np.rint(share[:, None] * (count - 1)).astype(int)
    chosen = pools[pool, ranks]
    # The quantiles are made symmetric, as far as chance would explain that they are not.
    mirrored = -pools[pool, count - 1 - ranks]
    known = scores[np.isfinite(scores)]
    chance = LEAN_BY_CHANCE * known.std() / np.sqrt(n)
    chosen = chosen + np.clip((mirrored - chosen) / 2, -chance, chance)
    if not count.all():
        chosen[:, count == 0] = np.quantile(known, share)[:, None]
    return chosen.repeat(hour, axis=1) @ blur(slots, 0.5)


def widened(quantiles: np.ndarray, others: np.ndarray | float, levels: np.ndarray) -> np.ndarray:
    """The quantiles, moved away from the median wherever `others` lie further out."""
    lowered = np.where(levels[:, None] < 0.5, np.minimum(quantiles, others), quantiles)
    return np.where(levels[:, None] > 0.5, np.maximum(quantiles, others), lowered)
