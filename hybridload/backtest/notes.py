"""What a run should say about its data: what was used, what was not, and what looks wrong."""

import numpy as np
import pandas as pd

from hybridload.backtest.blocks import MIN_HISTORY_DAYS, first_target
from hybridload.backtest.timeline import is_known_ahead
from hybridload.config import Experiment
from hybridload.data.dataset import Dataset
from hybridload.data.regions import holiday_notes
from hybridload.data.series import LoadSeries
from hybridload.inputs import DELAY, WEATHER, weather_of

TOO_ALIKE = 0.995  # correlation with the load
_ALWAYS_READ = ("series", "time", "issued_at", "load", "holiday", "operator_forecast")


def data_notes(series: LoadSeries, rows: np.ndarray, experiment: Experiment) -> list[str]:
    """Notes on the calendar, the inputs and the history of the test `rows`."""
    dataset = series.dataset
    notes = holiday_notes(dataset.country, dataset.calendar.days, dataset.calendar.holiday)
    notes += _lacking_inputs(dataset, rows, experiment)
    notes += _unused_columns(series.frame, experiment)
    if rows[0] - experiment.horizon + 1 < first_target(dataset):
        notes.append(f"Too new for the models: until it has {MIN_HISTORY_DAYS} days, recent days stand in.")
    return notes


def data_warnings(series: LoadSeries) -> list[str]:
    """The reader's warnings, and inputs that seem to leak the load."""
    from_reader = [text for table in series.tables for text in table.attrs.get("warnings", ())]
    return from_reader + _suspected_leaks(series.dataset)


def _unused_columns(frame: pd.DataFrame, experiment: Experiment) -> list[str]:
    """Notes that name each column that no model reads, and say how to have it read."""
    notes = []
    columns = [name for name in frame if name not in _ALWAYS_READ and not name.endswith(DELAY)]
    if others := [name for name in columns if not weather_of(name) and name not in experiment.inputs]:
        notes.append(
            f"Not used: {', '.join(others)}. To use a column, say when it is known: "
            f"--set inputs.{others[0]}=ahead (for the target day) or =past (up to the origin)."
        )
    forecasts = [name for name in columns if weather_of(name) and name not in WEATHER]
    if experiment.weather_archive is not None:
        forecasts.append("weather_archive")
    if forecasts and experiment.weather != "forecast":
        notes.append(f"Not used: {', '.join(forecasts)}. Models see forecasts with --set weather=forecast.")
    return notes


def _lacking_inputs(dataset: Dataset, rows: np.ndarray, experiment: Experiment) -> list[str]:
    notes = []
    past_only = []
    for name, variable in dataset.inputs.items():
        if not is_known_ahead(variable, experiment):
            if variable.kind.known == "weather":
                past_only.append(name)
            continue
        column = name
        lacking = ~variable.measured[rows]
        if variable.issued is not None and variable.kind.known == "weather":
            column = variable.kind.forecast
            lacking = np.isfinite(variable.issued[1, rows]).mean(axis=1) < 0.75
        if lacking.any():
            notes.append(f"{lacking.sum()} test days lack {column}; the day before stands in.")
    if past_only:
        notes.append(f"Known only up to the origin, for lack of a forecast: {', '.join(past_only)}.")
    if "temperature" in dataset.inputs and "cloud_cover" not in dataset.inputs:
        notes.append("The data has no cloud cover, so the models leave that term out.")
    return notes


def _suspected_leaks(dataset: Dataset) -> list[str]:
    """Warnings for inputs that are declared as known ahead, and yet all but equal the load."""
    warnings = []
    load = dataset.actual().ravel()
    for name, variable in dataset.inputs.items():
        if variable.kind.known != "ahead" or name not in dataset.curves.values:
            continue
        values = (dataset.curves.values[name] if variable.issued is None else variable.issued[1]).ravel()
        both = np.isfinite(load) & np.isfinite(values)
        if both.sum() < 48 or not (np.ptp(load[both]) and np.ptp(values[both])):
            continue
        alike = np.corrcoef(load[both], values[both])[0, 1]
        if abs(alike) > TOO_ALIKE:
            warnings.append(
                f"'{name}' is declared as known ahead, but all but equals the load (correlation "
                f"{alike:.4f}). If it was measured, the scores leak the answer: set inputs.{name}=past."
            )
    return warnings
