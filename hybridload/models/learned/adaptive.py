"""`adaptive`: an additive model per slot, updated each day by a Kalman filter that forgets."""

from typing import Any

import numpy as np

from hybridload.config import Experiment
from hybridload.models.learned.days import Groups
from hybridload.models.learned.features import Features
from hybridload.models.learned.online import Learner, Prior, Projection, columns
from hybridload.models.learned.priors import PRIORS
from hybridload.models.learned.refitting import OnlineModel
from hybridload.models.protocol import View

HALF_LIVES_KEPT = 3
FREEDOM = 4.0
PRIOR = PRIORS["adaptive"]


class KalmanFilter:
    """f_s(x) = x' theta_s. The slots share x, and so the covariance of their coefficients."""

    def __init__(self) -> None:
        self._theta: Any = None  # (P, columns)
        self._covariance: Any = None  # (P, P)
        self._drifts: Any = None  # (P,) bool

    def project(self, day: Groups) -> Projection:
        fixed = columns(day, PRIOR["linear"])
        x = np.hstack([fixed, columns(day, PRIOR["drift"])])
        if self._theta is None:
            self._drifts = np.arange(x.shape[1]) >= fixed.shape[1]
            self._covariance = np.diag(1.0 - self._drifts)
        cross = x @ self._covariance
        return Projection(np.zeros(1) if self._theta is None else x @ self._theta, cross @ x.T, (x, cross))

    def absorb(
        self, projection: Projection, whitener: np.ndarray, white: np.ndarray, elapsed: np.ndarray
    ) -> None:
        x, cross = projection.work
        gain = whitener @ (cross + elapsed[:, None] * x * self._drifts)
        self._covariance = self._covariance - np.dot(gain.T, gain)
        np.einsum("ii->i", self._covariance)[self._drifts] += elapsed[-1]
        step = np.dot(gain.T, white)
        self._theta = step if self._theta is None else np.add(self._theta, step, out=step)


class Adaptive(OnlineModel):
    def __init__(self, experiment: Experiment, *settings: object) -> None:
        half_life = experiment.adaptive.half_life_days
        self._prior = Prior(PRIOR["slot"], PRIOR["drift"], PRIOR["noise"], half_life, FREEDOM)
        super().__init__(HALF_LIVES_KEPT * half_life, experiment.adaptive, *settings)

    def _learner(self, view: View, features: Features, gap: int) -> Learner:
        return Learner(view, features, self._first, gap, KalmanFilter(), self._prior)
