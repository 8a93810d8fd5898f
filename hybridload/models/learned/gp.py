"""`GP`: a Gaussian process over whole days, which learns most from the days most like the target."""

from typing import NamedTuple

import numpy as np

from hybridload.config import Experiment
from hybridload.models.learned.features import Features
from hybridload.models.learned.online import (
    Learner,
    MeanFunction,
    Prior,
    Projection,
    Residual,
    columns,
    drifting_columns,
)
from hybridload.models.learned.priors import Tables, tables_for
from hybridload.models.learned.refitting import OnlineModel
from hybridload.models.learned.target_days import Groups
from hybridload.models.protocol import View

FREEDOM = 2.0
CALM = 5.0
LOCAL_TERMS = ("weather", "season")
# Where the last load known is a day or more before the target, as time grows with the cube of the history.
DELAYED_HISTORY_DAYS = 1461


class LocalPoints(NamedTuple):
    """Some days, as one local term sees them."""

    amplitude: np.ndarray  # (n, columns): what varies
    place: np.ndarray  # (n, columns): what it varies with
    squared_length: np.ndarray  # (n,) of `place`


class KernelPoints(NamedTuple):
    """Some days, as the covariance sees them."""

    linear: np.ndarray  # (n, columns)
    local: list[LocalPoints]  # by term


class CholeskyPanel(NamedTuple):
    """Days that were absorbed together, and their rows of the Cholesky factor."""

    points: KernelPoints
    left: np.ndarray  # (n, earlier days): the rows left of the diagonal block
    inverse: np.ndarray  # (n, n): of the diagonal block
    white: np.ndarray  # (n, columns): the days' whitened surprise


class KernelFilter:
    """Exact conditioning: the Cholesky factor of the days' covariance grows a panel of rows at a time."""

    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        self._panels: list[CholeskyPanel] = []
        self._days = 0
        self._time = np.zeros(1)

    def project(self, day: Groups) -> Projection:
        fixed, drifting, local = self._columns(day)
        points = KernelPoints(np.hstack([fixed, drifting]), local)
        rows = np.empty((len(fixed), self._days))
        mean = np.zeros(1)
        done = 0
        for panel in self._panels:
            solved = (covariance(points, panel.points) - rows[:, :done] @ panel.left.T) @ panel.inverse.T
            rows[:, done : done + len(panel.white)] = solved
            mean = mean + np.dot(solved, panel.white)
            done += len(panel.white)
        own = covariance(points, KernelPoints(np.hstack([fixed, self._time * drifting]), local))
        return Projection(mean, own - rows @ rows.T, (fixed, drifting, local, rows))

    def absorb(
        self, projection: Projection, whitener: np.ndarray, white: np.ndarray, elapsed: np.ndarray
    ) -> None:
        fixed, drifting, local, rows = projection.work
        # A random walk's covariance with any later day is its own time.
        points = KernelPoints(np.hstack([fixed, (self._time + elapsed) * drifting]), local)
        self._panels = [*self._panels, CholeskyPanel(points, rows, whitener, white)]
        self._days = self._days + len(white)
        self._time = self._time + elapsed[-1]

    def mean_function(self, residual: Residual) -> MeanFunction:
        """The mean is a day's covariance with each absorbed day, times a weight that is found once."""
        weights = np.vstack([residual(panel.white) for panel in self._panels])  # (days, S)
        coefficients: np.ndarray | float = 0.0  # (columns, S): the linear term needs no more than these
        for panel in reversed(self._panels):  # back substitution
            earlier = panel.left.shape[1]
            own = weights[earlier : earlier + len(panel.white)]
            own[:] = panel.inverse.T @ own
            weights[:earlier] -= np.dot(panel.left.T, own)
            coefficients = coefficients + np.dot(panel.points.linear.T, own)
        by_term = zip(*(panel.points.local for panel in self._panels), strict=True)
        absorbed = [_joined(parts) for parts in by_term]

        def mean(day: Groups) -> np.ndarray:
            fixed, drifting, local = self._columns(day)
            local_covariance = sum(map(_local_covariance, local, absorbed))
            return np.hstack([fixed, drifting]) @ coefficients + local_covariance @ weights

        return mean

    def _columns(self, day: Groups) -> tuple[np.ndarray, np.ndarray, list[LocalPoints]]:
        """The columns with fixed coefficients, those with drifting ones, and each local term's."""
        local = []
        for term in LOCAL_TERMS:
            amplitude = columns(day, self._tables[f"{term}_amplitude"])
            place = columns(day, self._tables[f"{term}_distance"])
            local.append(LocalPoints(amplitude, place, (place**2).sum(axis=1)))
        return columns(day, self._tables["linear"]), drifting_columns(day, self._tables), local


def covariance(these: KernelPoints, those: KernelPoints) -> np.ndarray:
    """The linear term x'x*, plus each local term."""
    total = these.linear @ those.linear.T
    for ours, theirs in zip(these.local, those.local, strict=True):
        total += _local_covariance(ours, theirs)
    return total


def _local_covariance(these: LocalPoints, those: LocalPoints) -> np.ndarray:
    """a'a* (1 + r) exp(-r), where a is the amplitude and r the distance between places (Matern 3/2)."""
    squared = these.squared_length[:, None] + those.squared_length - 2 * these.place @ those.place.T
    r = np.sqrt(np.maximum(squared, 0))
    return (these.amplitude @ those.amplitude.T) * (1 + r) * np.exp(-r)


def _joined(parts: tuple[LocalPoints, ...]) -> LocalPoints:
    return LocalPoints(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))


class GaussianProcess(OnlineModel):
    def __init__(self, experiment: Experiment) -> None:
        super().__init__(experiment.gp.history_days, experiment.gp)

    def _learner(self, view: View, features: Features, gap: int) -> Learner:
        first = self._first
        if gap >= view.slots:
            first = max(first, features.anchor - DELAYED_HISTORY_DAYS)
        tables = tables_for("GP", gap, view.slots)
        prior = Prior(tables, freedom=FREEDOM, calm=CALM)
        return Learner(view, features, first, gap, KernelFilter(tables), prior)
