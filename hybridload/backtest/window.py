"""Which days are tested."""

import datetime as dt

import numpy as np

from hybridload.backtest.blocks import first_target
from hybridload.config import Experiment
from hybridload.data.dataset import Dataset
from hybridload.errors import InputError


def tested_rows(dataset: Dataset, experiment: Experiment, name: str) -> np.ndarray:
    """The rows of the test days: `years`, within `start` and `end`; else the `last_days` before the end."""
    days = dataset.curves.days
    measured = np.flatnonzero(dataset.load.measured)
    earliest = first_target(dataset) + experiment.horizon - 1
    if not measured.size or measured[-1] < earliest:
        raise InputError(
            f"{name} has {measured.size} days of usable load. A backtest needs {earliest} before "
            "its first test day; two years are better."
        )
    latest = int(measured[-1])
    reason = f"its load runs from {days[0]} to {days[latest]}, and the first {earliest} days are for training"
    if experiment.weather == "forecast":
        issued = np.flatnonzero(dataset.forecast_days()[: latest + 1])
        if not any(track.issued is not None for track in dataset.tracks.values()):
            raise InputError(
                f"weather=forecast needs temperature and temperature_forecast in {name}, or weather_archive."
            )
        if not issued.size or issued[-1] < earliest + experiment.horizon:
            raise InputError(
                f"{name} has no weather forecast for any day that can be tested, or none that was issued by "
                "its origin."
            )
        earliest, latest = max(earliest, int(issued[0]) + experiment.horizon - 1), int(issued[-1])
        reason += f"; its weather forecasts run from {days[issued[0]]} to {days[latest]}"

    def row(what: str, day: dt.date) -> int:
        if not earliest <= dataset.row(day) <= latest:
            raise InputError(
                f"{what} {day} is outside the days that {name} can test, "
                f"{days[earliest]} to {days[latest]}: {reason}."
            )
        return dataset.row(day)

    last = row("end", experiment.end) if experiment.end else latest
    first = row("start", experiment.start) if experiment.start else earliest
    rows = np.arange(first, last + 1)
    if experiment.years:
        years = days[rows].astype("datetime64[Y]").astype(int) + 1970
        for year in set(experiment.years) - set(years):
            raise InputError(f"years: {year} has no day between {days[first]} and {days[last]}: {reason}.")
        return rows[np.isin(years, experiment.years)]
    if experiment.start:
        return rows
    # Left to itself, a short series keeps its first half for training.
    return rows[rows >= min(last, (last + 1) // 2)][-experiment.last_days :]
