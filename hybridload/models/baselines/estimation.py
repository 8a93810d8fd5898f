"""Least squares inside bounds, started from a fit to the history before a fixed calendar day.

Starting from yesterday's estimate would tie a forecast to the day on which its block began. The
anchor's estimate and curvature depend on the data alone, and are as good a start.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

# Converged: the estimates are within this many standard errors of the minimum.
TOLERANCE = 0.05
MIN_CURVATURE_ERROR = 0.04
NEWTON_STEPS = 12
TINY = 1e-300


class SeriesModel(ABC):
    """A time series model of one series, as a function of k parameters."""

    size: int  # how many errors are summed
    bounds: np.ndarray  # (2, k)
    starts: np.ndarray  # (any, k)
    _filtered: bytes | None = None

    def squares(self, parameters: np.ndarray) -> float:
        """The sum of squared one-step errors."""
        self._filter_once(parameters)
        return self._squares

    @abstractmethod
    def gradient(self, parameters: np.ndarray) -> np.ndarray:
        """Of `squares`, (k,). Cheaper just after `squares` of the same parameters."""

    @abstractmethod
    def forecast(self, parameters: np.ndarray, steps: int) -> np.ndarray: ...

    @abstractmethod
    def _filter(self, parameters: np.ndarray) -> float:
        """Find and keep the one-step errors, and return their sum of squares."""

    def _filter_once(self, parameters: np.ndarray) -> None:
        if parameters.tobytes() != self._filtered:
            self._squares = self._filter(parameters)
            self._filtered = parameters.tobytes()


@dataclass(frozen=True)
class AnchorEstimate:
    parameters: np.ndarray  # (k,)
    hessian: np.ndarray  # (k, k) of the log of the sum of squares, positive definite


def search(model: SeriesModel) -> AnchorEstimate:
    """Estimate from the best of the model's own starts."""
    starts = np.clip(model.starts, *model.bounds)
    best = _descend(model, min(starts, key=lambda start: _loss(model, start)))
    slope = _slope(model, best)
    hessian = np.zeros((len(best), len(best)))
    for index, unit in enumerate(np.eye(len(best))):
        step = 1e-6 if best[index] <= model.bounds[:, index].mean() else -1e-6
        hessian[index] = (_slope(model, best + step * unit) - slope) / step
    values, vectors = np.linalg.eigh((hessian + hessian.T) / 2)
    return AnchorEstimate(best, (vectors * np.maximum(np.abs(values), 1e-4)) @ vectors.T)


def refine(model: SeriesModel, anchor: AnchorEstimate) -> np.ndarray:
    """Projected Newton steps from the anchor, whose Hessian is kept up to date by BFGS."""
    low, high = model.bounds
    hessian = anchor.hessian
    point = np.clip(anchor.parameters, low, high)
    loss = _loss(model, point)
    slope = _slope(model, point)
    for _ in range(NEWTON_STEPS):
        free = ~(((point <= low) & (slope >= 0)) | ((point >= high) & (slope <= 0)))
        step = np.zeros(len(point))
        step[free] = -np.linalg.solve(hessian[np.ix_(free, free)], slope[free])
        trial = np.clip(point + step, low, high)
        promised = abs(slope @ step) / 2
        length = np.sqrt(promised * model.size)  # in standard errors
        if length < TOLERANCE:
            return trial
        new_loss = _loss(model, trial)
        if new_loss >= loss:
            break
        # A step falls short by the share by which its curvature was wrong, and so does its gain.
        if length * max(abs((loss - new_loss) / promised - 1), MIN_CURVATURE_ERROR) < TOLERANCE:
            return trial
        new_slope = _slope(model, trial)
        moved = trial - point
        change = new_slope - slope
        if moved @ change > 0:
            expected = hessian @ moved
            hessian = hessian + np.outer(change, change) / (moved @ change)
            hessian -= np.outer(expected, expected) / (moved @ expected)
        point = trial
        loss = new_loss
        slope = new_slope
    return _descend(model, point)


def _descend(model: SeriesModel, start: np.ndarray) -> np.ndarray:
    """L-BFGS-B, which is slower than Newton steps but needs no good start."""
    if not len(start):
        return start
    unit = 0.05  # its first trial step has length one: in these units, that stays near the start

    def scaled(point: np.ndarray) -> tuple[float, np.ndarray]:
        return _loss(model, point * unit), _slope(model, point * unit) * unit

    options = {"ftol": 0.01 * TOLERANCE**2 / model.size, "gtol": 1e-8, "maxcor": 20, "maxiter": 300}
    bounds = model.bounds.T / unit
    found = minimize(scaled, start / unit, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    return np.clip(found.x * unit, *model.bounds)


def _loss(model: SeriesModel, parameters: np.ndarray) -> float:
    """The log of the sum of squares, whose curvature depends on neither the unit nor the length."""
    total = model.squares(parameters)
    return float(np.log(total + TINY if total < 1 / TINY else 1 / TINY))


def _slope(model: SeriesModel, parameters: np.ndarray) -> np.ndarray:
    total = model.squares(parameters)
    if not total < 1 / TINY:  # the recursion exploded
        return np.zeros(len(parameters))
    return model.gradient(parameters) / (total + TINY)
