"""`pooled`: one fit across all slots, which needs only weeks of history and forgets within months.

A robust ridge regression forecasts the load's anomaly. Boosted trees forecast it again, once from scratch
and once from the regression's errors, and the two answers are averaged.
"""

from dataclasses import dataclass

import numpy as np

from hybridload.config import Experiment
from hybridload.config.learned_models import PooledSettings
from hybridload.models.cadence import BLOCK_DAYS, day_number
from hybridload.models.learned.anomalies import AnomalyTable, Drivers, anomaly_table, drivers_of
from hybridload.models.learned.features import FIRST_ROW
from hybridload.models.learned.input_groups import input_statistics
from hybridload.models.learned.later_days import first_row_needed, later_days, with_past_inputs_continued
from hybridload.models.learned.scale import has_fallen, scale_of
from hybridload.models.learned.target_days import TargetDays
from hybridload.models.learned.trees import Forest, TreeSettings, grow
from hybridload.models.protocol import View

HISTORY_DAYS = 420
LEAST_DAYS = 42
ROWS = 6000  # drawn from the history, by weight
LAST_YEAR = 0.15  # the weight of the same season a year ago
SEASON_DAYS = 45
ANY_DAY = 0.03  # and of any day
RIDGE = 5.0
TREES = TreeSettings(depth=5, rate=0.08, sample=1500, tried=16, least=15)


class Pooled:
    def __init__(self, experiment: Experiment) -> None:
        self._settings = experiment.pooled
        self.refit_every = self._settings.refit_days
        self._training: dict[tuple[int, bool], TrainingSet] = {}

    def fit(self, view: View) -> None:
        self._stop = view.complete
        into_block = int(day_number(view.calendar.days[view.target])) % BLOCK_DAYS
        self._anchor = max(view.complete - into_block, min(view.complete, LEAST_DAYS))
        special = view.calendar.special[: view.target + 1]
        self._labels = np.unique(special[special != ""])
        self._fits: dict[tuple[int, bool], PooledFit] = {}

    def predict(self, view: View) -> np.ndarray:
        first = max(self._anchor - HISTORY_DAYS, 0)
        linear = has_fallen(view, scale_of(view.load[first : self._anchor]), self._anchor)
        gap = view.target * view.slots - view.known
        key = (gap, linear)
        training = self._training.get(key)
        if training is None or training.anchor != self._anchor or len(training.labels) != len(self._labels):
            training = TrainingSet(view, first, self._anchor, gap, linear, self._labels)
            self._training[key] = training
        if key not in self._fits:
            self._fits[key] = _fit(*training.sample(view, self._stop, self._settings), self._settings)
        return _forecast(view, training, self._fits[key])


class TrainingSet:
    """The rows to learn from, on scales that are fixed at `anchor`, so that a block's refits share them."""

    def __init__(self, view: View, first: int, anchor: int, gap: int, linear: bool, labels: np.ndarray):
        self.anchor = anchor
        self.labels = labels
        self._gap = gap
        self.scale = scale_of(view.load[first:anchor], linear)
        self._statistics = input_statistics(view, first, anchor)
        load = self.scale.scaled(view.load[first:anchor])
        self.size = float((load[3:] - load[:-3]).std()) * 0.7 or 1.0
        self._first = min(max(first, FIRST_ROW + gap // view.slots), anchor - 7)
        self._table: AnomalyTable | None = None

    def __getstate__(self) -> dict[str, object]:
        """The table is large, and only a refit needs it."""
        return vars(self) | {"_table": None}

    def drivers(self, view: View, start: int, stop: int) -> Drivers:
        """The columns that need no load, of rows `start` to `stop`."""
        return drivers_of(TargetDays(view, start, stop, self._gap), self._statistics, self.labels)

    def table(self, view: View, start: int, stop: int, drivers: Drivers | None = None) -> AnomalyTable:
        """All columns of rows `start` to `stop`. Pass their `drivers` if those have been found already."""
        drivers = drivers or self.drivers(view, start, stop)
        return anomaly_table(TargetDays(view, start, stop, self._gap), drivers, self.scale, self.size)

    def sample(
        self, view: View, stop: int, settings: PooledSettings
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Both kinds of column, and the anomalies, of intervals drawn from the rows before `stop`."""
        age = stop - np.arange(self._first, stop)
        from_season = (age + 182) % 365 - 182
        weight = 0.5 ** (age / settings.half_life_days) + LAST_YEAR * np.exp(
            -((from_season / SEASON_DAYS) ** 2)
        )
        weight = (weight + ANY_DAY) * np.where(view.load_measured[self._first : stop], 1, 1e-3)
        chance = weight * ROWS / weight.sum() / view.slots
        chance = np.minimum(chance, weight / weight.max() * 4)
        drawn = np.random.default_rng(stop).random((len(age), view.slots)) < chance[:, None]
        parts = []
        self._table = self._table or self.table(view, self._first, self.anchor)
        tables = {self._first: self._table}
        if stop > self.anchor:
            tables[self.anchor] = self.table(view, self.anchor, stop)
        for start, table in tables.items():
            rows = slice(start, start + len(table.base))
            kept = drawn[start - self._first :][: len(table.base)]
            anomaly = (self.scale.scaled(view.load[rows]) - table.base) / self.size
            parts.append((table.linear[kept], table.plain[kept], anomaly[kept]))
        linear, plain, anomaly = (np.concatenate(each) for each in zip(*parts, strict=True))
        return linear.astype(float), plain, anomaly


@dataclass(frozen=True)
class PooledFit:
    coefficients: np.ndarray
    from_errors: Forest
    from_scratch: Forest

    def predict(self, linear: np.ndarray, plain: np.ndarray) -> np.ndarray:
        first = linear @ self.coefficients
        x = np.column_stack([plain, first])
        return (first + self.from_errors.predict(x) + self.from_scratch.predict(x)) / 2


def _forecast(view: View, training: TrainingSet, fit: PooledFit) -> np.ndarray:
    """The load (horizon, S) of the target days."""

    def load_of(table: AnomalyTable) -> np.ndarray:
        anomaly = fit.predict(table.linear[0], table.plain[0])
        return training.scale.unscaled(table.base[0] + training.size * anomaly)

    first_day = load_of(training.table(view, view.target, view.target + 1))
    if view.horizon == 1:
        return first_day[None]
    first = first_row_needed(view)
    drivers = training.drivers(with_past_inputs_continued(view), first, view.target + view.horizon)

    def forecast_day(assumed: View, row: int) -> np.ndarray:
        return load_of(training.table(assumed, row, row + 1, drivers.day(row - first)))

    return np.vstack([first_day, later_days(view, first_day, forecast_day)])


def _fit(linear: np.ndarray, plain: np.ndarray, y: np.ndarray, settings: PooledSettings) -> PooledFit:
    coefficients = robust_ridge(linear, y)
    first = linear @ coefficients
    x = np.column_stack([plain, first])
    from_errors = grow(x, y - first, settings.trees // 2, TREES)
    return PooledFit(coefficients, from_errors, grow(x, y, settings.trees, TREES))


def robust_ridge(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Close to least absolute errors, by reweighting. The penalty grows with the errors' variance."""
    weights = np.ones(len(y))
    penalty = RIDGE
    for _ in range(3):
        root = np.sqrt(weights)
        rows = x * root[:, None]
        coefficients = np.linalg.solve(rows.T @ rows + penalty * np.eye(x.shape[1]), rows.T @ (root * y))
        errors = np.abs(y - x @ coefficients) + 1e-9
        weights = errors.mean() / np.maximum(errors, errors.mean() / 2)
        penalty = 2 * RIDGE * (errors**2).mean() + 1e-6
    return coefficients
