"""A day that is being judged, with all that may be known about it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hybridload.data.cleaning.faults import CleanLoad
from hybridload.data.cleaning.user_declarations import UserDeclarations
from hybridload.data.curves import Curves

HABIT_DAYS = 56  # how far back a habit is looked for
HABIT_OCCASIONS = 3  # what has happened this many times is no coincidence
YEAR_DAYS = 371  # whole weeks, with one to spare


@dataclass(frozen=True)
class Day:
    """The first `known` slots of a row. Of `load`, only the rows before it may be read."""

    curves: Curves
    declared: UserDeclarations
    load: CleanLoad
    row: int
    known: int

    @property
    def step(self) -> int:
        return self.curves.step

    @property
    def slots(self) -> int:
        return self.curves.slots

    @property
    def usual_step(self) -> float:
        return self.load.usual_step[self.row]

    @property
    def announced(self) -> np.ndarray:
        return self.declared.announced[self.row, : self.known]

    @cached_property
    def readings(self) -> np.ndarray:
        """The day's raw load, (known,)."""
        return self.raw(self.row)[: self.known]

    def raw(self, rows: int | slice | np.ndarray) -> np.ndarray:
        """The raw load of these rows, NaN in the user's outages."""
        return np.where(self.declared.outage[rows], np.nan, self.curves.values["load"][rows])

    def earlier(self, days: int) -> slice:
        """The rows of the last `days` days, or as many as there are."""
        return slice(max(self.row - days, 0), self.row)

    def readings_since(self, days: int) -> np.ndarray:
        """The raw load of the last `days` days and of this one, as one flat array."""
        return np.concatenate([self.raw(self.earlier(days)).ravel(), self.readings])

    def earlier_holidays(self) -> np.ndarray:
        """The rows of the last year's holidays."""
        year = self.earlier(YEAR_DAYS)
        return year.start + np.flatnonzero(self.declared.holiday[year])

    def repeats(self, slots: np.ndarray, tolerance: float) -> np.ndarray:
        """Whether these slots read the same, within `tolerance`, on the last two days or weeks.

        It is the strictest test of a habit, for readings that are nearly always faults.
        """
        repeated = np.zeros(len(slots), bool)
        for period in (1, 7):
            if self.row >= 2 * period and len(slots):
                before = self.raw(self.row - period * np.array([1, 2]))[:, slots]
                repeated |= (np.abs(before - self.readings[slots]) <= tolerance).all(axis=0)
        return repeated
