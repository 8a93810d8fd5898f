"""Forecast the rest of a day again, from the day-ahead forecast, its errors so far and the newer weather."""

from collections.abc import Sequence

import numpy as np

from hybridload.config import Experiment
from hybridload.data.cleaning import clean_day
from hybridload.data.dataset import Dataset
from hybridload.data.known_at_origin import as_known
from hybridload.data.origins import Origin, update_origins
from hybridload.postprocess.error_correlation import ErrorCorrelation
from hybridload.postprocess.model_forecasts import ModelForecasts
from hybridload.postprocess.past_errors import known_days
from hybridload.postprocess.weather_change import weather_changes

TOO_FEW_ERRORS = "not updated: too few past errors"
NO_RECENT_LOAD = "not updated: no recent load"


class Updater:
    """Updates any model's forecasts of one series' `rows`, at each of the experiment's `updates`."""

    def __init__(self, dataset: Dataset, experiment: Experiment, rows: np.ndarray) -> None:
        self.rows = rows
        self._origins = update_origins(dataset.curves, experiment)
        self._windows = [
            known_days(dataset, experiment, row, experiment.quantiles.window_days) for row in rows
        ]
        self._recent_load = np.empty((len(rows), len(self._origins), 2, dataset.curves.slots))
        for index, row in enumerate(rows):
            self._recent_load[index] = [
                _recent_load(dataset, experiment, each[row], row) for each in self._origins
            ]
        self._weather_changes = weather_changes(dataset, experiment, rows)
        # As in the guard, load that was never negative is not forecast so.
        was_negative = np.array([_was_negative(dataset, experiment, row) for row in rows], bool)
        was_negative = was_negative[:, None] | (self._recent_load < 0).any(axis=(2, 3))
        self._floors = np.where(experiment.guard & ~was_negative, 0, -np.inf)[..., None]

    def update(
        self, model: ModelForecasts, members: Sequence[ModelForecasts], reads_weather: bool
    ) -> ModelForecasts:
        """Entry [row, u] of the result is the forecast of that row's day, made at update u.

        Before the update's own time it repeats the day-ahead forecast. An ensemble comes with its `members`.
        """
        updated = not_updated(model, len(self._origins))
        remaining = np.ones(self._weather_changes.shape)  # the share of the day-ahead band that is left
        for index, row in enumerate(self.rows):
            past, actual = self._windows[index]
            forecasts = model.as_mixed_on(row, 0, members, slice(past[0], row + 1))
            errors = actual - forecasts[: len(past)]
            correlation = ErrorCorrelation(errors) if ErrorCorrelation.can_learn_from(errors) else None
            was_exact = (errors[past == row - 7] == 0).any(axis=0)
            for u, origins in enumerate(self._origins):
                change = self._weather_changes[index, u] * reads_weather
                so_far = self._recent_load[index, u] - [forecasts[-2], model.curves[row, 0]]
                at_rest = was_exact & ~np.any(np.abs(so_far[1, was_exact]) > 0)
                so_far[1] -= np.where(at_rest, 0, change)
                if correlation is None:
                    updated.fallback[row, u] = TOO_FEW_ERRORS
                elif np.isnan(so_far).all():
                    updated.fallback[row, u] = NO_RECENT_LOAD
                else:
                    expected, remaining[index, u] = correlation.foretell(so_far)
                    change = change + expected
                # A load at rest, such as a solar farm's at night, stays so unless today has shown otherwise.
                change[at_rest] = 0
                change[: origins.ended[row] - row * len(change)] = 0
                updated.curves[row, u] += change
        curves = updated.curves[self.rows]
        day_ahead = model.curves[self.rows, :1]
        for values in updated.extras.values():
            values[self.rows] = np.maximum(curves + remaining * (values[self.rows] - day_ahead), self._floors)
        updated.curves[self.rows] = np.maximum(curves, self._floors)
        return updated


def not_updated(model: ModelForecasts, updates: int) -> ModelForecasts:
    """The day-ahead forecasts with their quantiles and bids, repeated for each of so many `updates`."""

    def repeated(values: np.ndarray) -> np.ndarray:
        return values[:, :1].repeat(updates, axis=1)

    extras = {name: repeated(values) for name, values in model.extras.items() if name != "weight"}
    return ModelForecasts(repeated(model.curves), repeated(model.fallback), extras)


def _recent_load(dataset: Dataset, experiment: Experiment, origin: Origin, row: int) -> np.ndarray:
    """(2, S): the true load of a row and the one before it, as known at `origin`. The rest is NaN."""
    known = as_known(dataset, experiment, origin)
    slots = dataset.curves.slots
    load = np.full((2, slots), np.nan)
    for values, day in zip(load, (row - 1, row), strict=True):
        part = min(origin.known - day * slots, slots)
        if part <= 0:
            break
        faults = known.load.faults[day]
        if part < slots:  # the finished day's repairs drew on its later hours
            faults = clean_day(known.curves, known.declared, known.load, day, part)[1]
        values[:part] = np.where(faults == 0, known.curves.values["load"][day, :part], np.nan)
    return load


def _was_negative(dataset: Dataset, experiment: Experiment, row: int) -> bool:
    """Whether any whole day that was known a day ahead of `row` had negative load."""
    origin = dataset.origins[row]
    load = as_known(dataset, experiment, origin).load.values
    return bool(load[: origin.known // dataset.curves.slots].min() < 0)
