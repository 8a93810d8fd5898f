"""The dates that an address or a query can name."""

import datetime as dt
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from hybridload.config.addresses import Address
from hybridload.config.experiment import Experiment


def local_now(experiment: Experiment) -> dt.datetime:
    """The time on the clock of the experiment's `timezone`, or else of its schedule's."""
    try:
        zone = ZoneInfo(experiment.timezone or experiment.schedule.timezone)
    except (ZoneInfoNotFoundError, ValueError):  # such as a bare offset
        zone = ZoneInfo(experiment.schedule.timezone)
    return dt.datetime.now(zone)


def dates_around(today: dt.date) -> dict[str, dt.date]:
    return {"today": today, "yesterday": today - dt.timedelta(1), "tomorrow": today + dt.timedelta(1)}


def run_dates(
    experiment: Experiment, first_day: dt.date | None = None, days: int | None = None
) -> dict[str, dt.date]:
    """By name, the dates of a backtest or, given its `first_day`, of a forecast of so many `days`."""
    today = local_now(experiment).date()
    if first_day:
        start = first_day
        end = first_day + dt.timedelta((days or experiment.horizon) - 1)
    elif experiment.years:
        start = experiment.start or dt.date(min(experiment.years), 1, 1)
        end = experiment.end or dt.date(max(experiment.years), 12, 31)
    else:
        end = experiment.end or today
        start = experiment.start or end - dt.timedelta(experiment.last_days)
    return dates_around(today) | {"day": start, "start": start, "end": end}


def dated(source: Any, dates: dict[str, dt.date]) -> Any:
    """An address with these dates, unless it has some already. Any other source stays as it is."""
    return source.replace(dates=dates) if isinstance(source, Address) and not source.dates else source


def with_dates(
    experiment: Experiment, first_day: dt.date | None = None, days: int | None = None
) -> Experiment:
    """The experiment, with `run_dates` on the addresses that it reads."""
    dates = run_dates(experiment, first_day, days)
    custom = {
        name: own.model_copy(update={"file": dated(own.file, dates)}) if own.file else own
        for name, own in experiment.custom.items()
    }
    sources = {key: dated(getattr(experiment, key), dates) for key in ("data", "weather_archive")}
    return experiment.model_copy(update={**sources, "custom": custom})
