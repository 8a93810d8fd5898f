"""Which day to forecast, and whether the load is fresh enough for it."""

import datetime as dt

import numpy as np

from hybridload.backtest.window import check_alive, first_row
from hybridload.config import Experiment
from hybridload.config.field_types import LONGEST_DELAY_DAYS, spell_delay
from hybridload.config.run_dates import local_now
from hybridload.data.cleaning import Fault, clean_day
from hybridload.data.dataset import Dataset
from hybridload.data.origins import minutes_before
from hybridload.data.revisions import as_known
from hybridload.errors import InputError
from hybridload.files.clock import zone_named

LATE_LOAD_MINUTES = 120  # feeds lag a little; a gap this short is repaired like any other
LEANED_ON_DAYS = 7  # models start from the last day and from the same day a week before


def first_day(day: dt.date | str | None, dataset: Dataset, experiment: Experiment) -> dt.date:
    """The date that a `ForecastRequest`'s `day` stands for."""
    if day is None:
        return _served(_load_end(dataset, dataset.load.values.size), experiment)
    if day in ("today", "tomorrow", "due"):
        zone = dataset.curves.intervals["time"].dt.tz
        zone = zone or (zone_named(experiment.timezone) if experiment.timezone else None)
        return _named_day(day, dt.datetime.now(zone), experiment)
    return _named_day(day, local_now(experiment), experiment)


def expected_day(day: dt.date | str | None, experiment: Experiment) -> dt.date:
    """`first_day`, as far as it can be told before the load is read: None counts as the day that is due."""
    return _named_day(day or "due", local_now(experiment), experiment)


def _named_day(day: dt.date | str, now: dt.datetime, experiment: Experiment) -> dt.date:
    if day in ("today", "tomorrow", "due"):
        now = now.replace(tzinfo=None)
        return _due(now, experiment) if day == "due" else now.date() + dt.timedelta(day == "tomorrow")
    try:
        return dt.date.fromisoformat(str(day.date() if isinstance(day, dt.datetime) else day))
    except ValueError:
        raise InputError(f"'{day}' is not a day. Write YYYY-MM-DD, today, tomorrow or due.") from None


def check_load(
    dataset: Dataset, day: dt.date, experiment: Experiment, name: str, in_fleet: bool = False
) -> list[str]:
    """Refuse load that is too short or too stale for `day`. Returns notes if it is late or was repaired."""
    row = dataset.row(day)
    needed = first_row(dataset, experiment, in_fleet)
    if row < needed:
        raise InputError(
            f"{name} starts on {dataset.curves.days[0]}, but a forecast for {day} needs {needed} days of "
            "load before it; two years are better."
        )
    check_alive(dataset, name, experiment)
    known = _values_due(dataset, row, experiment)
    dataset = _as_known_for(dataset, row, experiment)
    end = _load_end(dataset, known)
    origin = _clock(dataset, known)
    late = origin - end
    if late > dt.timedelta(minutes=LATE_LOAD_MINUTES):
        first = _served(end, experiment)
        ways = ["Update the data"]
        reach = (day - first).days + experiment.horizon
        if reach <= 28:
            ways.append(f"forecast from an earlier origin with --day {first} --days {reach}")
        if end.date() == day - dt.timedelta(1) and not experiment.load_delay:
            ways.append(f"issue it earlier with --set issue_time={end:%H:%M}")
        delay = late + experiment.load_delay
        if delay <= dt.timedelta(LONGEST_DELAY_DAYS):
            ways.append(f"say how late the load comes with --set load_delay={spell_delay(delay)}")
        if np.isin(dataset.load.faults.ravel()[:known][-1:], (Fault.ZERO, Fault.STUCK)).any():
            ways.append("if the zeros or repeats since then are true, keep them with --set cleaning=gaps")
        raise InputError(
            f"The load in {name} is stale: it stops at {end:%Y-%m-%d %H:%M}, but a forecast for {day} "
            f"needs it up to {origin:%Y-%m-%d %H:%M}. {', or '.join(ways)}."
        )
    filled = f"The load in {name} stops {late.seconds // 60} minutes before the origin; the gap is filled in."
    notes = [filled] if late else []
    return notes + _repair_notes(dataset, known - late // dt.timedelta(minutes=dataset.curves.step))


def _repair_notes(dataset: Dataset, known: int) -> list[str]:
    """A note if any of the last days' load, among the first `known` values, was repaired."""
    slots = dataset.curves.slots
    complete, part = divmod(known, slots)
    faults = dataset.load.faults[:complete].ravel()
    if part:  # a day that has only begun is cleaned afresh, as it is for the models
        faults = np.r_[faults, clean_day(dataset.curves, dataset.declared, dataset.load, complete, part)[1]]
    cells = np.flatnonzero(faults)
    cells = cells[cells >= known - LEANED_ON_DAYS * slots]
    if not cells.size:
        return []
    kinds, counts = np.unique(faults[cells], return_counts=True)
    listed = ", ".join(f"{Fault(kind).label} {count}" for kind, count in zip(kinds, counts, strict=True))
    note = (
        f"The forecast leans on repaired load. Intervals repaired in the last {LEANED_ON_DAYS} days: "
        f"{listed}; the latest ends at {_clock(dataset, int(cells[-1]) + 1):%Y-%m-%d %H:%M}."
    )
    if np.isin(kinds, (Fault.ZERO, Fault.SPIKE, Fault.STUCK, Fault.DOUBLED_HOUR)).any():
        note += " If those readings are true, set cleaning=gaps."
    return [note]


def known_load_end(dataset: Dataset, day: dt.date, experiment: Experiment) -> dt.datetime:
    """When the last real reading that the origin of `day` knows ends, on the wall clock."""
    row = dataset.row(day)
    return _load_end(_as_known_for(dataset, row, experiment), _values_due(dataset, row, experiment))


def _as_known_for(dataset: Dataset, row: int, experiment: Experiment) -> Dataset:
    """The dataset as the origin of `row` knew it. An origin past the data's end knows it all."""
    return as_known(dataset, experiment, dataset.origins[row]) if row <= len(dataset.curves.days) else dataset


def _values_due(dataset: Dataset, row: int, experiment: Experiment) -> int:
    """How many values of the regular grid should be published by the origin of `row`."""
    if row <= len(dataset.curves.days):
        return int(dataset.origins.known[row])
    minutes = 1440 * row + minutes_before(experiment) - experiment.load_delay.total_seconds() / 60
    return int(minutes // dataset.curves.step)


def _served(end: dt.datetime, experiment: Experiment) -> dt.date:
    """The latest day that load which stops at `end` can serve."""
    return _due(end + experiment.load_delay + dt.timedelta(minutes=LATE_LOAD_MINUTES), experiment)


def _due(moment: dt.datetime, experiment: Experiment) -> dt.date:
    """The latest day whose origin has come by `moment`."""
    issue = experiment.issue_time
    return moment.date() + dt.timedelta(issue is not None and moment.time() >= issue)


def _clock(dataset: Dataset, values: int) -> dt.datetime:
    """The wall-clock time by which the first `values` of the regular grid have ended."""
    return (dataset.curves.days[0] + np.timedelta64(values * dataset.curves.step, "m")).item()


def _load_end(dataset: Dataset, known: int) -> dt.datetime:
    """When the last real reading among the first `known` ends. Feeds pad with zeros or repeats."""
    padding = np.isin(dataset.load.faults, (Fault.GAP, Fault.ZERO, Fault.STUCK))
    read = np.isfinite(dataset.curves.values["load"]) | dataset.curves.conflicts
    real = np.flatnonzero((read & ~padding).ravel()[:known])
    return _clock(dataset, int(real[-1]) + 1 if real.size else 0)
