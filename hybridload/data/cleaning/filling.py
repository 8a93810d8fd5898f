"""Put plausible values in place of missing and faulty ones."""

import numpy as np

from hybridload.inputs import Input

EARLY_DAYS = 28  # an input that begins within these days of the load does so before any origin


def repaired(today: np.ndarray, good: np.ndarray, past: np.ndarray) -> np.ndarray:
    """Last week's curve (yesterday's, in the first week), shifted to meet the good values on either side."""
    slots = np.arange(len(today))
    shape = past[-7 if len(past) >= 7 else -1, : len(today)] if len(past) else np.zeros(len(today))
    if not good.any():
        return shape.copy()
    return np.where(good, today, shape + np.interp(slots, slots[good], (today - shape)[good]))


def fill_gaps(readings: np.ndarray, kind: Input) -> np.ndarray:
    """An input (D, S) with no NaN. Each day is filled from itself and the day before."""
    values, good = readings.copy(), np.isfinite(readings)
    first = int(np.r_[good.any(axis=1), True].argmax())
    for row in first + np.flatnonzero(~good[first:].all(axis=1)):
        values[row] = filled(readings[row], values[max(first, row - 1) : row])
    values[:first] = (
        values[first] if first < min(EARLY_DAYS, len(values)) else np.clip(0, kind.low, kind.high)
    )
    return values


def filled(day: np.ndarray, before: np.ndarray) -> np.ndarray:
    """The first slots of an input's day, with their gaps filled from the row in `before`."""
    good = np.isfinite(day)
    return day if good.all() else repaired(day, good, before)
