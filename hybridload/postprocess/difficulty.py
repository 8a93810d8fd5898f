"""Signs of a day that is hard to forecast, which widen its intervals."""

import numpy as np

from hybridload.config import Experiment
from hybridload.data.dataset import Dataset
from hybridload.data.input_variables import is_replayed

MILD = 16.0  # °C


def weather_signs(dataset: Dataset, experiment: Experiment, h: int) -> np.ndarray:
    """(D, S, any), from the weather expected of each day h + 1 days ahead; NaN where none was."""
    signs = []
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
