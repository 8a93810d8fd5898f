"""Signs of a day that is hard to forecast, which widen its intervals."""

import numpy as np

from hybridload.config import Experiment
from hybridload.data.calendar import Calendar
from hybridload.data.dataset import Dataset
from hybridload.data.input_variables import is_replayed

MILD = 16.0  # °C


def kinds_of_day(calendar: Calendar) -> list[np.ndarray]:
    """Ways to label the days (D,) by which their errors may differ in size, from coarse to fine."""
    days_off = calendar.weekend | calendar.holiday
    labels = np.where(calendar.special != "", calendar.special, calendar.weekday.astype(str))
    return [days_off, np.unique(labels, return_inverse=True)[1]]


def declared_ahead(dataset: Dataset, h: int) -> list[np.ndarray]:
    """Each input (D, S) that the user declared as known ahead, as it was known h + 1 days ahead."""
    variables = [variable for variable in dataset.inputs.values() if variable.kind.known == "ahead"]
    return [
        variable.values if variable.expected is None else variable.expected[h + 1] for variable in variables
    ]


def input_signs(dataset: Dataset, experiment: Experiment, h: int) -> np.ndarray:
    """(D, S, any), from the inputs expected of each day h + 1 days ahead; NaN where none were."""
    signs = declared_ahead(dataset, h)
    for name, variable in dataset.inputs.items():
        if variable.expected is None and is_replayed(variable.kind, experiment):
            continue
        values = variable.expected[h + 1] if variable.expected is not None else variable.values
        if name == "irradiance":
            signs += [np.sqrt(values.clip(0)), values * (1 - values / (1100 * dataset.sun.clip(0.1)))]
        elif name == "temperature":
            signs += [values, np.abs(values - MILD), np.abs(np.diff(values, axis=0, prepend=values[:1]))]
        elif name in ("wind_speed", "cloud_cover"):
            signs.append(values)
    return np.dstack([*signs, np.empty((*dataset.sun.shape, 0))])


def disagreement(forecasts: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """How far the members' forecasts (days, S, M) lie from their mix, as (days, S, 1)."""
    forecasts = forecasts - np.nansum(forecasts * shares, axis=2, keepdims=True)
    apart = np.nansum(np.abs(forecasts) * np.sqrt(shares + 0.01), axis=2, keepdims=True)
    return np.sqrt(apart / np.maximum(apart.mean(axis=0), 1e-300))
