"""What a run should say about its data: what was used, what was not, and what looks wrong."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from hybridload.backtest.timeline import is_known_ahead
from hybridload.config import Experiment
from hybridload.data.dataset import Dataset
from hybridload.inputs import DELAY, WEATHER, weather_of

TOO_ALIKE = 0.995  # correlation with the load
_ALWAYS_READ = ("series", "time", "issued_at", "load", "holiday", "operator_forecast")


def unused_columns(frame: pd.DataFrame, experiment: Experiment) -> list[str]:
    """Notes that name each column that no model reads, and say how to have it read."""
    notes, columns = [], [name for name in frame if name not in _ALWAYS_READ and not name.endswith(DELAY)]
    if others := [name for name in columns if not weather_of(name) and name not in experiment.inputs]:
        notes.append(
            f"Not used: {', '.join(others)}. To use a column, say when it is known: "
            f"--set inputs.{others[0]}=ahead (for the target day) or =past (up to the origin)."
        )
    forecasts = [name for name in columns if weather_of(name) and name not in WEATHER]
    forecasts += ["weather_archive"] * (experiment.weather_archive is not None)
    if forecasts and experiment.weather != "forecast":
        notes.append(f"Not used: {', '.join(forecasts)}. Models see forecasts with --set weather=forecast.")
    return notes


def input_notes(
    datasets: Mapping[str, Dataset], tested: Mapping[str, np.ndarray], experiment: Experiment
) -> list[str]:
    """Notes on inputs that the test days lack."""
    lacking: dict[str, int] = {}
    past_only: dict[str, None] = {}
    for key, rows in tested.items():
        for name, variable in datasets[key].inputs.items():
            if not is_known_ahead(variable, experiment):
                past_only |= {name: None} if variable.kind.known == "weather" else {}
            elif variable.issued is not None and variable.kind.known == "weather":
                missing = np.isfinite(variable.issued[1, rows]).mean(axis=1) < 0.75
                lacking[variable.kind.forecast] = lacking.get(variable.kind.forecast, 0) + int(missing.sum())
            else:
                lacking[name] = lacking.get(name, 0) + int((~variable.measured[rows]).sum())
    notes = [
        f"{days} test days lack {name}; the day before stands in." for name, days in lacking.items() if days
    ]
    if past_only:
        notes.append(f"Known only up to the origin, for lack of a forecast: {', '.join(past_only)}.")
    if all("temperature" in data.inputs and "cloud_cover" not in data.inputs for data in datasets.values()):
        notes.append("The data has no cloud cover, so the models leave that term out.")
    return notes


def suspected_leaks(dataset: Dataset) -> list[str]:
    """Warnings for inputs that are declared as known ahead, and yet all but equal the load."""
    warnings, load = [], dataset.actual().ravel()
    for name, variable in dataset.inputs.items():
        if variable.kind.known != "ahead" or name not in dataset.curves.values:
            continue
        values = (dataset.curves.values[name] if variable.issued is None else variable.issued[1]).ravel()
        both = np.isfinite(load) & np.isfinite(values)
        if both.sum() < 48 or not (np.ptp(load[both]) and np.ptp(values[both])):
            continue
        if abs(alike := np.corrcoef(load[both], values[both])[0, 1]) > TOO_ALIKE:
            warnings.append(
                f"'{name}' is declared as known ahead, but all but equals the load (correlation "
                f"{alike:.4f}). If it was measured, the scores leak the answer: set inputs.{name}=past."
            )
    return warnings
