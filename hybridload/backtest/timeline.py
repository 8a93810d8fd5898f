"""Reveal a dataset origin by origin. This is the only way that data reaches a model."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from hybridload.config import Experiment
from hybridload.data.cleaning import clean_day, filled
from hybridload.data.dataset import Dataset
from hybridload.data.input_variables import InputVariable, is_replayed
from hybridload.data.known_at_origin import as_known, revised_columns
from hybridload.data.origins import Origin, noon_of
from hybridload.models.protocol import EVERY_INPUT, View, weather_rows


def visible_inputs(dataset: Dataset, reads: Collection[str]) -> dict[str, InputVariable]:
    return {
        name: variable for name, variable in dataset.inputs.items() if name in reads or EVERY_INPUT in reads
    }


def is_known_ahead(variable: InputVariable, experiment: Experiment) -> bool:
    """Whether models get values of the input for the days that they forecast."""
    return (
        variable.kind.known == "ahead"
        or variable.issued is not None
        or not is_replayed(variable.kind, experiment)
    )


def repeated_readings(dataset: Dataset) -> dict[int, float]:
    """By real interval, the load in the hours that the clocks repeat. Empty where load may be revised."""
    curves = dataset.curves
    if "load" in curves.versions:
        return {}
    return curves.intervals["load"][curves.passes != 0].dropna().to_dict()


class Timeline:
    """Copies data into blank buffers as time passes, so that a view costs a day's data, not the history."""

    def __init__(self, dataset: Dataset, experiment: Experiment, reads: Collection[str]) -> None:
        self._dataset = dataset
        self._experiment = experiment
        self._names = list(visible_inputs(dataset, reads))
        self._ahead = [n for n in self._names if is_known_ahead(dataset.inputs[n], experiment)]
        self._operator = None
        if "operator_forecast" in reads and dataset.operator is not None:
            self._operator = dataset.curves.fold(dataset.operator)
        self._revisable = bool(revised_columns(dataset, experiment))
        self._times = pd.DatetimeIndex(dataset.curves.intervals["time"])
        self._cells = _read_only(dataset.curves.cells.copy())
        self._repeated = repeated_readings(dataset)
        self._buffers: dict[str, np.ndarray] = {}
        self._final: dict[str, int] = {}  # by buffer, the rows that no later view will change
        self._blank: dict[str, int] = {}  # and the first row from which it is blank

    def revises(self, target: int) -> bool:
        """Whether the origin of row `target` knows another past than the origin before it did."""
        origins = self._dataset.origins
        slots = self._dataset.curves.slots
        newly_past = range(origins.ended[target - 1] // slots, origins.ended[target] // slots)
        if any(self._dataset.inputs[name].first_row in newly_past for name in self._names):
            return True
        if not self._revisable:
            return False
        then = as_known(self._dataset, self._experiment, origins[target - 1])
        now = as_known(self._dataset, self._experiment, origins[target])
        pairs = [(then.load.values, now.load.values, origins.known[target - 1] // slots)]
        pairs += [(then.load.faults, now.load.faults, origins.known[target - 1] // slots)]
        for name in self._names:
            for part in ("values", "measured"):
                before, after = (getattr(each.inputs[name], part) for each in (then, now))
                pairs.append((before, after, origins.ended[target - 1] // slots))
        return not all(np.array_equal(before[:rows], after[:rows]) for before, after, rows in pairs)

    def view(self, target: int, horizon: int = 1, at_noon: bool = False) -> View:
        """The view for forecasting `horizon` days from row `target`, or the rest of that day from noon."""
        experiment = self._experiment
        slots = self._dataset.curves.slots
        origin = noon_of(self._dataset.curves, target) if at_noon else self._dataset.origins[target]
        dataset = as_known(self._dataset, experiment, origin)
        complete, part = divmod(origin.known, slots)
        load = self._reveal("load", dataset.load.values, complete, target + horizon, complete)
        if part:
            # The finished day's repairs drew on its later hours, so this part is cleaned afresh.
            load[complete, :part] = clean_day(dataset.curves, dataset.declared, dataset.load, complete, part)[
                0
            ]

        inputs = {}
        measured = {}
        forecasts = {}
        for name in self._names:
            variable = dataset.inputs[name]
            inputs[name], measured[name] = self._input(variable, origin, target, horizon)
            _pad_before_start(inputs[name], variable, origin.ended // slots)
            if variable.expected is not None and experiment.weather == "forecast":
                forecasts[name] = self._reveal(variable.kind.forecast, variable.expected[1], target + 1)
        ahead = {name: _read_only(inputs[name]) for name in self._ahead}
        sky = weather_rows(dataset.calendar, target + horizon - 1, experiment.weather)
        operator = None if self._operator is None else self._reveal("operator", self._operator, target + 1)
        return View(
            load=_read_only(load),
            known=origin.known,
            target=target,
            horizon=horizon,
            temperature=ahead.get("temperature"),
            cloud_cover=ahead.get("cloud_cover"),
            operator_forecast=None if operator is None else _read_only(operator),
            load_measured=dataset.load.measured[:complete].copy(),
            weather_measured=measured["temperature"] if "temperature" in ahead else np.ones(sky, bool),
            calendar=dataset.calendar,
            weather=experiment.weather,
            inputs=ahead,
            past_inputs={name: _read_only(inputs[name]) for name in self._names if name not in ahead},
            measured=measured,
            forecasts={name: _read_only(values) for name, values in forecasts.items()},
            sun=dataset.sun,
            origin=origin.ended,
            series=dataset.series,
            times=self._times,
            cells=self._cells,
            repeated_load=self._repeated_load(load),
        )

    def _repeated_load(self, load: np.ndarray) -> dict[int, float]:
        """The readings of those repeated hours that `load` holds unrepaired. It holds no later ones."""
        means = self._dataset.curves.values["load"].ravel()
        readings = {}
        for interval, reading in self._repeated.items():
            cell = self._cells[interval]
            if cell < load.size and load.flat[cell] == means[cell]:
                readings[interval] = reading
        return readings

    def _input(
        self, variable: InputVariable, origin: Origin, target: int, horizon: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """An input's values, and for each of their days whether it is mostly unrepaired."""
        dataset = self._dataset
        experiment = self._experiment
        name = variable.kind.name
        stop = target + horizon
        # Warm-up days keep their observations, as long as those precede the first origin that is tested.
        first_tested = dataset.origins.ended[dataset.first_forecast] // dataset.curves.slots
        warming_up = variable.kind.known == "weather" and stop <= first_tested and name in self._ahead
        if not is_replayed(variable.kind, experiment):
            stop = weather_rows(dataset.calendar, stop - 1, experiment.weather)
        complete, part = divmod(origin.ended, dataset.curves.slots)
        as_it_is = variable.kind.known == "ahead" and variable.issued is None
        if as_it_is or warming_up or not is_replayed(variable.kind, experiment):
            return self._reveal(name, variable.values, stop, stop, complete), variable.measured[:stop].copy()

        assert variable.begun is not None
        values = self._reveal(name, variable.values, complete, stop, complete)
        for row in range(complete, stop if name in self._ahead else complete + (part > 0)):
            day = variable.begun[row, :part] if row == complete and row < target else np.empty(0)
            if row == complete == target:  # at noon, the morning's readings are not kept apart
                day = np.full(part, np.nan) if variable.expected is None else variable.expected[1, row, :part]
            if variable.expected is not None:
                day = np.r_[day, variable.expected[row - target + 1, row, len(day) :]]
            values[row, : len(day)] = filled(day, values[row - 1 : row])
        return values, np.r_[variable.measured[:complete], np.ones(stop - complete, bool)]

    def _reveal(
        self, name: str, source: np.ndarray, shown: int, rows: int | None = None, final: int | None = None
    ) -> np.ndarray:
        """The first `rows` rows of a buffer that holds `shown` rows of `source`, and NaN after them."""
        if name not in self._buffers:
            self._buffers[name] = np.full(source.shape, np.nan)
            self._final[name] = self._blank[name] = 0
        buffer = self._buffers[name]
        first = 0 if self._revisable else min(self._final[name], shown)
        buffer[first:shown] = source[first:shown]
        buffer[shown : self._blank[name]] = np.nan
        self._final[name] = shown if final is None else final
        self._blank[name] = rows or shown
        return buffer[: rows or shown]


def _pad_before_start(values: np.ndarray, variable: InputVariable, past_days: int) -> None:
    """Once an input's first day has passed, it stands in for the days before, which then show no jump."""
    first = variable.first_row
    if first < past_days:
        values[:first] = values[first]
    else:  # the buffer may hold what a later view wrote
        values[:past_days] = variable.values[:past_days]


def _read_only(values: np.ndarray) -> np.ndarray:
    values.flags.writeable = False
    return values
