"""Bayesian regression per slot, learned day by day. `adaptive` and `GP` differ only in the prior of f.

    y(d, s) = f_s(x(d)) + b(d, s)' beta_s + noise(d)

y is scaled load less the level last seen, x the day's inputs and b the slot's own. Every f_s has the
same prior, so one filter serves all slots: it whitens y and b, and beta_s is a ridge regression on the
whitened columns (generalised least squares).
"""

import copy
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol, Self

import numpy as np
from scipy.linalg import solve_triangular

from hybridload.models.learned.features import FIRST_ROW, Features, Groups, Inputs
from hybridload.models.protocol import View

CHUNKS = (32, 32, 64, 128, 192)  # days learned at once; the last size repeats
UNMEASURED_LOAD, UNMEASURED_WEATHER = 1e6, 25.0  # factors on the noise variance

Scales = Mapping[str, float]


@dataclass(frozen=True)
class Projection:
    """What a filter expects of n new days, given those that it has absorbed."""

    mean: np.ndarray  # (n, columns), or zero
    covariance: np.ndarray  # (n, n), in units of the noise variance
    work: Any  # what `absorb` can reuse


class Filter(Protocol):
    """It replaces its state and never changes it in place, so a shallow copy is independent."""

    def project(self, day: Groups) -> Projection: ...

    def absorb(self, projection: Projection, whitener: np.ndarray, white: np.ndarray) -> None:
        """Condition on the days. `white` (n, columns) is `whitener` (n, n) times their surprise."""


@dataclass(frozen=True)
class Prior:
    slot: Scales  # standard deviations of beta_s by group, in units of the noise's
    noise: Scales  # factors on the noise variance, per unit of each group's first column
    half_life: float = np.inf  # days
    freedom: float = np.inf  # of the noise's Student t


def columns(groups: Groups, scales: Scales) -> np.ndarray:
    """The named groups side by side, each times its scale. One that the data lacks is left out."""
    return np.concatenate([groups[name] * scale for name, scale in scales.items() if name in groups], axis=-1)


class Learner:
    """Forecasts the day that begins `gap` slots after the origin, from the rows since `first`."""

    def __init__(self, view: View, features: Features, first: int, gap: int, shared: Filter, prior: Prior):
        self.features, self.gap, self._shared, self._prior = features, gap, shared, prior
        self.first = self._next = max(first, FIRST_ROW + gap // view.slots)
        self.errors: list[np.ndarray] = []  # (n, S) of y from row `first` on, each day's from earlier days
        self._gram: Any = 0.0  # (S, p + 1, p + 1) of the whitened b and y
        self._beta: Any = None  # (S, p)
        self._days = 0
        self._latest: tuple[Groups, Projection] | None = None
        self._learn_in_bulk(view, features.anchor)

    def continued(self, view: View, stop: int) -> Self:
        """A copy that has also learned the rows before `stop`."""
        other = copy.copy(self)
        other._shared, other.errors = copy.copy(self._shared), list(self.errors)
        other._learn_in_bulk(view, stop)
        return other

    def predict(self, view: View, row: int) -> tuple[Inputs, np.ndarray]:
        """The inputs of `row` and its forecast of y (1, S)."""
        # One day at a time, so that rounding does not depend on the day that a block began.
        while self._next < view.complete:
            self._learn(view, self._next + 1)
        inputs = self.features.inputs(view, row, row + 1, self.gap)
        self._latest = inputs.day, self._shared.project(inputs.day)
        return inputs, -self._residual(self._surprise(inputs, np.zeros((1, view.slots)), self._latest[1]))

    def _learn_in_bulk(self, view: View, stop: int) -> None:
        while self._next < stop:
            size = CHUNKS[min(len(self.errors), len(CHUNKS) - 1)]
            self._learn(view, min(self._next + size, stop))

    def _learn(self, view: View, stop: int) -> None:
        rows = np.arange(self._next, stop)
        inputs = self.features.inputs(view, self._next, stop, self.gap)
        if self._latest and all(np.array_equal(self._latest[0][k], v) for k, v in inputs.day.items()):
            projection = self._latest[1]
        else:
            projection = self._shared.project(inputs.day)
        surprise = self._surprise(inputs, self.features.scaled(view.load[rows]) - inputs.level, projection)
        noise = self._noise(view, rows, inputs.day)
        whitener = _whitener(projection.covariance + np.diag(noise))
        residual = whitener @ self._residual(surprise)
        self.errors.append(residual / np.diag(whitener)[:, None])
        if self._days and np.isfinite(freedom := self._prior.freedom):
            # The Student t's weights: a freak day counts for less.
            variance = self._residual(self._gram[None, :, -1])[0] / self._days
            size = (residual**2 / np.maximum(variance, 1e-12)).mean(axis=1)
            whitener = _whitener(projection.covariance + np.diag(noise * (freedom + size) / (freedom + 1)))
        white = whitener @ surprise.reshape(len(rows), -1)
        self._shared.absorb(projection, whitener, white)
        by_slot = white.reshape(surprise.shape).transpose(1, 0, 2)
        self._gram = self._gram + by_slot.transpose(0, 2, 1) @ by_slot
        ridge = self._gram[:, :-1, :-1] + np.eye(surprise.shape[2] - 1)
        self._beta = np.linalg.solve(ridge, self._gram[:, :-1, -1:])[..., 0]
        self._days += int(view.load_measured[rows].sum())
        self._next, self._latest = stop, None

    def _surprise(self, inputs: Inputs, y: np.ndarray, projection: Projection) -> np.ndarray:
        """b and y (n, S, p + 1), less what the filter expected of them."""
        values = np.concatenate([columns(inputs.slot, self._prior.slot), y[..., None]], axis=2)
        return (values.reshape(len(y), -1) - projection.mean).reshape(values.shape)

    def _residual(self, values: np.ndarray) -> np.ndarray:
        fitted = 0 if self._beta is None else np.einsum("nsp,sp->ns", values[..., :-1], self._beta)
        return values[..., -1] - fitted

    def _noise(self, view: View, rows: np.ndarray, day: Groups) -> np.ndarray:
        """Each day's noise variance. Forgetting is noise that grows with age, so the prior stays."""
        noise = 2 ** np.maximum((self.features.anchor - rows) / self._prior.half_life, -4)
        for name in (name for name in self._prior.noise if name in day):
            noise *= self._prior.noise[name] ** day[name][:, 0]
        noise[~view.load_measured[rows]] *= UNMEASURED_LOAD
        noise[~view.weather_measured[rows]] *= UNMEASURED_WEATHER
        return noise


def _whitener(covariance: np.ndarray) -> np.ndarray:
    """The inverse Cholesky factor: row i gives day i's standardised error, given the days before it."""
    return solve_triangular(np.linalg.cholesky(covariance), np.eye(len(covariance)), lower=True)
