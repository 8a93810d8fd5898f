"""Models that take two tables, `history` and `future`. Both are made from the view alone."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from hybridload.models.protocol import Forecast, View
from hybridload.scores.quantile_columns import quantile_column, quantile_levels


class Forecaster:
    """What forecasts from tables. Like a model, it must depend only on its last `fit`."""

    def fit(self, history: pd.DataFrame) -> None:
        """Called at every refit."""

    def predict(self, history: pd.DataFrame, future: pd.DataFrame) -> Any:
        """A value for each row of `future`, or a table with `forecast` and maybe quantile columns."""
        raise NotImplementedError


class Function(Forecaster):
    """A user's function of the two tables."""

    def __init__(self, function: Callable[..., Any], params: dict[str, Any]) -> None:
        self.function = function
        self.params = params

    def predict(self, history: pd.DataFrame, future: pd.DataFrame) -> Any:
        return self.function(history, future, **self.params)


class TableModel:
    """A `Forecaster` as a model. With `train_days`, its history holds only so many days."""

    def __init__(self, forecaster: Forecaster, train_days: int | None, has_special_days: bool) -> None:
        self.forecaster = forecaster
        self.train_days = train_days
        self.has_special_days = has_special_days

    def fit(self, view: View) -> None:
        self.forecaster.fit(self._history(view))

    def predict(self, view: View) -> Forecast:
        first_target = view.target * view.slots
        end = first_target + view.horizon * view.slots
        future = self._table(view, view.known, end)
        future_times = future["time"].copy()  # the forecaster may change its tables
        answer = self.forecaster.predict(self._history(view), future)

        targets = _intervals_in(view, first_target, end)
        columns = _read_answer(answer, future_times, view.times[targets])
        curves, second_pass = _folded(columns.pop("forecast"), view.cells[targets], view)
        quantiles = {name: _folded(values, view.cells[targets], view)[0] for name, values in columns.items()}
        return Forecast(curves, ("",) * view.horizon, quantiles, second_pass)

    def _history(self, view: View) -> pd.DataFrame:
        start = view.known - self.train_days * view.slots if self.train_days else 0
        return self._table(view, start, view.known)

    def _table(self, view: View, start: int, stop: int) -> pd.DataFrame:
        """A row for each real interval in the cells from `start` to `stop` of the flat grid."""
        intervals = _intervals_in(view, start, stop)
        cells = view.cells[intervals]
        days = cells // view.slots
        grids = {"load": view.load, **view.inputs, **view.past_inputs}
        if view.operator_forecast is not None:
            grids["operator_forecast"] = view.operator_forecast
        columns: dict[str, Any] = {"time": view.times[intervals]}
        columns |= {name: values.ravel()[cells] for name, values in grids.items()}
        for interval, load in view.repeated_load.items():
            columns["load"][intervals == interval] = load
        columns["holiday"] = view.calendar.holiday[days]
        if self.has_special_days:
            columns["special"] = view.calendar.special[days]
        if view.series:
            columns["series"] = view.series
        return pd.DataFrame(columns)


def _intervals_in(view: View, start: int, stop: int) -> np.ndarray:
    """The positions of the real intervals in the cells from `start` to `stop`.

    An origin may fall within the hour that the clocks repeat. Time is then cut at the first interval
    that lies past it, so that each table is unbroken and one follows on from the other.
    """
    reached = np.maximum.accumulate(view.cells)
    return np.arange(*np.searchsorted(reached, [start, stop]))


def _read_answer(answer: Any, future: pd.Series, targets: pd.DatetimeIndex) -> dict[str, np.ndarray]:
    """The forecast and its quantiles, by column, for the `targets`: the last of the `future` times."""
    if answer is None:
        raise ValueError("it returned nothing")
    table = answer if isinstance(answer, pd.DataFrame) else _as_table(answer)
    if "forecast" not in table:
        raise ValueError(f"its table has no column 'forecast', only {', '.join(map(str, table.columns))}")
    names = {"forecast": "forecast"}
    names |= {name: quantile_column(level) for name, level in quantile_levels(table.columns).items()}
    for column in table.columns:
        if re.fullmatch(r"q[\d._]+", str(column)) and (column not in names or column == "q00"):
            raise ValueError(f"'{column}' names no quantile: write q05 for 5%, and q97.5 for 97.5%")

    if "time" in table:
        table = _at_times(table, targets)
    elif len(table) == len(future):
        table = table.tail(len(targets))
    else:
        raise ValueError(f"it returned {len(table)} values for the {len(future)} rows of `future`")
    columns = {name: table[column].to_numpy(float, na_value=np.nan) for column, name in names.items()}
    for name, values in columns.items():
        if not np.isfinite(values).all():
            raise ValueError(f"its {name} for {targets[np.isfinite(values).argmin()]} is missing or infinite")
    return columns


def _as_table(answer: Any) -> pd.DataFrame:
    if isinstance(answer, dict):
        return pd.DataFrame(answer)
    values = np.asarray(answer, float)
    if values.ndim == 0 or values.size != len(values):
        raise ValueError(f"it returned shape {values.shape}, not one value for each row of `future`")
    return pd.DataFrame({"forecast": values.ravel()})


def _at_times(table: pd.DataFrame, targets: pd.DatetimeIndex) -> pd.DataFrame:
    times = pd.DatetimeIndex(table["time"])
    if (times.tz is None) != (targets.tz is None):
        raise ValueError("its `time` must have a time zone if that of `future` has one, and only then")
    if times.has_duplicates:
        raise ValueError(f"its table has two rows for {times[times.duplicated()][0]}")
    positions = times.get_indexer(targets)
    if (positions < 0).any():
        raise ValueError(f"its table has no row for {targets[positions.argmin()]}")
    return table.iloc[positions]


def _folded(values: np.ndarray, cells: np.ndarray, view: View) -> tuple[np.ndarray, np.ndarray]:
    """The target days' curves, and how far a repeated hour's second value lies above them.

    A repeated hour's curve is the mean of its two values. A skipped hour, never scored, is interpolated.
    """
    by_cell = pd.Series(values).groupby(cells - view.target * view.slots)
    mean = by_cell.mean()
    grid = np.arange(view.horizon * view.slots)
    curves = np.interp(grid, mean.index, mean)
    second_pass = (by_cell.last() - mean).reindex(grid, fill_value=0).to_numpy()
    return curves.reshape(view.horizon, -1), second_pass.reshape(view.horizon, -1)
