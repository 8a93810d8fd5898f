"""Bayesian regression per slot, learned day by day. `adaptive` and `GP` differ only in the prior of f.

    y(d, s) = f_s(x(d)) + a(d)' w_s(d) + b(d, s)' beta_s + noise(d)

y is scaled load less the level last seen, x the day's inputs and b the slot's own. Every f_s has the
same prior, so one filter serves all slots: it whitens y and b, and beta_s is a ridge regression on the
whitened columns (generalised least squares). The coefficients w_s are random walks. Some step every
day, and others by a clock that only runs after large errors: so a break in habits is learned in days.
"""

import copy
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Protocol, Self

import numpy as np
from scipy.linalg import lapack

from hybridload.models.learned.coefficient_drift import CoefficientDrift
from hybridload.models.learned.features import FIRST_ROW, FeatureGroups, Features
from hybridload.models.learned.later_days import first_row_needed, later_days, with_past_inputs_continued
from hybridload.models.learned.priors import Scales, Tables
from hybridload.models.learned.target_days import Groups, TargetDays
from hybridload.models.protocol import View

CHUNKS = (32, 32, 64, 128, 192)  # days learned at once; the last size repeats
DRIFTS = ("drift", "break")
SHOCK = 4.0  # standard deviations of the noise
UNMEASURED_LOAD = 1e6  # factors on the noise variance
UNMEASURED_WEATHER = 25.0

# From the filter's columns (n, columns), which are b and y of each slot, to y - b' beta (n, S).
Residual = Callable[[np.ndarray], np.ndarray]
# From the inputs of n days to the residual (n, S) that is expected of them.
MeanFunction = Callable[[Groups], np.ndarray]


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

        `elapsed` (n, drifting columns) is each one's time from the last day absorbed to each of these.
        """

    def mean_function(self, residual: Residual) -> MeanFunction:
        """The `residual` of `project`'s mean, as a function that is far cheaper to call than `project`."""


@dataclass(frozen=True)
class Prior:
    tables: Tables
    half_life: float = np.inf  # days
    freedom: float = np.inf  # of the noise's Student t
    calm: float = np.inf  # recent squared errors up to this many times the usual leave the clock alone


def columns(groups: Groups, scales: Scales) -> np.ndarray:
    """The named groups side by side, each times its scale. One that the data lacks is left out."""
    return np.concatenate([groups[name] * scale for name, scale in scales.items() if name in groups], axis=-1)


def drifting_columns(day: Groups, tables: Tables) -> np.ndarray:
    return np.hstack([columns(day, tables[name]) for name in DRIFTS])


class Learner:
    """Learns, from the rows since `first`, to forecast the day that begins `gap` slots after the origin."""

    def __init__(self, view: View, features: Features, first: int, gap: int, shared: Filter, prior: Prior):
        self.features = features
        self.gap = gap
        self._shared = shared
        self._prior = prior
        self.first = self._next = max(first, FIRST_ROW + gap // view.slots)
        self.errors: list[np.ndarray] = []  # (n, S) of y from row `first` on, each day's from earlier days
        self._gram: Any = 0.0  # (S, p + 1, p + 1) of the whitened b and y
        self._beta: Any = None  # (S, p)
        self._days = 0
        self._clock = CoefficientDrift(prior.calm)
        self._cached: dict[int, tuple[bytes, int, FeatureGroups, Projection]] = {}
        self._learn_in_bulk(view, features.anchor)

    def continued(self, view: View, stop: int) -> Self:
        """A copy that has also learned the rows before `stop`."""
        other = copy.copy(self)
        other._shared = copy.copy(self._shared)
        other.errors = list(self.errors)
        other._cached = {}
        other._learn_in_bulk(view, stop)
        return other

    def forecast(self, view: View) -> np.ndarray:
        """The load (horizon, S) of the target days, after learning the days that have ended."""
        # One day at a time, so that rounding does not depend on the day that a block began.
        while self._next < view.complete:
            self._learn(view, self._next + 1)
        scale = self.features.scale
        shock = self._shock(view)
        carried = 0.0
        if shock is not None:
            # The model has learned how fast small surprises fade. Nothing says that this one will.
            load = view.load.copy()
            last_day = load.ravel()[view.known - view.slots : view.known]
            last_day[:] = scale.unscaled(scale.scaled(last_day) - shock)
            view = replace(view, load=load)
            carried = np.median(shock[view.slots // 2 :])
        inputs, y = self._predict(view, view.target)
        curves = inputs.level + self._corrected(inputs, y)
        if view.horizon > 1:
            later = self._later_days(view, scale.unscaled(curves[0]))
            curves = np.vstack([curves, scale.scaled(later)])
        return scale.unscaled(curves + carried)

    def _predict(self, view: View, row: int) -> tuple[FeatureGroups, np.ndarray]:
        """The inputs of `row` and its forecast of y (1, S), from the days learned so far."""
        inputs, projection = self._projected(view, row)
        return inputs, -self._residual(self._surprise(inputs, np.zeros((1, view.slots)), projection))

    def _corrected(self, inputs: FeatureGroups, y: np.ndarray) -> np.ndarray:
        """The forecast of y (1, S), with whatever a subclass adds to the regression's."""
        return y

    def _later_days(self, view: View, first_day: np.ndarray) -> np.ndarray:
        """The load (horizon - 1, S) after the first day. What needs no load is found once for all days."""
        view = with_past_inputs_continued(view)
        first = first_row_needed(view)
        all_days = TargetDays(view, first, view.target + view.horizon, self.gap)
        day_groups, slot_groups = self.features.without_load(all_days)
        mean = self._shared.mean_function(lambda values: self._residual(_by_slot(values, view.slots)))

        def forecast_day(assumed: View, row: int) -> np.ndarray:
            day = {name: values[row - first, None] for name, values in day_groups.items()}
            slot = {name: values[row - first, None] for name, values in slot_groups.items()}
            inputs = self.features.with_load(TargetDays(assumed, row, row + 1, self.gap), day, slot)
            y = mean(inputs.day) + self._slot_effects(columns(inputs.slot, self._prior.tables["slot"]))
            return self.features.scale.unscaled(inputs.level + self._corrected(inputs, y))[0]

        return later_days(view, first_day, forecast_day)

    def _shock(self, view: View) -> np.ndarray | None:
        """The last 24 hours' excess, if most of the last 12 lay far to one side of their forecast."""
        if not self._days or not view.load_measured[-1]:
            return None
        if view.calendar.holiday[(view.known - 1) // view.slots]:  # its surprise ends with it
            return None
        errors = self.errors[-1][-1]
        spread = np.sqrt(self._variance())
        part = view.known % view.slots
        if part:
            inputs, y = self._predict(view, view.complete)
            today = self.features.scale.scaled(view.load[view.complete, :part]) - (inputs.level + y)[0, :part]
            errors = np.concatenate([errors[part:], today])
        size = abs(np.median(errors[view.slots // 2 :])) / spread.mean() / np.sqrt(max(self._clock.usual, 1))
        return errors * (1 - SHOCK / size) if size > SHOCK else None

    def _variance(self) -> np.ndarray:
        """Of each slot's noise, (S,)."""
        return np.maximum(self._residual(self._gram[None, :, -1])[0] / self._days, 1e-12)

    def _learn_in_bulk(self, view: View, stop: int) -> None:
        while self._next < stop:
            size = CHUNKS[min(len(self.errors), len(CHUNKS) - 1)]
            self._learn(view, min(self._next + size, stop))

    def _learn(self, view: View, stop: int) -> None:
        rows = np.arange(self._next, stop)
        if len(rows) == 1:
            inputs, projection = self._projected(view, self._next)
        else:
            inputs = self.features.inputs(view, self._next, stop, self.gap)
            projection = self._shared.project(inputs.day)
        y = self.features.scale.scaled(view.load[rows]) - inputs.level
        surprise = self._surprise(inputs, y, projection)
        noise = self._noise(view, rows, inputs.day)
        daily, sudden = (columns(inputs.day, self._prior.tables[name]) for name in DRIFTS)
        days = np.arange(1.0, len(rows) + 1)
        covariance = projection.covariance + daily @ daily.T * np.minimum.outer(days, days)
        whitener = _whitener(covariance + np.diag(noise))
        unrest = np.zeros(len(rows))
        residual = whitener @ self._residual(surprise)
        self.errors.append(residual / np.diag(whitener)[:, None])
        if self._days and np.isfinite(freedom := self._prior.freedom):
            size = (residual**2 / self._variance()).mean(axis=1)
            self._clock, unrest = self._clock.after(size, inputs.day)
            # The Student t's weights: a freak day counts for less.
            covariance += np.diag(noise * (freedom + size) / (freedom + 1))
            whitener = _whitener(covariance + sudden @ sudden.T * np.minimum.outer(unrest, unrest))
        white = whitener @ surprise.reshape(len(rows), -1)
        elapsed = np.column_stack([days, unrest]).repeat([daily.shape[1], sudden.shape[1]], axis=1)
        self._shared.absorb(projection, whitener, white, elapsed)
        by_slot = white.reshape(surprise.shape).transpose(1, 0, 2)
        self._gram = self._gram + by_slot.transpose(0, 2, 1) @ by_slot
        ridge = self._gram[:, :-1, :-1] + np.eye(surprise.shape[2] - 1)
        self._beta = np.linalg.solve(ridge, self._gram[:, :-1, -1:])[..., 0]
        self._days += int(view.load_measured[rows].sum())
        self._next = stop

    def _projected(self, view: View, row: int) -> tuple[FeatureGroups, Projection]:
        """One day's inputs and projection, cached: they are needed to forecast it, and again to learn it."""
        seen = self._unsettled(view, row)
        before, learned, inputs, projection = self._cached.get(row, (b"", 0, None, None))
        if inputs is None or seen != before:
            inputs = self.features.inputs(view, row, row + 1, self.gap)
            projection = None
        if projection is None or learned != self._next:
            projection = self._shared.project(inputs.day)
        self._cached = {day: kept for day, kept in self._cached.items() if day >= self._next}
        self._cached[row] = seen, self._next, inputs, projection
        return inputs, projection

    def _unsettled(self, view: View, row: int) -> bytes:
        """What the inputs of `row` draw on that may have changed since its origin."""
        known = row * view.slots - self.gap
        parts = [each.ravel()[known - view.slots : known] for each in (view.load, *view.past_inputs.values())]
        parts += [values[known // view.slots : row + 1] for values in view.inputs.values()]
        return b"".join(part.tobytes() for part in parts)

    def _surprise(self, inputs: FeatureGroups, y: np.ndarray, projection: Projection) -> np.ndarray:
        """b and y (n, S, p + 1), less what the filter expected of them."""
        values = np.concatenate([columns(inputs.slot, self._prior.tables["slot"]), y[..., None]], axis=2)
        return (values.reshape(len(y), -1) - projection.mean).reshape(values.shape)

    def _residual(self, values: np.ndarray) -> np.ndarray:
        """y - b' beta (n, S), from b and y (n, S, p + 1)."""
        return values[..., -1] - self._slot_effects(values[..., :-1])

    def _slot_effects(self, b: np.ndarray) -> np.ndarray:
        """b' beta (n, S), from the slots' own inputs (n, S, p)."""
        if self._beta is None:
            return np.zeros(b.shape[:2])
        return np.einsum("nsp,sp->ns", b, self._beta)

    def _noise(self, view: View, rows: np.ndarray, day: Groups) -> np.ndarray:
        """Each day's noise variance. Forgetting is noise that grows with age, so the prior stays."""
        noise = 2 ** np.maximum((self.features.anchor - rows) / self._prior.half_life, -4)
        for name in (name for name in self._prior.tables["noise"] if name in day):
            noise *= self._prior.tables["noise"][name] ** day[name][:, 0]
        noise[~view.load_measured[rows]] *= UNMEASURED_LOAD
        noise[~view.weather_measured[rows]] *= UNMEASURED_WEATHER
        return noise


def _by_slot(values: np.ndarray, slots: int) -> np.ndarray:
    """The filter's columns (n, columns) as b and y (n, S, p + 1)."""
    return values.reshape(len(values), slots, -1)


def _whitener(covariance: np.ndarray) -> np.ndarray:
    """The inverse Cholesky factor: row i gives day i's standardised error, given the days before it."""
    return lapack.dtrtri(np.linalg.cholesky(covariance), lower=True)[0]
