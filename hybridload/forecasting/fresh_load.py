"""Whether the load is fresh enough for a forecast, and which day it can serve."""

import datetime as dt

import numpy as np

from hybridload.backtest.window import check_alive, first_row
from hybridload.config import Experiment
from hybridload.config.field_types import LONGEST_DELAY_DAYS, spell_delay
from hybridload.data.cleaning import Fault, clean_day
from hybridload.data.dataset import Dataset
from hybridload.data.known_at_origin import as_known
from hybridload.data.origins import origins_at
from hybridload.errors import InputError
from hybridload.forecasting.origin import origin_minutes

LATE_LOAD = dt.timedelta(hours=2)  # feeds lag a little; a gap this short is repaired like any other
LEANED_ON_DAYS = 7  # models start from the last day and from the same day a week before


def check_load(
    dataset: Dataset, day: dt.date, experiment: Experiment, name: str, in_fleet: bool = False
) -> list[str]:
    """Refuse load that is too short or too stale for `day`. Returns notes if it is late or was repaired."""
    needed = first_row(dataset, experiment, in_fleet)
    if dataset.row(day) < needed:
        raise InputError(
            f"{name} starts on {dataset.curves.days[0]}, but a forecast for {day} needs {needed} days of "
            "load before it; two years are better."
        )
    check_alive(dataset, name, experiment)
    dataset, known = _at_origin(dataset, day, experiment)
    end = load_end(dataset, known)
    due = _clock(dataset, known)
    late = due - end
    if late > LATE_LOAD:
        ways = ["Update the data", *_earlier_origins(day, end, experiment)]
        delay = late + experiment.load_delay
        if delay <= dt.timedelta(LONGEST_DELAY_DAYS):
            ways.append(f"say how late the load comes with --set load_delay={spell_delay(delay)}")
        if np.isin(dataset.load.faults.ravel()[:known][-1:], (Fault.ZERO, Fault.STUCK)).any():
            ways.append("if the zeros or repeats since then are true, keep them with --set cleaning=gaps")
        raise InputError(
            f"The load in {name} is stale: it stops at {end:%Y-%m-%d %H:%M}, but a forecast for {day} "
            f"needs it up to {due:%Y-%m-%d %H:%M}. {', or '.join(ways)}."
        )
    notes = []
    if late:
        remedy = "the update starts from there" if experiment.updates else "the gap is filled in"
        notes.append(f"The load in {name} stops {late.seconds // 60} minutes before the origin; {remedy}.")
    return notes + _repair_notes(dataset, known - late // dt.timedelta(minutes=dataset.curves.step))


def _earlier_origins(day: dt.date, end: dt.datetime, experiment: Experiment) -> list[str]:
    """In words, the ways to forecast `day` from load that stops at `end`."""
    if experiment.updates:
        return [f"forecast from an earlier time with --at {end + experiment.load_delay:%Y-%m-%dT%H:%M}"]
    ways = []
    first = day_served(end, experiment)
    reach = (day - first).days + experiment.horizon
    if reach <= 28:
        ways.append(f"forecast from an earlier origin with --day {first} --days {reach}")
    if end.date() == day - dt.timedelta(1) and not experiment.load_delay:
        ways.append(f"issue it earlier with --set issue_time={end:%H:%M}")
    return ways


def _repair_notes(dataset: Dataset, known: int) -> list[str]:
    """A note if any of the last days' load, among the first `known` values, was repaired."""
    slots = dataset.curves.slots
    faults = _faults_as_known(dataset, known)
    cells = np.flatnonzero(faults)
    cells = cells[cells >= known - LEANED_ON_DAYS * slots]
    if not cells.size:
        return []
    kinds, counts = np.unique(faults[cells], return_counts=True)
    listed = ", ".join(f"{Fault(kind).label} {count}" for kind, count in zip(kinds, counts, strict=True))
    note = (
        f"The forecast rests partly on repaired load. Intervals repaired in the last {LEANED_ON_DAYS} days: "
        f"{listed}; the latest ends at {_clock(dataset, int(cells[-1]) + 1):%Y-%m-%d %H:%M}."
    )
    if np.isin(kinds, (Fault.ZERO, Fault.SPIKE, Fault.STUCK, Fault.DOUBLED_HOUR)).any():
        note += " If those readings are true, set cleaning=gaps."
    return [note]


def _faults_as_known(dataset: Dataset, known: int) -> np.ndarray:
    """The faults of the first `known` values. A day that has only begun is cleaned afresh."""
    complete, part = divmod(known, dataset.curves.slots)
    faults = dataset.load.faults[:complete].ravel()
    if not part:
        return faults
    return np.r_[faults, clean_day(dataset.curves, dataset.declared, dataset.load, complete, part)[1]]


def known_load_end(dataset: Dataset, day: dt.date, experiment: Experiment) -> dt.datetime:
    """When the last real reading that the origin of `day` knows ends, on the wall clock."""
    return load_end(*_at_origin(dataset, day, experiment))


def _at_origin(dataset: Dataset, day: dt.date, experiment: Experiment) -> tuple[Dataset, int]:
    """The dataset as the origin of `day` knew it, and how many values should be published then."""
    row = dataset.row(day)
    minutes = np.array([1440 * row + origin_minutes(experiment)])
    origin = origins_at(dataset.curves, minutes, experiment.load_delay)[0]
    is_past_the_data = row > len(dataset.curves.days)
    return dataset if is_past_the_data else as_known(dataset, experiment, origin), origin.known


def day_served(end: dt.datetime, experiment: Experiment) -> dt.date:
    """The latest day that load which stops at `end` can serve."""
    return day_due(end + experiment.load_delay + LATE_LOAD, experiment)


def day_due(moment: dt.datetime, experiment: Experiment) -> dt.date:
    """The latest day whose origin has come by `moment`."""
    issue = experiment.issue_time
    return moment.date() + dt.timedelta(issue is not None and moment.time() >= issue)


def _clock(dataset: Dataset, values: int) -> dt.datetime:
    """The wall-clock time by which the first `values` of the regular grid have ended."""
    return (dataset.curves.days[0] + np.timedelta64(values * dataset.curves.step, "m")).item()


def load_end(dataset: Dataset, known: int) -> dt.datetime:
    """When the last real reading among the first `known` ends. Feeds pad with zeros or repeats."""
    padding = np.isin(dataset.load.faults, (Fault.GAP, Fault.ZERO, Fault.STUCK))
    read = np.isfinite(dataset.curves.values["load"]) | dataset.curves.conflicts
    real = np.flatnonzero((read & ~padding).ravel()[:known])
    return _clock(dataset, int(real[-1]) + 1 if real.size else 0)
