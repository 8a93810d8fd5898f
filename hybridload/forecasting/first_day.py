"""Which day to forecast."""

import datetime as dt

from hybridload.config import Experiment
from hybridload.config.run_dates import local_now
from hybridload.data.dataset import Dataset
from hybridload.errors import InputError
from hybridload.files.clock import zone_named
from hybridload.forecasting.fresh_load import day_due, day_served, load_end

_NAMED_DAYS = ("today", "tomorrow", "due")


def first_day(day: dt.date | str | None, dataset: Dataset, experiment: Experiment) -> dt.date:
    """The date that a `ForecastRequest`'s `day` stands for."""
    if day is None:
        return day_served(load_end(dataset, dataset.load.values.size), experiment)
    return named_day(day, clock_now(dataset, experiment), experiment)


def expected_day(day: dt.date | str | None, experiment: Experiment) -> dt.date:
    """`first_day`, as far as it can be told before the load is read: None counts as the day that is due."""
    return named_day(day or "due", local_now(experiment), experiment)


def clock_now(dataset: Dataset, experiment: Experiment) -> dt.datetime:
    """The time in the load's zone, or else the experiment's. With neither, it is this machine's."""
    zone = dataset.curves.intervals["time"].dt.tz
    return dt.datetime.now(zone or (zone_named(experiment.timezone) if experiment.timezone else None))


def named_day(day: dt.date | str, now: dt.datetime, experiment: Experiment) -> dt.date:
    if day in _NAMED_DAYS:
        now = now.replace(tzinfo=None)
        return day_due(now, experiment) if day == "due" else now.date() + dt.timedelta(day == "tomorrow")
    try:
        return dt.date.fromisoformat(str(day.date() if isinstance(day, dt.datetime) else day))
    except ValueError:
        raise InputError(f"'{day}' is not a day. Write YYYY-MM-DD, today, tomorrow or due.") from None
