"""One series' inputs as they were read, before any repair: what the input checks look at."""

import math
from dataclasses import dataclass

import numpy as np

from hybridload.data.calendar import Calendar
from hybridload.data.curves import Curves
from hybridload.inputs import weather_of
from hybridload.monitoring import nan_statistics

KEPT_DAYS = 3 * 365  # older days change no verdict
WHOLE_DAY = 0.75  # of its values: a day with fewer has no mean to speak of


@dataclass(frozen=True)
class RawInputs:
    """Arrays are (D,) or (D, S), and end with the last day that has any value."""

    days: np.ndarray
    values: dict[str, np.ndarray]  # the load and the weather, NaN where missing
    weekday: np.ndarray
    weekend: np.ndarray
    ordinary: np.ndarray  # bool: no holiday, day after one, turn of the year or day that the user marked
    clock_change: np.ndarray  # bool

    @property
    def per_hour(self) -> int:
        return self.values["load"].shape[1] // 24

    def row(self, day: str) -> int:
        return int((np.datetime64(day, "D") - self.days[0]).astype(int))

    def last(self, column: str) -> int:
        """The last row that has most of its values; -1 if none has."""
        return int(np.r_[-1, np.flatnonzero(np.isfinite(self.values[column]).mean(axis=1) >= WHOLE_DAY)][-1])

    def until_load_ends(self) -> "RawInputs":
        """Without what follows the last load. Weather there is a forecast, which may well differ."""
        load = self.values["load"]
        end = 1 + int(np.r_[0, np.flatnonzero(np.isfinite(load))][-1])
        rows = slice(math.ceil(end / load.shape[1]))
        is_past = (np.arange(load.size) < end).reshape(load.shape)[rows]
        return RawInputs(
            days=self.days[rows],
            values={name: np.where(is_past, each[rows], np.nan) for name, each in self.values.items()},
            weekday=self.weekday[rows],
            weekend=self.weekend[rows],
            ordinary=self.ordinary[rows],
            clock_change=self.clock_change[rows],
        )


def raw_inputs_of(curves: Curves, calendar: Calendar, columns: set[str] | None = None) -> RawInputs:
    """`columns` names the weather inputs to check; by default, all."""
    values = {
        name: each
        for name, each in curves.values.items()
        if name == "load" or ((kind := weather_of(name)) and (columns is None or kind.name in columns))
    }
    stop = 1 + int(np.flatnonzero(np.any([np.isfinite(v).any(axis=1) for v in values.values()], axis=0))[-1])
    rows = slice(max(stop - KEPT_DAYS, 0), stop)
    year_end = (calendar.day_of_year >= 356) | (calendar.day_of_year <= 4)
    odd = ~calendar.plain | calendar.bridge | (calendar.special != "") | year_end
    summer = calendar.summer_time
    changed = (curves.occurrences != 1).any(axis=1) | (summer != np.r_[summer[0], summer[:-1]])
    return RawInputs(
        days=curves.days[rows],
        values={name: each[rows] for name, each in values.items()},
        weekday=calendar.weekday[rows],
        weekend=calendar.weekend[rows],
        ordinary=~odd[rows],
        clock_change=changed[rows],
    )


def spread(values: np.ndarray) -> float:
    """A standard deviation that a few faults do not move, and that heavy tails widen."""
    return float(nan_statistics.quantile(np.abs(values - nan_statistics.median(values)), 0.9) / 1.645)
