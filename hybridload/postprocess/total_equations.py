"""Sums between series, as linear equations, and the nearest forecasts that obey them."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from graphlib import TopologicalSorter
from typing import Self

import numpy as np
from scipy.optimize import linprog

ROUNDING = 1e-9  # of the largest forecast: a smaller gap is none
LEAST_VARIANCE = 1e-9  # of the largest, which every total has, so that each gap can be closed
MOST_ROUNDS = 4  # of holding series at their limits, before the slower linear programme takes over


class TotalEquations:
    """K sums between N series. Arrays of forecasts have the series on their last axis.

    Each row of `signs` (K, N) has 1 for its total, and is negative for its parts. A total has one row,
    which comes after those of its parts. So the rows are independent, however the sums cross or repeat.
    """

    def __init__(self, signs: np.ndarray) -> None:
        self.signs = signs
        self.totals = np.nonzero(signs > 0)[1]  # each row's own series

    @classmethod
    def between(cls, names: Sequence[str], totals: Mapping[str, Sequence[str]]) -> Self:
        place = {name: index for index, name in enumerate(names)}
        in_order = [name for name in TopologicalSorter(totals).static_order() if name in totals]
        signs = np.zeros((len(totals), len(names)))
        for row, total in zip(signs, in_order, strict=True):
            row[place[total]] = 1
            row[[place[part] for part in totals[total]]] = -1
        return cls(signs)

    @cached_property
    def is_top(self) -> np.ndarray:
        """(N,): the series is a part of no total."""
        return self.signs.min(axis=0) >= 0

    def among(self, present: np.ndarray) -> tuple["TotalEquations", np.ndarray]:
        """The sums whose series are all `present` (N,), and which series (N,) those tie together."""
        signs = self.signs[~self.signs[:, ~present].any(axis=1)]
        tied = np.any(signs, axis=0)
        return TotalEquations(signs[:, tied]), tied

    def without(self, replaced: np.ndarray) -> "TotalEquations":
        """The other sums, in which the totals that are `replaced` (N,) give way to their own parts."""
        signs = self.signs.copy()
        for row in np.flatnonzero(replaced[self.totals]):
            signs -= np.outer(signs[:, self.totals[row]], signs[row])
        return TotalEquations(signs[~replaced[self.totals]])

    def gaps(self, values: np.ndarray) -> np.ndarray:
        """Each total less its parts, as (..., K)."""
        return values @ self.signs.T

    def fill(self, values: np.ndarray, chosen: np.ndarray | None = None) -> None:
        """Set every total, or those `chosen` (N,), to the sum of its parts, in place. NaN gives NaN."""
        for row, total in zip(self.signs, self.totals, strict=True):
            if chosen is None or chosen[total]:
                parts = row < 0
                values[..., total] = values[..., parts] @ -row[parts]

    def closest(self, forecast: np.ndarray, variances: np.ndarray) -> np.ndarray:
        """The forecast (S, N) with its gaps closed, by least squares: each series moves by its variance."""
        largest = variances.max(axis=1, keepdims=True)
        variances = variances / np.where(largest > 0, largest, 1)
        variances[:, self.totals] += LEAST_VARIANCE
        pulls = [
            np.linalg.solve((self.signs * own) @ self.signs.T, gaps)
            for own, gaps in zip(variances, self.gaps(forecast), strict=True)
        ]
        return forecast - variances * (pulls @ self.signs)

    def possible(self, floor: np.ndarray, cap: np.ndarray) -> "TotalEquations":
        """The sums that can hold between these limits (N,). Where two cannot together, the first stays."""

        def can_hold(rows: list[int]) -> bool:
            anywhere = np.ones(len(floor))
            return TotalEquations(self.signs[rows])._least_moved(anywhere, anywhere, floor, cap) is not None

        every_row = list(range(len(self.signs)))
        if can_hold(every_row):
            return self
        kept: list[int] = []
        for row in every_row:
            if can_hold([*kept, row]):
                kept.append(row)
        return TotalEquations(self.signs[kept])

    def within(
        self, forecast: np.ndarray, usual: np.ndarray, floor: np.ndarray, cap: np.ndarray
    ) -> np.ndarray:
        """The forecast (S, N), between the limits (N,) and adding up, which must be `possible`.

        A series that passes a limit is held there, and the others make up for it by their `usual` errors.
        """
        result = forecast.copy()
        tolerance = ROUNDING * np.abs(forecast).max()
        held = np.zeros(forecast.shape, bool)
        for rounds in range(MOST_ROUNDS + 1):
            limited = result.clip(floor, cap)
            held |= limited != result
            result = limited
            apart = (np.abs(self.gaps(result)) > tolerance).any(axis=1)
            if not apart.any() or rounds == MOST_ROUNDS:
                break
            result[apart] = self.closest(result[apart], np.where(held, 0, usual**2)[apart])
        for slot in np.flatnonzero(apart):
            cost = 1 / (usual[slot] / (usual[slot].max() or 1) + 1e-6)
            moved = self._least_moved(forecast[slot], cost, floor, cap)
            result[slot] = (forecast[slot] if moved is None else moved).clip(floor, cap)
        return result

    def _least_moved(
        self, forecast: np.ndarray, cost: np.ndarray, floor: np.ndarray, cap: np.ndarray
    ) -> np.ndarray | None:
        """One slot's forecast (N,), moved at the least cost to add up within the limits, if it can."""
        start = forecast.clip(floor, cap)
        gaps = self.gaps(start)
        unit = np.abs(gaps).max() or 1  # the solver's tolerances are absolute
        room = np.concatenate([cap - start, start - floor]) / unit
        solved = linprog(
            np.tile(cost, 2),
            A_eq=np.hstack([self.signs, -self.signs]),
            b_eq=-gaps / unit,
            bounds=np.column_stack([np.zeros(len(room)), room]),
        )
        if not solved.success:
            return None
        up, down = np.split(solved.x, 2)
        return start + unit * (up - down)
