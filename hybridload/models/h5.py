"""H5, the paper's future work: each class chooses its regressor and dimension by past forecast error."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from hybridload.config import Experiment
from hybridload.models.pools import HOLIDAY, REST, WORK, roles, season_distance, usable_rows
from hybridload.models.protocol import Forecast, View
from hybridload.models.regression import singular_functions
from hybridload.models.trend import weekly_trend

PAIRS = 240
SEASON_DAYS = 45.0  # a pair's weight is Gaussian in its distance in the year
MEMORY_YEARS = 8.0
OTHER_WEEKDAY, OTHER_ROLE = 0.4, 0.02
RIDGES = (0.003, 0.015)
DIMENSIONS = (4, 6, 8, 12, 16, 24)
SMOOTHING = 0.6  # the smoothed temperature keeps this much of the day before

# Each candidate regressor adds curves to the one before it.
CANDIDATES = (
    ("calendar", "yesterday"),
    ("temperature", "yesterday's temperature"),
    ("smoothed temperature", "cloud"),
    ("last week",),
)
BLOCK_WEIGHTS = {"calendar": 0.1, "cloud": 0.02, "last week": 0.15}
WEATHER_WEIGHT = 0.25


@dataclass(frozen=True)
class Choice:
    curves: tuple[str, ...]
    ridge: float
    dimension: int
    error: float  # the weighted mean absolute error of its past forecasts
    forecast: np.ndarray  # (S,)


class H5:
    """A curve regression on a class and, with less weight, on the classes next to it."""

    def __init__(self, experiment: Experiment) -> None:
        self._trend_settings = experiment.trend

    def fit(self, view: View) -> None:
        self._trend = weekly_trend(view, self._trend_settings)
        self._learnt = view.complete

    def predict(self, view: View) -> Forecast:
        ahead = np.empty((0, view.slots))
        for day in range(view.target, view.target + view.horizon):
            ahead = np.vstack([ahead, self.choose(view, day, ahead).forecast])
        return Forecast(ahead, ("",) * view.horizon)

    def choose(self, view: View, day: int, ahead: np.ndarray) -> Choice:
        """The best candidate for row `day`, given the forecasts `ahead` of the target days before it."""
        rows, weights = _neighbours(view, day, self._learnt)
        trend = self._trend.daily(view, day)
        blocks, level = _regressors(view, np.r_[rows, day], ahead, trend)
        y = view.load[rows] - level[:-1, None]
        mean = weights @ y / weights.sum()
        y -= mean

        best = None
        kernel, names = np.zeros((len(rows) + 1,) * 2), ()
        for added in CANDIDATES:
            present = tuple(name for name in added if name in blocks)
            if not present:
                continue
            names += present
            for name in present:
                x = _scaled(blocks[name], weights, name)
                kernel += x @ x.T
            # M1 of section 3.2, through the kernel: Y' W X X' W Y.
            weighted = y * weights[:, None]
            phi = singular_functions_of(weighted.T @ kernel[:-1, :-1] @ weighted)
            for ridge in RIDGES:
                past, future = _sequential_ridge(kernel, y, ridge * RIDGE_UNIT / weights)
                # The first forecasts had next to nothing to learn from.
                judged = weights * (np.arange(len(rows)) >= len(rows) // 3)
                for r in DIMENSIONS:
                    basis = phi[:, :r]
                    error = judged @ np.abs(y - past @ basis @ basis.T).mean(axis=1) / judged.sum()
                    if best is None or error < best.error:
                        curve = level[-1] + mean + future @ basis @ basis.T
                        best = Choice(names, ridge, basis.shape[1], error, curve)
        assert best is not None
        return best


RIDGE_UNIT = 1.0


def singular_functions_of(m):
    return np.linalg.eigh(m)[1][:, ::-1]


def _sequential_ridge(kernel: np.ndarray, y: np.ndarray, noise: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each pair's ridge forecast from the pairs before it alone, (n, S), and the target's from all, (S,).

    Row i of the Cholesky factor of K + diag(noise) regresses pair i on its predecessors, so one
    factorisation replays every past forecast.
    """
    factor = cholesky(kernel + np.diag(np.r_[noise, 1.0]), lower=True, check_finite=False)
    innovations = solve_triangular(factor[:-1, :-1], y, lower=True, check_finite=False)
    return y - np.diag(factor)[:-1, None] * innovations, factor[-1, :-1] @ innovations


def _neighbours(view: View, day: int, stop: int) -> tuple[np.ndarray, np.ndarray]:
    """The target rows of the pairs most like (day - 1, day), in time order, and their weights."""
    calendar = view.calendar
    rows = usable_rows(view, 8, stop)
    everyone = np.r_[rows, day]
    weights = np.exp(-(day - rows) / 365.25 / MEMORY_YEARS)
    season = np.exp(-0.5 * (season_distance(calendar, rows, day) / SEASON_DAYS) ** 2) + FLOOR
    unusual = False
    shared = np.ones(len(rows), bool)
    for lag in (0, 1):
        role = roles(calendar, everyone - lag)
        label = calendar.special[everyone - lag]
        rest = np.where(role == HOLIDAY, REST, role)
        weights *= np.where(role[:-1] == role[-1], 1, np.where(rest[:-1] == rest[-1], 0.3, OTHER_ROLE))
        weights *= np.where(label[:-1] == label[-1], 1, 0.3)
        shared &= (role[:-1] == role[-1]) & (label[:-1] == label[-1])
        unusual |= bool(role[-1] == HOLIDAY or label[-1])
    if unusual:
        # Holidays and special days are too few to be choosy about their season.
        season = np.where(shared, np.maximum(season, 0.3), season)
    else:
        weights *= np.where(calendar.weekday[rows] == calendar.weekday[day], 1, OTHER_WEEKDAY)
    weights *= season
    kept = np.sort(np.argsort(-weights, kind="stable")[:PAIRS])
    return rows[kept], weights[kept] / weights.max()


FLOOR = 0.01
TREND = 1


def _regressors(
    view: View, rows: np.ndarray, ahead: np.ndarray, trend: np.ndarray
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Curves by name, each (rows, width), and the level (rows,) that the response is measured from."""
    calendar, slots = view.calendar, view.slots
    gap = 0 if len(ahead) else view.target * slots - view.known
    yesterday = view.history[(rows[:-1, None] - 1) * slots - gap + np.arange(slots)]
    yesterday = np.vstack([yesterday, ahead[-1] if len(ahead) else view.history[-slots:]])
    week_ago = rows - 7
    week_ago[-1] -= 7 * max(0, (week_ago[-1] - view.complete) // 7 + 1)
    level = yesterday.mean(axis=1)
    base = trend[rows]
    flags = [calendar.weekday[rows] == weekday for weekday in range(7)]
    for lag in (0, 1, 2, 7):
        flags += [roles(calendar, rows - lag) == HOLIDAY, calendar.bridge[rows - lag]]
        flags += [calendar.holiday[rows - lag] & calendar.weekend[rows - lag]]
        flags += [calendar.special[rows - lag] == calendar.special[rows[-1] - lag]]
        flags += [calendar.summer_time[rows - lag]]
    date = calendar.day_of_year[rows]
    apart = (date - date[-1] + 182) % 365 - 182
    flags += [calendar.eve[rows], np.exp(-np.abs(apart) / 3), np.exp(-np.abs(apart) / 10), apart / 40, (apart/60)**2 * (abs(apart) < 120), (rows - rows[-1]) / 3000]
    blocks = {
        "calendar": np.column_stack(flags).astype(float),
        "yesterday": np.column_stack([yesterday - level[:, None], (level - base)[:, None] * np.ones(slots // 8) * TREND, np.repeat(yesterday[:, -1:] - level[:, None], slots // 4, axis=1)]),
        "last week": np.hstack([view.load[week_ago] - level[:, None], view.load[week_ago - 1] - level[:, None]]),
    }
    if (temperature := view.temperature) is not None:
        bend = temperature[rows[-1] - 1 : rows[-1] + 1].mean()
        def both(t):
            return np.hstack([t, HINGE * np.abs(t - bend), HINGE * np.abs(t - 16)])
        blocks["temperature"] = both(temperature[rows])
        blocks["yesterday's temperature"] = both(temperature[rows - 1])
        blocks["smoothed temperature"] = both(np.tensordot(SMOOTHING ** np.arange(6) * (1-SMOOTHING)/(1-SMOOTHING**6), temperature[rows - 2 - np.arange(6)[:, None]], 1))
        blocks["last week"] = blocks["last week"]
    if view.cloud_cover is not None:
        blocks["cloud"] = np.hstack([view.cloud_cover[rows], view.cloud_cover[rows - 1]])
    return blocks, level


HINGE = 1.0


def _scaled(block: np.ndarray, weights: np.ndarray, name: str) -> np.ndarray:
    """Centred on the pairs, with a total variance that is the block's say in the regression."""
    block = block - weights @ block[:-1] / weights.sum()
    variance = 1.0 if name == "calendar" else weights @ (block[:-1] ** 2).sum(axis=1) / weights.sum()
    say = 1.0 if name == "yesterday" else BLOCK_WEIGHTS.get(name, WEATHER_WEIGHT)
    return block * np.sqrt(say / variance) if variance > 1e-12 else 0 * block
