"""`GP`: a Gaussian process over whole days, which learns most from the days most like the target."""

import numpy as np

from hybridload.config import Experiment
from hybridload.models.learned.features import Features
from hybridload.models.learned.online import Learner, Prior, Projection, columns, drifting_columns
from hybridload.models.learned.priors import Tables, tables_for
from hybridload.models.learned.refitting import OnlineModel
from hybridload.models.learned.target_days import Groups
from hybridload.models.protocol import View

FREEDOM = 2.0
CALM = 5.0
LOCAL_TERMS = ("weather", "season")
FAR_HISTORY_DAYS = 1461  # beyond the first day ahead, as time grows with the cube of the history


class KernelFilter:
    """Exact conditioning: the Cholesky factor of the days' covariance grows a panel of rows at a time."""

    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        # Per panel: its days' points, its rows left of the diagonal block, that block's inverse, its `white`.
        self._panels: list[tuple[list[np.ndarray], np.ndarray, np.ndarray, np.ndarray]] = []
        self._days = 0
        self._time = np.zeros(1)

    def project(self, day: Groups) -> Projection:
        linear = columns(day, self._tables["linear"])
        drifting = drifting_columns(day, self._tables)
        points = [np.hstack([linear, drifting])]
        points += [
            columns(day, self._tables[f"{term}_{part}"])
            for term in LOCAL_TERMS
            for part in ("amplitude", "distance")
        ]
        rows = np.empty((len(linear), self._days))
        mean = np.zeros(1)
        done = 0
        for earlier, left, inverse, white in self._panels:
            solved = (covariance(points, earlier) - rows[:, :done] @ left.T) @ inverse.T
            rows[:, done : done + len(inverse)] = solved
            mean = mean + np.dot(solved, white)
            done += len(inverse)
        own = covariance(points, [np.hstack([linear, self._time * drifting]), *points[1:]])
        return Projection(mean, own - rows @ rows.T, (linear, drifting, points[1:], rows))

    def absorb(
        self, projection: Projection, whitener: np.ndarray, white: np.ndarray, elapsed: np.ndarray
    ) -> None:
        linear, drifting, local, rows = projection.work
        # A random walk's covariance with any later day is its own time.
        points = [np.hstack([linear, (self._time + elapsed) * drifting]), *local]
        self._panels = [*self._panels, (points, rows, whitener, white)]
        self._days = self._days + len(white)
        self._time = self._time + elapsed[-1]


def covariance(these: list[np.ndarray], those: list[np.ndarray]) -> np.ndarray:
    """x'x* plus, for each local term, a'a* (1 + r) exp(-r) with r = |z - z*| (Matern 3/2)."""
    total = these[0] @ those[0].T
    for a, z, other_a, other_z in zip(these[1::2], these[2::2], those[1::2], those[2::2], strict=True):
        squared = (z**2).sum(axis=1)[:, None] + (other_z**2).sum(axis=1) - 2 * z @ other_z.T
        r = np.sqrt(np.maximum(squared, 0))
        total += (a @ other_a.T) * (1 + r) * np.exp(-r)
    return total


class GaussianProcess(OnlineModel):
    def __init__(self, experiment: Experiment) -> None:
        super().__init__(experiment.gp.history_days, experiment.gp)

    def _learner(self, view: View, features: Features, gap: int) -> Learner:
        first = self._first if gap < view.slots else max(self._first, features.anchor - FAR_HISTORY_DAYS)
        tables = tables_for("GP", gap, view.slots)
        prior = Prior(tables, freedom=FREEDOM, calm=CALM)
        return Learner(view, features, first, gap, KernelFilter(tables), prior)
