"""Bayesian regression per slot, learned day by day. `adaptive` and `GP` differ only in the prior of f.

    y(d, s) = f_s(x(d)) + a(d)' w_s(d) + b(d, s)' beta_s + noise(d)

y is scaled load less the level last seen, x the day's inputs and b the slot's own. Every f_s has the
same prior, so one filter serves all slots: it whitens y and b, and beta_s is a ridge regression on the
whitened columns (generalised least squares). The coefficients w_s are random walks, on a clock that runs
faster after large errors: so a break in habits is learned in days.
"""

import copy
from dataclasses import dataclass
from typing import Any, Protocol, Self

import numpy as np
from scipy.linalg import lapack
from scipy.signal import lfilter

from hybridload.models.learned.days import Groups
from hybridload.models.learned.features import FIRST_ROW, Features, Inputs
from hybridload.models.learned.priors import Scales
from hybridload.models.protocol import View

CHUNKS = (32, 32, 64, 128, 192)  # days learned at once; the last size repeats
UNMEASURED_LOAD, UNMEASURED_WEATHER = 1e6, 25.0  # factors on the noise variance
UNREST_DAYS = 3.0  # how long large errors keep the clock fast
CALM = 2.0  # mean squared errors up to this many times the usual leave it alone
HASTE = 50.0  # days on the clock for each unit above that
MOST_UNREST = 30.0


@dataclass(frozen=True)
class Projection:
    """What a filter expects of n new days, given those that it has absorbed."""

    mean: np.ndarray  # (n, columns), or zero
    covariance: np.ndarray  # (n, n), in units of the noise variance, were nothing to drift
    work: Any  # what `absorb` can reuse


class Filter(Protocol):
    """It replaces its state and never changes it in place, so a shallow copy is independent."""

    def project(self, day: Groups) -> Projection: ...

    def absorb(
        self, projection: Projection, whitener: np.ndarray, white: np.ndarray, elapsed: np.ndarray
    ) -> None:
        """Condition on the days. `white` (n, columns) is `whitener` (n, n) times their surprise.

        `elapsed` (n,) is the time on the drift's clock from the last day absorbed to each of these.
        """


@dataclass(frozen=True)
class Prior:
    slot: Scales  # standard deviations of beta_s by group, in units of the noise's
    drift: Scales  # likewise, of a day's step of w_s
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
        self._unrest = 0.0  # the recent mean of squared standardised errors
        self._asked: dict[int, tuple[bytes, Inputs, Projection]] = {}  # by row: what `predict` saw and found
        self._learn_in_bulk(view, features.anchor)

    def continued(self, view: View, stop: int) -> Self:
        """A copy that has also learned the rows before `stop`."""
        other = copy.copy(self)
        other._shared, other.errors, other._asked = copy.copy(self._shared), list(self.errors), {}
        other._learn_in_bulk(view, stop)
        return other

    def predict(self, view: View, row: int) -> tuple[Inputs, np.ndarray]:
        """The inputs of `row` and its forecast of y (1, S)."""
        # One day at a time, so that rounding does not depend on the day that a block began.
        while self._next < view.complete:
            self._learn(view, self._next + 1)
        inputs = self.features.inputs(view, row, row + 1, self.gap)
        projection = self._shared.project(inputs.day)
        if row == view.complete or view.weather != "forecast":
            self._asked[row] = self._unsettled(view, row), inputs, projection
        return inputs, -self._residual(self._surprise(inputs, np.zeros((1, view.slots)), projection))

    def _learn_in_bulk(self, view: View, stop: int) -> None:
        while self._next < stop:
            size = CHUNKS[min(len(self.errors), len(CHUNKS) - 1)]
            self._learn(view, min(self._next + size, stop))

    def _learn(self, view: View, stop: int) -> None:
        rows = np.arange(self._next, stop)
        inputs, projection = self._projected(view, stop)
        y = self.features.scale.scaled(view.load[rows]) - inputs.level
        surprise, noise = self._surprise(inputs, y, projection), self._noise(view, rows, inputs.day)
        drifting = columns(inputs.day, self._prior.drift)

        def whitening(noise: np.ndarray, elapsed: np.ndarray) -> np.ndarray:
            drift = drifting @ drifting.T * np.minimum.outer(elapsed, elapsed)
            return _whitener(projection.covariance + drift + np.diag(noise))

        elapsed = np.arange(1.0, len(rows) + 1)
        whitener = whitening(noise, elapsed)
        residual = whitener @ self._residual(surprise)
        self.errors.append(residual / np.diag(whitener)[:, None])
        if self._days and np.isfinite(freedom := self._prior.freedom):
            variance = self._residual(self._gram[None, :, -1])[0] / self._days
            size = (residual**2 / np.maximum(variance, 1e-12)).mean(axis=1)
            # The Student t's weights: a freak day counts for less.
            elapsed = self._clock(size)
            whitener = whitening(noise * (freedom + size) / (freedom + 1), elapsed)
        white = whitener @ surprise.reshape(len(rows), -1)
        self._shared.absorb(projection, whitener, white, elapsed)
        by_slot = white.reshape(surprise.shape).transpose(1, 0, 2)
        self._gram = self._gram + by_slot.transpose(0, 2, 1) @ by_slot
        ridge = self._gram[:, :-1, :-1] + np.eye(surprise.shape[2] - 1)
        self._beta = np.linalg.solve(ridge, self._gram[:, :-1, -1:])[..., 0]
        self._days += int(view.load_measured[rows].sum())
        self._next = stop

    def _projected(self, view: View, stop: int) -> tuple[Inputs, Projection]:
        """The next rows. Where they are the day that was forecast, and unchanged, that work is reused."""
        seen, inputs, projection = self._asked.pop(self._next, (b"", None, None))
        if inputs is None or projection is None or seen != self._unsettled(view, self._next):
            inputs = self.features.inputs(view, self._next, stop, self.gap)
        elif not self.gap:
            return inputs, projection
        return inputs, self._shared.project(inputs.day)

    def _unsettled(self, view: View, row: int) -> bytes:
        """What the inputs of `row` draw on that may have changed since its origin."""
        known = row * view.slots - self.gap
        parts = [each.ravel()[known - view.slots : known] for each in (view.load, *view.past_inputs.values())]
        parts += [values[known // view.slots : row + 1] for values in view.inputs.values()]
        return b"".join(part.tobytes() for part in parts)

    def _clock(self, size: np.ndarray) -> np.ndarray:
        """The drift's time (n,) of each new day, from the squared errors of the days before it."""
        keep = 1 - 1 / UNREST_DAYS
        unrest = lfilter([1 - keep], [1, -keep], np.minimum(size, MOST_UNREST), zi=[keep * self._unrest])[0]
        before, self._unrest = np.r_[self._unrest, unrest[:-1]], float(unrest[-1])
        return np.cumsum(1 + HASTE * np.maximum(before - CALM, 0))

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
    return lapack.dtrtri(np.linalg.cholesky(covariance), lower=True)[0]
