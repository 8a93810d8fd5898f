"""`adaptive`: an additive model per slot, updated each day by a Kalman filter that forgets."""

from typing import Any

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

HALF_LIVES_KEPT = 3
FREEDOM = 4.0


class KalmanFilter:
    """f_s(x) = x' theta_s. The slots share x, and so the covariance of their coefficients."""

    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        self._theta: Any = None  # (P, columns)
        self._covariance: Any = None  # (P, P)
        self._drifts: Any = None  # (P,) bool

    def project(self, day: Groups) -> Projection:
        fixed = columns(day, self._tables["linear"])
        x = np.hstack([fixed, drifting_columns(day, self._tables)])
        if self._theta is None:
            self._drifts = np.arange(x.shape[1]) >= fixed.shape[1]
            self._covariance = np.diag(1.0 - self._drifts)
        cross = x @ self._covariance
        return Projection(np.zeros(1) if self._theta is None else x @ self._theta, cross @ x.T, (x, cross))

    def absorb(
        self, projection: Projection, whitener: np.ndarray, white: np.ndarray, elapsed: np.ndarray
    ) -> None:
        x, cross = projection.work
        cross = cross.copy()
        cross[:, self._drifts] += elapsed * x[:, self._drifts]
        gain = whitener @ cross
        self._covariance = self._covariance - np.dot(gain.T, gain)
        np.einsum("ii->i", self._covariance)[self._drifts] += elapsed[-1]
        step = np.dot(gain.T, white)
        self._theta = step if self._theta is None else np.add(self._theta, step, out=step)

    def mean_function(self, residual: Residual) -> MeanFunction:
        coefficients = residual(self._theta)  # (P, S)

        def mean(day: Groups) -> np.ndarray:
            x = np.hstack([columns(day, self._tables["linear"]), drifting_columns(day, self._tables)])
            return x @ coefficients

        return mean


class Adaptive(OnlineModel):
    calm = 2.0  # of the learned models, this one is the quickest to believe in a break

    learner = Learner

    def __init__(self, experiment: Experiment, *settings: object) -> None:
        self._half_life = experiment.adaptive.half_life_days
        super().__init__(HALF_LIVES_KEPT * self._half_life, experiment.adaptive, *settings)

    def _learner(self, view: View, features: Features, gap: int) -> Learner:
        tables = tables_for("adaptive", gap, view.slots)
        prior = Prior(tables, self._half_life, FREEDOM, self.calm)
        return self.learner(view, features, self._first, gap, KalmanFilter(tables), prior)
