"""Whether reconciling made a series' errors clearly worse."""

from collections.abc import Iterator

import numpy as np

JUDGED_DAYS = 28  # where the test has fewer days with load, earlier ones make up this number
LEAST_DAYS = 7
NOTABLE_RISE = 0.1  # of the error
STANDARD_ERRORS = 2  # of the daily rise: chance seldom explains more
ROUNDING = 1e-6  # of the load


class DailyErrors:
    """By day and series, the summed absolute errors before and after reconciling."""

    def __init__(self, days: int, series: int) -> None:
        self._before = np.zeros((days, series))
        self._after = np.zeros((days, series))
        self._count = np.zeros((days, series))
        self._load = np.zeros(series)

    def add(self, row: int, actual: np.ndarray, before: np.ndarray, after: np.ndarray) -> None:
        """One forecast (S, N) of a day, `before` and `after` it was reconciled."""
        known = np.isfinite(actual - before)
        self._before[row] += np.abs(actual - before).sum(axis=0, where=known)
        self._after[row] += np.abs(actual - after).sum(axis=0, where=known)
        self._count[row] += known.sum(axis=0)
        self._load += np.abs(actual).sum(axis=0, where=known)

    def worsened(self) -> Iterator[tuple[int, float, float]]:
        """The place of each series that was clearly harmed, with its mean absolute error before and after."""
        for index, count in enumerate(self._count.T):
            before = self._before[count > 0, index]
            rise = self._after[count > 0, index] - before
            if len(rise) < LEAST_DAYS:
                continue
            notable = max(NOTABLE_RISE * before.sum(), ROUNDING * self._load[index])
            by_chance = STANDARD_ERRORS * rise.std(ddof=1) * np.sqrt(len(rise))
            if rise.sum() > max(notable, by_chance):
                yield index, before.sum() / count.sum(), (before + rise).sum() / count.sum()
