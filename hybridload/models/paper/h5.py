"""H5, the paper's future work: each class chooses its regressor and dimension by past forecast error."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from hybridload.config import Experiment
from hybridload.models.paper.h5_inputs import neighbours, regressors
from hybridload.models.paper.trend import LatestTrend
from hybridload.models.protocol import View

# Each candidate regressor adds these curves, with these total variances, to the one before it.
CANDIDATES = (
    {"calendar": 0.03, "yesterday": 1.0},
    {"temperature": 0.6, "yesterday's temperature": 0.6},
    {"smoothed temperature": 0.6, "cloud": 0.02},
    {"last week": 0.15},
    {"other inputs": 0.3},
)
VARIANCES = {name: variance for added in CANDIDATES for name, variance in added.items()}
LEAST_VARIANCE = 1e-12  # curves with less are constant, and are left out
RIDGES = (0.0075, 0.0375)
DIMENSIONS = (6, 12, 24)
# Later days skip the search, which is most of the work. They take every curve and every dimension, and
# the stronger ridge, as their "yesterday" is only a forecast.
LATER_RIDGE = max(RIDGES)


@dataclass(frozen=True)
class DayPairs:
    """What one target day is regressed on: n pairs of days, in time order."""

    weights: np.ndarray  # (n,)
    curves: dict[str, np.ndarray]  # the regressors by name, each (n + 1, width) with the target's last
    y: np.ndarray  # (n, S): the responses, less their own level and the mean response
    base: np.ndarray  # (S,): the target's level plus the mean response


class H5:
    """A ridge curve regression on a class and, with less weight, on the classes next to it."""

    def __init__(self, experiment: Experiment) -> None:
        self._trend = LatestTrend(experiment.trend)

    def fit(self, view: View) -> None:
        self._trend.fit(view)
        self._learnt = view.complete

    def predict(self, view: View) -> np.ndarray:
        forecasts = np.empty((0, view.slots))
        for day in range(view.target, view.target + view.horizon):
            pairs = self._pairs(view, day, forecasts)
            curve = _best_candidate(pairs) if day == view.target else _full_regression(pairs)
            forecasts = np.vstack([forecasts, curve])
        return forecasts

    def _pairs(self, view: View, day: int, ahead: np.ndarray) -> DayPairs:
        """The pairs for row `day`. `ahead` holds the forecasts of the target days before it."""
        rows, weights = neighbours(view, day, self._learnt)
        curves, level = regressors(view, np.r_[rows, day], ahead, self._trend.daily(view, day))
        y = view.load[rows] - level[:-1, None]
        mean = weights @ y / weights.sum()
        return DayPairs(weights, curves, y - mean, level[-1] + mean)


def _best_candidate(pairs: DayPairs) -> np.ndarray:
    """The forecast (S,) of the candidate whose past forecasts had the least error."""
    _, forecast = min(_candidates(pairs), key=lambda candidate: candidate[0])
    return forecast


def _candidates(pairs: DayPairs) -> Iterator[tuple[float, np.ndarray]]:
    """For each regressor, ridge and dimension: its past forecasts' error, and its forecast of the target."""
    count = len(pairs.weights)
    weighted = pairs.y * pairs.weights[:, None]
    # The first forecasts had next to nothing to learn from.
    judged = pairs.weights * (np.arange(count) >= count // 3)
    kernel = np.zeros((count + 1, count + 1))
    for added in CANDIDATES:
        if not added.keys() & pairs.curves.keys():
            continue
        for name in added:
            if name in pairs.curves:
                own = _kernel(pairs.curves[name], pairs.weights, standardise=name != "calendar")
                kernel += VARIANCES[name] * own
        # The response's singular functions, from M1 = Y'W XX' WY (section 3.2).
        phi = np.linalg.eigh(weighted.T @ kernel[:-1, :-1] @ weighted)[1][:, ::-1]
        for ridge in RIDGES:
            past, future = sequential_ridge(kernel, pairs.y, ridge / pairs.weights)
            for basis in (phi[:, :r] for r in DIMENSIONS):
                error = judged @ np.abs(pairs.y - past @ basis @ basis.T).mean(axis=1)
                yield error, pairs.base + future @ basis @ basis.T


def _full_regression(pairs: DayPairs) -> np.ndarray:
    """The forecast (S,) of one ridge regression on all the curves."""
    shares = pairs.weights / pairs.weights.sum()
    columns = []
    for name, curves in pairs.curves.items():
        x = curves - shares @ curves[:-1]
        variance = shares @ (x[:-1] ** 2).sum(axis=1) if name != "calendar" else 1.0
        if variance > LEAST_VARIANCE:
            columns.append(x * np.sqrt(VARIANCES[name] / variance))
    x = np.hstack(columns)
    _, future = sequential_ridge(x @ x.T, pairs.y, LATER_RIDGE / pairs.weights)
    return pairs.base + future


def sequential_ridge(kernel: np.ndarray, y: np.ndarray, noise: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each pair's ridge forecast from the pairs before it alone, (n, S), and the target's from all, (S,).

    `kernel` is XX' (n + 1, n + 1), the target last. Row i of the Cholesky factor of XX' + diag(noise)
    regresses pair i on its predecessors, so one factorisation replays every past forecast.
    """
    factor = cholesky(kernel + np.diag(np.r_[noise, 1.0]), lower=True, check_finite=False)
    innovations = solve_triangular(factor[:-1, :-1], y, lower=True, check_finite=False)
    return y - np.diag(factor)[:-1, None] * innovations, factor[-1, :-1] @ innovations


def _kernel(x: np.ndarray, weights: np.ndarray, standardise: bool) -> np.ndarray:
    """XX' of curves centred on the pairs, and scaled to a total variance of one."""
    x = x - weights @ x[:-1] / weights.sum()
    kernel = x @ x.T
    variance = weights @ np.diag(kernel)[:-1] / weights.sum() if standardise else 1.0
    return kernel / variance if variance > LEAST_VARIANCE else 0 * kernel
