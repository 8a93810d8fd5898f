"""Reveal a dataset origin by origin. This is the only way that data reaches a model."""

from collections.abc import Collection
from typing import TypeVar

import numpy as np

from hybridload.config import Experiment
from hybridload.data.cleaning import clean_day
from hybridload.data.dataset import Dataset
from hybridload.models.protocol import View, weather_rows

Rows = TypeVar("Rows", int, np.ndarray)


def known_values(experiment: Experiment, target: Rows, slots: int) -> Rows:
    """How many load values have ended by the origin of a forecast for row `target`."""
    if experiment.issue_time is None:
        return target * slots
    minutes = 60 * experiment.issue_time.hour + experiment.issue_time.minute
    return (target - 1) * slots + minutes * slots // 1440


class Timeline:
    """Copies data into blank buffers as time passes, so that a view costs a day's data, not the history."""

    def __init__(self, dataset: Dataset, experiment: Experiment, reads: Collection[str]) -> None:
        self._dataset, self._experiment = dataset, experiment
        self._sources = {"load": dataset.load.values}
        self._sources |= {name: dataset.weather[name] for name in dataset.weather if name in reads}
        if experiment.weather == "forecast":
            # Cloud cover has no forecast, so the target day's would be an observation.
            self._sources.pop("cloud_cover", None)
        if "operator_forecast" in reads and "operator_forecast" in dataset.curves.values:
            self._sources["operator_forecast"] = dataset.curves.values["operator_forecast"]
        self._buffers = {name: np.full(source.shape, np.nan) for name, source in self._sources.items()}
        self._settled = self._touched = 0  # rows before the first are final, rows from the second are blank

    def view(self, target: int, horizon: int = 1, known: int | None = None) -> View:
        """The view for forecasting `horizon` days from row `target`; `known` moves the origin."""
        dataset, experiment = self._dataset, self._experiment
        slots = dataset.curves.slots
        known = known_values(experiment, target, slots) if known is None else known
        complete, part = divmod(known, slots)
        sky = weather_rows(dataset.calendar, target + horizon - 1, experiment.weather)
        first = min(self._settled, complete)
        for name, buffer in self._buffers.items():
            stop = {"load": complete, "operator_forecast": target + 1}.get(name, sky)
            buffer[first:stop] = self._sources[name][first:stop]
            buffer[stop : self._touched] = np.nan
        self._settled, self._touched = complete, sky

        load = self._buffers["load"]
        if part:
            # The finished day's repairs drew on its later hours, so this part is cleaned afresh.
            scale = dataset.load.scale[complete]
            load[complete, :part] = clean_day(dataset.curves, load[:complete], scale, part)[0]
        measured = np.ones(sky, bool)
        if "temperature" in self._buffers:
            measured = dataset.measured["temperature"][:sky].copy()
            if experiment.weather == "forecast":
                self._forecast_temperature(known, sky, measured)
        return View(
            load=_read_only(load[: target + horizon]),
            known=known,
            target=target,
            horizon=horizon,
            temperature=self._head("temperature", sky),
            cloud_cover=self._head("cloud_cover", sky),
            operator_forecast=self._head("operator_forecast", target + 1),
            load_measured=dataset.measured["load"][:complete].copy(),
            weather_measured=measured,
            calendar=dataset.calendar,
            weather=experiment.weather,
        )

    def _forecast_temperature(self, known: int, sky: int, measured: np.ndarray) -> None:
        """Put forecasts after the origin; a day with none repeats the day before.

        Warm-up days before the first forecast keep their observations.
        """
        dataset, temperature = self._dataset, self._buffers["temperature"]
        issued = dataset.measured["temperature_forecast"]
        if not issued[:sky].any():
            return
        complete, part = divmod(known, dataset.curves.slots)
        # A gap before the origin must not be filled from the observations after it.
        gaps = np.isnan(dataset.curves.values["temperature"][complete, :part])
        temperature[complete, :part][gaps] = temperature[complete - 1, :part][gaps]
        for row in range(complete, sky):
            source = dataset.weather["temperature_forecast"][row] if issued[row] else temperature[row - 1]
            after = slice(part if row == complete else 0, None)
            temperature[row, after] = source[after]
        measured[complete:] = True

    def _head(self, name: str, rows: int) -> np.ndarray | None:
        return _read_only(self._buffers[name][:rows]) if name in self._buffers else None


def _read_only(values: np.ndarray) -> np.ndarray:
    values.flags.writeable = False
    return values
