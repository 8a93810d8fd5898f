"""Whether a whole series is a meter that never worked."""

import numpy as np

from hybridload.data.curves import Curves

FLICKER_SIZES = 2  # a dead meter shows its last digit, or twice that
LARGEST_FLICKER = 0.1  # MW: no meter's last digit is worth more
DAILY_SHARE = 1 / 4  # of days with load at one time of day, for that to be a pattern
WEEKLY_SHARE = 2 / 3  # likewise of weeks, which are fewer and so agree by chance more easily


def is_dead_meter(curves: Curves) -> bool:
    """Whether the load is zero but for a flicker: tiny, mostly single readings, at no regular time."""
    raw = curves.values["load"]
    read = np.isfinite(raw)
    on = read & (raw != 0)
    sizes = np.unique(np.abs(raw[on]))
    if not read.any() or len(sizes) > FLICKER_SIZES or sizes.max(initial=0) > LARGEST_FLICKER:
        return False
    daily = (on.sum(axis=0) > DAILY_SHARE * read.sum(axis=0)).any()
    weekly = any(_recurs(on[weekday::7], read[weekday::7]) for weekday in range(7))
    flat = np.r_[False, on.ravel(), False]
    single = flat[1:-1] & ~flat[:-2] & ~flat[2:]
    return not daily and not weekly and 2 * single.sum() >= on.sum()


def _recurs(on: np.ndarray, read: np.ndarray) -> bool:
    """Whether one weekday (weeks, S) has load at one time in most weeks, and in more than two."""
    weeks = on.sum(axis=0)
    return bool(((weeks > 2) & (weeks > WEEKLY_SHARE * read.sum(axis=0))).any())
