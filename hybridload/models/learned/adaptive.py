"""`adaptive`: an additive model per slot, updated each day by a Kalman filter that forgets."""

from typing import Any

import numpy as np

from hybridload.config import Experiment
from hybridload.models.learned import priors
from hybridload.models.learned.features import Groups
from hybridload.models.learned.online import Learner, Prior, Projection, columns
from hybridload.models.learned.refitting import OnlineModel
from hybridload.models.protocol import View

HALF_LIVES_KEPT = 3


class KalmanFilter:
    """f_s(x) = x' theta_s. The slots share x, and so the covariance of their coefficients."""

    def __init__(self) -> None:
        self._theta: Any = None  # (P, columns)
        self._covariance: Any = None  # (P, P)

    def project(self, day: Groups) -> Projection:
        x = columns(day, priors.ADAPTIVE_DAY)
        if self._theta is None:
            self._covariance = np.eye(x.shape[1])
            return Projection(np.zeros(1), x @ x.T, x)
        cross = x @ self._covariance
        return Projection(x @ self._theta, cross @ x.T, cross)

    def absorb(self, projection: Projection, whitener: np.ndarray, white: np.ndarray) -> None:
        gain = whitener @ projection.work
        self._covariance = self._covariance - np.dot(gain.T, gain)
        step = np.dot(gain.T, white)
        self._theta = step if self._theta is None else np.add(self._theta, step, out=step)


class Adaptive(OnlineModel):
    def __init__(self, experiment: Experiment, *settings: object) -> None:
        half_life = experiment.adaptive.half_life_days
        self._prior = Prior(priors.ADAPTIVE_SLOT, priors.NOISE, half_life=half_life)
        super().__init__(HALF_LIVES_KEPT * half_life, experiment.adaptive, *settings)

    def _learner(self, view: View, gap: int) -> Learner:
        return Learner(view, self._features, self._first, gap, KalmanFilter(), self._prior)
