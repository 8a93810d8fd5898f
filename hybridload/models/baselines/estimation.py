"""Least squares inside bounds, started from a fit to the history before a fixed calendar day.

Starting from yesterday's estimate would tie a forecast to the day on which its block began. The
anchor's estimate and curvature depend on the data alone, and are as good a start.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.optimize import minimize

# Converged: the estimates are within this many standard errors of the minimum.
TOLERANCE = 0.05
MIN_CURVATURE_ERROR = 0.04
NEWTON_STEPS = 12
TINY = 1e-300


class LeastSquaresProblem(Protocol):
    """The sum of squared one-step errors of one series, as a function of k parameters."""

    size: int  # how many errors are summed
    bounds: np.ndarray  # (2, k)
    starts: np.ndarray  # (any, k)

    def squares(self, parameters: np.ndarray) -> float: ...

    def gradient(self, parameters: np.ndarray) -> np.ndarray:
        """Of `squares`, (k,). Cheaper just after `squares` of the same parameters."""
        ...


@dataclass(frozen=True)
class AnchorEstimate:
    parameters: np.ndarray  # (k,)
    hessian: np.ndarray  # (k, k) of the log of the sum of squares, positive definite


def search(problem: LeastSquaresProblem) -> AnchorEstimate:
    """Estimate from the best of the problem's own starts."""
    starts = np.clip(problem.starts, *problem.bounds)
    best = _descend(problem, min(starts, key=lambda start: _loss(problem, start)))
    slope = _slope(problem, best)
    hessian = np.zeros((len(best), len(best)))
    for index, unit in enumerate(np.eye(len(best))):
        step = 1e-6 if best[index] <= problem.bounds[:, index].mean() else -1e-6
        hessian[index] = (_slope(problem, best + step * unit) - slope) / step
    values, vectors = np.linalg.eigh((hessian + hessian.T) / 2)
    return AnchorEstimate(best, (vectors * np.maximum(np.abs(values), 1e-4)) @ vectors.T)


def refine(problem: LeastSquaresProblem, anchor: AnchorEstimate) -> np.ndarray:
    """Projected Newton steps from the anchor, whose Hessian is kept up to date by BFGS."""
    low, high = problem.bounds
    hessian = anchor.hessian
    point = np.clip(anchor.parameters, low, high)
    loss = _loss(problem, point)
    slope = _slope(problem, point)
    for _ in range(NEWTON_STEPS):
        free = ~(((point <= low) & (slope >= 0)) | ((point >= high) & (slope <= 0)))
        step = np.zeros(len(point))
        step[free] = -np.linalg.solve(hessian[np.ix_(free, free)], slope[free])
        trial = np.clip(point + step, low, high)
        promised = abs(slope @ step) / 2
        length = np.sqrt(promised * problem.size)  # in standard errors
        if length < TOLERANCE:
            return trial
        new_loss = _loss(problem, trial)
        if new_loss >= loss:
            break
        # A step falls short by the share by which its curvature was wrong, and so does its gain.
        if length * max(abs((loss - new_loss) / promised - 1), MIN_CURVATURE_ERROR) < TOLERANCE:
            return trial
        new_slope = _slope(problem, trial)
        moved = trial - point
        change = new_slope - slope
        if moved @ change > 0:
            expected = hessian @ moved
            hessian = hessian + np.outer(change, change) / (moved @ change)
            hessian -= np.outer(expected, expected) / (moved @ expected)
        point = trial
        loss = new_loss
        slope = new_slope
    return _descend(problem, point)


def _descend(problem: LeastSquaresProblem, start: np.ndarray) -> np.ndarray:
    """L-BFGS-B, which is slower than Newton steps but needs no good start."""
    if not len(start):
        return start
    unit = 0.05  # its first trial step has length one: in these units, that stays near the start

    def scaled(point: np.ndarray) -> tuple[float, np.ndarray]:
        return _loss(problem, point * unit), _slope(problem, point * unit) * unit

    options = {"ftol": 0.01 * TOLERANCE**2 / problem.size, "gtol": 1e-8, "maxcor": 20, "maxiter": 300}
    bounds = problem.bounds.T / unit
    found = minimize(scaled, start / unit, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    return np.clip(found.x * unit, *problem.bounds)


def _loss(problem: LeastSquaresProblem, parameters: np.ndarray) -> float:
    """The log of the sum of squares, whose curvature depends on neither the unit nor the length."""
    total = problem.squares(parameters)
    return float(np.log(total + TINY if total < 1 / TINY else 1 / TINY))


def _slope(problem: LeastSquaresProblem, parameters: np.ndarray) -> np.ndarray:
    total = problem.squares(parameters)
    if not total < 1 / TINY:  # the recursion exploded
        return np.zeros(len(parameters))
    return problem.gradient(parameters) / (total + TINY)
