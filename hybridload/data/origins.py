"""When each day's forecast is made, and how much load has been published by then."""

import datetime as dt
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hybridload.config import Experiment
from hybridload.data.curves import Curves


@dataclass(frozen=True)
class Origin:
    instant: int  # in seconds: UTC where the data has a zone, else on its own clock
    ended: int  # how many cells of the flat grid have ended
    known: int  # how many of those have their load published


@dataclass(frozen=True)
class Origins:
    """`Origin`'s fields for every target row, and for two rows past the last: each (D + 2,)."""

    instant: np.ndarray
    ended: np.ndarray
    known: np.ndarray

    def __getitem__(self, target: int) -> Origin:
        return Origin(int(self.instant[target]), int(self.ended[target]), int(self.known[target]))

    def of_lead(self, lead: int, rows: int) -> np.ndarray:
        """For each of the first `rows` rows, the instant at which it was forecast `lead` days ahead."""
        target = np.arange(rows) + 1 - lead
        return np.where(target < 0, self.instant[0] + 86400 * target, self.instant[target.clip(0)])


def origins_of(curves: Curves, experiment: Experiment) -> Origins:
    """The origins of the day-ahead forecasts."""
    return _daily_origins(curves, minutes_before(experiment), experiment)


def update_origins(curves: Curves, experiment: Experiment) -> list[Origins]:
    """For each of the experiment's `updates`, its origins. Each lies within the day that it forecasts."""
    return [_daily_origins(curves, minute_of_day(time), experiment) for time in experiment.updates]


def issue_cutoffs(curves: Curves, experiment: Experiment) -> list[np.ndarray]:
    """The instants (D,) at which each day's inputs are looked up: by days ahead from 0, then by update."""
    days = len(curves.days)
    origins = origins_of(curves, experiment)
    by_lead = [origins.of_lead(lead, days) for lead in range(1 + experiment.horizon)]
    return by_lead + [each.instant[:days] for each in update_origins(curves, experiment)]


def minute_of_day(time: dt.time) -> int:
    return 60 * time.hour + time.minute


def _daily_origins(curves: Curves, minutes_into_day: int, experiment: Experiment) -> Origins:
    return origins_at(
        curves, 1440 * np.arange(len(curves.days) + 2) + minutes_into_day, experiment.load_delay
    )


def origins_at(curves: Curves, minutes: np.ndarray, load_delay: dt.timedelta) -> Origins:
    """The origins at which the clock shows so many `minutes` from the first day's start."""
    instant = instants_at(curves, minutes)
    delay = int(load_delay.total_seconds())
    known = (60 * minutes - delay) // (60 * curves.step)
    if delay:
        # Across the night on which the clocks go forward, less time has passed than they show.
        published = np.searchsorted(curves.ends.ravel(), instant - delay, side="right")
        known = np.where(published < curves.ends.size, np.minimum(known, published), known)
    return Origins(instant, minutes // curves.step, known)


def noon_of(curves: Curves, row: int) -> Origin:
    """The second origin of the models that forecast half days."""
    cells = row * curves.slots + curves.slots // 2
    return Origin(int(curves.ends.ravel()[cells - 1]), cells, cells)


def minutes_before(experiment: Experiment) -> int:
    """The origin in minutes from the start of its first target day: zero or less."""
    issue = experiment.issue_time
    return 0 if issue is None else minute_of_day(issue) - 1440


def unknown_days(experiment: Experiment) -> int:
    """At most, the days before a target whose load is not whole at its origin."""
    late = experiment.load_delay + (dt.timedelta(hours=1) if experiment.load_delay else dt.timedelta())
    return -int((minutes_before(experiment) - late.total_seconds() / 60) // 1440)


def instants_at(curves: Curves, minutes: np.ndarray) -> np.ndarray:
    """The instants, in seconds, at which the clock shows so many minutes from the first day's start."""
    phase = curves.intervals["time"].iloc[0].minute % curves.step
    wall = pd.DatetimeIndex(curves.days[0] + (minutes + phase).astype("timedelta64[m]"))
    if zone := curves.intervals["time"].dt.tz:
        wall = wall.tz_localize(zone, ambiguous=minutes % 1440 == 0, nonexistent="shift_forward")
    return wall.as_unit("s").asi8


def as_times(curves: Curves, instants: np.ndarray) -> pd.DatetimeIndex:
    """Instants as times on the data's clock."""
    times = pd.DatetimeIndex(instants.astype("datetime64[s]"))
    zone = curves.intervals["time"].dt.tz
    return (times.tz_localize("UTC").tz_convert(zone) if zone else times).as_unit("us")
