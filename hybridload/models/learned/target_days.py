"""The curves and calendar of some target days and of the days before them, and small tools for curves."""

import numpy as np
from scipy.signal import lfilter

from hybridload.models.protocol import View

LOOKBACK_DAYS = 21  # before the origin

Groups = dict[str, np.ndarray]


class TargetDays:
    """Rows `start` to `stop`, each seen from `gap` slots before its day began."""

    def __init__(self, view: View, start: int, stop: int, gap: int) -> None:
        self.view = view
        self.gap = gap
        self.rows = np.arange(start, stop)
        self.back = 1 - (-gap // view.slots)  # days back to the last whole day known
        self._lead = LOOKBACK_DAYS + self.back
        self._window = np.maximum(np.arange(start - self._lead, stop), 0)

    def earlier(self, lag: int) -> np.ndarray:
        return np.maximum(self.rows - lag, 0)

    def flag(self, name: str, lag: int = 0) -> np.ndarray:
        """A column (n, 1) of the calendar."""
        return getattr(self.view.calendar, name)[self.earlier(lag), None].astype(float)

    def window(self, values: np.ndarray) -> np.ndarray:
        """The days and their past, for `at` and `seen`. The data's first day stands in for earlier ones."""
        return values[self._window]

    def at(self, window: np.ndarray, lag: int = 0) -> np.ndarray:
        """The curves (n, S) of `lag` days before."""
        return window[self._lead - lag : len(window) - lag]

    def seen(self, window: np.ndarray, lag: int = 0) -> np.ndarray:
        """The 24 hours (n, S) that ended `lag` days before the last load known."""
        slots = self.view.slots
        first = (self._lead - 1 - lag) * slots - self.gap
        return window.ravel()[first : first + len(self.rows) * slots].reshape(-1, slots)

    def seen_mean(self, window: np.ndarray, count: int) -> np.ndarray:
        """The mean of `seen` over the last `count` days."""
        slots = self.view.slots
        first = (self._lead - count) * slots - self.gap
        spans = window.ravel()[first : first + (len(self.rows) + count - 1) * slots].reshape(-1, slots)
        totals = np.cumsum(spans, axis=0)
        totals[count:] -= totals[:-count].copy()
        return totals[count - 1 :] / count

    def latest(self, window: np.ndarray, lag: int = 0) -> np.ndarray:
        """`seen`, with each value in the place of its own slot."""
        return self.by_slot(self.seen(window, lag))

    def by_slot(self, seen: np.ndarray) -> np.ndarray:
        cut = self.gap % self.view.slots
        return np.concatenate([seen[..., cut:], seen[..., :cut]], axis=-1)


def means(curves: np.ndarray, parts: int) -> np.ndarray:
    return curves.reshape(len(curves), parts, -1).sum(axis=2) * (parts / curves.shape[1])


def products(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    return (left[:, :, None] * right[:, None, :]).reshape(len(left), -1)


def smoothed(curves: np.ndarray, hours: float) -> np.ndarray:
    """Exponential smoothing along time, for the thermal inertia of buildings."""
    keep = np.exp(-24 / curves.shape[1] / hours)
    values = curves.ravel()
    return (lfilter([1 - keep], [1, -keep], values - values[0]) + values[0]).reshape(curves.shape)


def shifted(curves: np.ndarray, hours: float) -> np.ndarray:
    """The value `hours` later, within the same day."""
    slots = curves.shape[1]
    return curves[:, np.clip(np.arange(slots) + round(hours * slots / 24), 0, slots - 1)]
