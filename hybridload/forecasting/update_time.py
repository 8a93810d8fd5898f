"""The moment of an update: what `--at` means on the data's own clock."""

import datetime as dt
import re
from collections.abc import Iterable

import pandas as pd

from hybridload.config import Experiment
from hybridload.config.run_dates import local_now
from hybridload.data.dataset import Dataset
from hybridload.errors import InputError
from hybridload.forecasting.first_day import clock_now, first_day, named_day
from hybridload.forecasting.fresh_load import LATE_LOAD, load_end

At = dt.datetime | dt.time | str
_CLOCK_TIME = re.compile(r"(\d?\d):(\d\d)")


def update_time(
    at: At, day: dt.date | str | None, datasets: Iterable[Dataset], experiment: Experiment
) -> dt.datetime:
    """The update's origin on the wall clock, to the minute. `datasets` are some of the series."""
    first, *others = datasets
    now = clock_now(first, experiment)
    when = _read(at, now, experiment)
    if isinstance(when, dt.datetime):
        if when.tzinfo and not now.tzinfo:
            raise InputError(
                f"--at {at} states a time zone, and the load has none. Leave it out, or set timezone."
            )
        when = when.astimezone(now.tzinfo) if when.tzinfo else when
        if day is not None and first_day(day, first, experiment) != when.date():
            raise InputError(f"--at {at} falls on {when.date()}, and --day is {day}. Give only one of them.")
        return when.replace(tzinfo=None, second=0, microsecond=0)
    if day is not None:
        return dt.datetime.combine(first_day(day, first, experiment), when)
    # The day on which the load ends, or the next if the time falls just after its midnight.
    end = max(load_end(each, each.load.values.size) for each in (first, *others)) + experiment.load_delay
    origin = dt.datetime.combine(end.date(), when)
    following = origin + dt.timedelta(1)
    return following if following - end <= LATE_LOAD else origin


def expected_update_day(at: At, day: dt.date | str | None, experiment: Experiment) -> dt.date:
    """The day of `update_time`, as far as it can be told before the load is read."""
    now = local_now(experiment)
    when = _read(at, now, experiment)
    if isinstance(when, dt.datetime):
        return (when.astimezone(now.tzinfo) if when.tzinfo else when).date()
    return named_day(day or "today", now, experiment)


def _read(at: At, now: dt.datetime, experiment: Experiment) -> dt.datetime | dt.time:
    if at == "now":
        return now
    if at == "due":
        return _latest_due(now.replace(tzinfo=None), experiment)
    text = at.isoformat("minutes") if isinstance(at, dt.time) else str(at).strip()
    try:
        if clock := _CLOCK_TIME.fullmatch(text):
            return dt.time(int(clock[1]), int(clock[2]))
        if re.match(r"\d{4}-\d\d-\d\d[ T]\d", text):
            return pd.Timestamp(text).to_pydatetime(warn=False)
    except ValueError:
        pass
    raise InputError(f"--at: '{at}' is not a time. Write now, due, 12:00 or 2026-03-01T12:00.")


def _latest_due(now: dt.datetime, experiment: Experiment) -> dt.datetime:
    if not experiment.updates:
        raise InputError(
            "--at due needs the experiment's `updates`, and it has none. Set them, or give a time, such as "
            "--at 12:00."
        )
    days = (now.date() - dt.timedelta(1), now.date())
    origins = [dt.datetime.combine(day, time) for day in days for time in experiment.updates]
    return max(origin for origin in origins if origin <= now)
