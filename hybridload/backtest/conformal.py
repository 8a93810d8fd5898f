"""Quantiles of the next error from a window of past ones: adaptive conformal prediction, by slot."""

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter

MEMORY_DAYS = 10  # of the recent size of errors
RECENT_SHARE = 0.8
ODD_DAY_FACTOR = 1.5  # holidays and the days after them
POOLED_HOURS = 3  # on each side of a slot, whose scores join its own


def error_quantiles(errors: np.ndarray, plain: np.ndarray, ahead: int, levels: np.ndarray) -> np.ndarray:
    """Quantiles (levels, S) of actual less forecast, `ahead` days after the last row of `errors` (days, S).

    Each error is divided by the size expected of it, from its slot, its kind of day and the errors
    known when it was made. The quantiles of these scores are scaled back by the size expected now.
    `plain` (days + 1,) ends with the target day. All levels come from one sample, so they never cross.
    """
    days, slots = errors.shape
    factor = np.where(plain, 1, ODD_DAY_FACTOR)
    errors = errors / factor[:-1, None]
    known, size = np.isfinite(errors), np.abs(np.nan_to_num(errors))
    usual = size.sum() / known.sum()
    if usual == 0:
        return np.zeros((len(levels), slots))
    by_slot = (size.sum(axis=0) + usual) / (known.sum(axis=0) + 1)
    profile = gaussian_filter1d(by_slot / usual, slots / 96, mode="nearest")
    by_day = np.where(known.any(axis=1), size.sum(axis=1) / np.maximum(known.sum(axis=1), 1), usual)
    recent = lfilter([1 / MEMORY_DAYS], [1, 1 / MEMORY_DAYS - 1], by_day - usual)
    expected = usual + RECENT_SHARE * np.concatenate([np.zeros(ahead), recent])  # (days + ahead,)
    scores = errors / expected[:days, None] / profile

    hour = slots // 24
    first = np.clip(np.arange(slots) // hour - POOLED_HOURS, 0, 23 - 2 * POOLED_HOURS)
    neighbours = (first[:, None] + np.arange(2 * POOLED_HOURS + 1)) * hour + np.arange(slots)[:, None] % hour
    pooled = np.sort(scores.T[neighbours].reshape(slots, -1))  # NaN last
    count = np.isfinite(pooled).sum(axis=1)
    # The conformal rank (n + 1) * level, with days for n: the slots of one day err together.
    n = known.any(axis=1).sum()
    share = np.clip((levels * (n + 1) - 0.5) / n, 0, 1)
    chosen = pooled[np.arange(slots), np.rint(share[:, None] * (count - 1)).astype(int)]
    if not count.all():
        chosen[:, count == 0] = np.quantile(scores[known], share)[:, None]
    return chosen * profile * expected[-1] * factor[-1]
