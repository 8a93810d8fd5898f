"""Which days are tested."""

import datetime as dt

import numpy as np

from hybridload.backtest.blocks import MIN_HISTORY_DAYS, first_target
from hybridload.config import Experiment
from hybridload.data.cleaning import is_dead_meter
from hybridload.data.dataset import Dataset
from hybridload.data.origins import minute_of_day
from hybridload.data.series import LoadSeries
from hybridload.errors import InputError


def first_row(dataset: Dataset, experiment: Experiment, in_fleet: bool = False) -> int:
    """The first that can be forecast at every horizon. In a fleet, one day of load is enough."""
    first = first_target(dataset) + experiment.horizon - 1
    return first - (MIN_HISTORY_DAYS - 1) if in_fleet else first


def check_alive(dataset: Dataset, name: str, experiment: Experiment) -> list[str]:
    """Refuse a meter that has only ever flickered around zero, unless the user trusts every reading.

    A series of a total that reads nothing but zero, such as a spare feeder, passes with a note.
    """
    values = dataset.curves.intervals["load"].dropna()
    if experiment.totals and not values.any():
        return ["This series reads only zero. As it is part of a total, zero counts as its true load."]
    if not dataset.declared.gaps_only and is_dead_meter(dataset.curves):
        readings = " or ".join(f"{value:g}" for value in np.unique(values))
        raise InputError(
            f"{name} is a dead meter: it reads only {readings}. If that is its true load, set cleaning=gaps."
        )
    return []


def check_updates(series: LoadSeries, experiment: Experiment) -> None:
    """Refuse an update after which no interval of its day starts."""
    step = series.dataset.curves.step
    for time in experiment.updates:
        if minute_of_day(time) > 1440 - step:
            raise InputError(
                f"No {step}-minute interval of {series.title} starts between {time:%H:%M} and midnight, so "
                "nothing of the day is left to forecast. Choose an earlier time."
            )


def rows_in_fleet(dataset: Dataset, experiment: Experiment, name: str) -> np.ndarray:
    """`tested_rows`, cut to the days that the series has, however new it is."""
    if not dataset.load.measured.any():
        check_alive(dataset, name, experiment)
    last = dataset.row(experiment.end) if experiment.end else len(dataset.curves.days)
    grown = dataset.load.measured[first_row(dataset, experiment) : max(last + 1, 0)].any()
    new = bool(experiment.start or experiment.years or not grown)
    return tested_rows(dataset, experiment, name, first_row(dataset, experiment, new))


def tested_rows(dataset: Dataset, experiment: Experiment, name: str, since: int | None = None) -> np.ndarray:
    """The rows of the test days: `years`, within `start` and `end`; else the `last_days` before the end.

    Given the first row that may be tested, a window that the data covers in part is cut rather than refused.
    """
    days = dataset.curves.days
    measured = np.flatnonzero(dataset.load.measured)
    earliest = first_row(dataset, experiment) if since is None else since
    if not measured.size or measured[-1] < earliest:
        raise InputError(
            f"{name} has {measured.size} days of usable load. A backtest needs {earliest} before "
            "its first test day; two years are better."
        )
    latest = int(measured[-1])
    reason = f"its load runs from {days[0]} to {days[latest]}"
    if earliest > 1:
        reason += f", and the first {earliest} days are for training"
    if experiment.weather == "forecast":
        issued = np.flatnonzero(dataset.forecast_days()[: latest + 1])
        if not any(variable.issued is not None for variable in dataset.inputs.values()):
            raise InputError(
                f"weather=forecast needs temperature and temperature_forecast in {name}, or weather_archive."
            )
        if not issued.size or issued[-1] < earliest + experiment.horizon:
            raise InputError(
                f"{name} has no weather forecast for any day that can be tested, or none that was issued by "
                "its origin."
            )
        earliest = max(earliest, int(issued[0]) + experiment.horizon - 1)
        latest = int(issued[-1])
        reason += f"; its weather forecasts run from {days[issued[0]]} to {days[latest]}"

    def row(what: str, day: dt.date) -> int:
        reaches = dataset.row(day) <= latest if what == "start" else dataset.row(day) >= earliest
        if since is not None and reaches:
            return min(max(dataset.row(day), earliest), latest)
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
        lacking = set(experiment.years) - set(years)
        if lacking and (since is None or lacking == set(experiment.years)):
            year = min(lacking)
            raise InputError(f"years: {year} has no day between {days[first]} and {days[last]}: {reason}.")
        return rows[np.isin(years, experiment.years)]
    if experiment.start:
        return rows
    # Left to itself, a short series keeps its first half for training.
    return rows[rows >= min(last, (last + 1) // 2)][-experiment.last_days :]
