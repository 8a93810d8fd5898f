"""Clean a series' load, day by day."""

import numpy as np
import pandas as pd

from hybridload.data.cleaning.day import Day
from hybridload.data.cleaning.dead_or_stuck import DEAD_SHARE, find_dead, find_stuck
from hybridload.data.cleaning.faults import CleanLoad, Fault
from hybridload.data.cleaning.filling import repaired
from hybridload.data.cleaning.spikes import LONE_STEPS, find_doubled_hour, find_spikes, is_doubled
from hybridload.data.cleaning.user_declarations import UserDeclarations
from hybridload.data.curves import Curves

USUAL_STEP_DAYS = 28


def clean_load(
    curves: Curves, declared: UserDeclarations, earlier: CleanLoad | None = None, rows: range | None = None
) -> CleanLoad:
    """Clean every day or, given the `earlier` result for data that differs only in `rows`, just those."""
    raw = np.where(declared.outage, np.nan, curves.values["load"])
    steps = np.abs(np.diff(raw.ravel(), prepend=np.nan)).reshape(raw.shape)
    moves = np.where(steps > 0, steps, np.nan)
    load = CleanLoad(
        values=raw.copy(),
        faults=np.zeros(raw.shape, np.int8),
        usual_step=_usual(np.fmax.reduce(moves, axis=1), least_days=3),
        resolution=_usual(np.fmin.reduce(moves, axis=1), least_days=1),
    )
    rows = range(len(raw)) if rows is None else rows
    if earlier:
        load.values[: rows.start] = earlier.values[: rows.start]
        load.faults[: rows.start] = earlier.faults[: rows.start]
    worth_a_look = _worth_a_look(raw, steps, load.usual_step)
    for row in (row for row in rows if worth_a_look[row]):
        load.values[row], load.faults[row] = clean_day(curves, declared, load, row, curves.slots)
    return load


def clean_day(
    curves: Curves, declared: UserDeclarations, load: CleanLoad, row: int, known: int
) -> tuple[np.ndarray, np.ndarray]:
    """The values and faults of the first `known` slots of a row, given the clean `load` of earlier rows."""
    day = Day(curves, declared, load, row, known)
    faults = np.where(np.isfinite(day.readings), Fault.NONE, Fault.GAP).astype(np.int8)
    if not declared.gaps_only:
        dead, at_rest = find_dead(day)
        faults[find_stuck(day) & ~at_rest] = Fault.STUCK
        faults[dead] = Fault.ZERO
        faults[find_spikes(day, faults == Fault.NONE, at_rest)] = Fault.SPIKE
        faults[find_doubled_hour(day)] = Fault.DOUBLED_HOUR
    faults[curves.conflicts[row, :known]] = Fault.CONFLICTING_DUPLICATES
    faults[declared.outage[row, :known]] = Fault.OUTAGE

    good = faults == Fault.NONE
    # The hour that the clocks skip is filled in, but was never there to be faulty.
    faults[curves.occurrences[row, :known] == 0] = Fault.NONE
    if good.all():
        return day.readings, faults
    values = repaired(day.readings, good, load.values[:row])
    if (day.readings[good] >= 0).all() and (load.values[day.earlier(7)] >= 0).all():
        values = np.maximum(values, 0)  # or the guard would take the load for one that can be negative
    return values, faults


def _usual(by_day: np.ndarray, least_days: int) -> np.ndarray:
    """For each day, the median of the days before it; infinite until there are `least_days` of them."""
    medians = pd.Series(by_day).rolling(USUAL_STEP_DAYS, min_periods=least_days).median()
    return medians.shift().ffill().fillna(np.inf).to_numpy()


def _worth_a_look(raw: np.ndarray, steps: np.ndarray, usual_step: np.ndarray) -> np.ndarray:
    """(D,): the days that may hold a fault. Most hold none, and finding that out for all at once is quick."""
    size = np.abs(raw)
    record = np.fmax.accumulate(np.fmax.reduce(size, axis=1))[:, None]
    odd = ~np.isfinite(raw) | (size <= DEAD_SHARE * record)
    odd |= (steps == 0) | (steps > LONE_STEPS * usual_step[:, None])
    days = odd.any(axis=1)
    days[1:] |= days[:-1].copy()  # a repair changes what the next day is compared with
    return days | is_doubled(raw, np.roll(raw, 1), np.roll(raw, -1)).any(axis=1)
