"""Find and repair faulty values. A day is judged and repaired from itself and earlier days alone."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np
import pandas as pd

from hybridload.data.curves import Curves
from hybridload.inputs import WEATHER, Input

SCALE_DAYS = 28
SPIKE_JUMPS = 3.0  # a spike leaves the curve by this many usual largest steps
LONE_JUMPS = 1.5  # fewer, for one value that leaves both of its neighbours
SPIKE_MINUTES = 240
STUCK_MINUTES = 180
STUCK_READINGS = 2.5  # a flat stretch is stuck where the load would have moved by more steps of its meter
DEAD_SHARE = 0.02  # of the usual load: a reading below it is a dead meter's noise
USABLE_SHARE = 0.75
EARLY_DAYS = 28  # an input that begins within these days of the load does so before any origin


class Fault(IntEnum):
    NONE = 0
    GAP = 1
    ZERO = 2
    SPIKE = 3
    STUCK = 4
    DOUBLED_HOUR = 5
    CONFLICTING_DUPLICATES = 6


@dataclass(frozen=True)
class CleanLoad:
    values: np.ndarray  # (D, S) with no NaN
    faults: np.ndarray  # (D, S) of Fault
    scale: np.ndarray  # (D,) the usual largest step between two slots, from earlier days
    resolution: np.ndarray  # (D,) the smallest step that the meter showed on earlier days

    @cached_property
    def measured(self) -> np.ndarray:
        """(D,): the day is mostly unrepaired."""
        return mostly(self.faults == 0)


def mostly(good: np.ndarray) -> np.ndarray:
    return good.mean(axis=1) >= USABLE_SHARE


def clean_load(curves: Curves, earlier: CleanLoad | None = None, rows: range | None = None) -> CleanLoad:
    """Clean every day or, given the `earlier` result for data that differs only in `rows`, just those."""
    raw = curves.values["load"]
    steps = np.abs(np.diff(np.r_[np.nan, raw.ravel()])).reshape(raw.shape)
    largest = pd.Series(np.fmax.reduce(steps, axis=1)).replace(0, np.nan)
    scale = largest.rolling(SCALE_DAYS, min_periods=3).median().shift().ffill().fillna(np.inf).to_numpy()
    smallest = pd.Series(np.fmin.reduce(np.where(steps > 0, steps, np.nan), axis=1))
    resolution = (
        smallest.rolling(SCALE_DAYS, min_periods=1).median().shift().ffill().fillna(np.inf).to_numpy()
    )
    size = np.abs(raw)
    record = np.fmax.accumulate(np.fmax.reduce(size, axis=1))[:, None]
    suspect = (~np.isfinite(raw) | (size <= DEAD_SHARE * record) | (steps > LONE_JUMPS * scale[:, None])).any(
        axis=1
    )
    suspect |= (steps == 0).any(axis=1)
    suspect[1:] |= suspect[:-1].copy()
    suspect |= _doubled(raw, np.roll(raw, 1), np.roll(raw, -1)).any(axis=1)
    load = CleanLoad(raw.copy(), np.zeros(raw.shape, np.int8), scale, resolution)
    rows = range(len(raw)) if rows is None else rows
    if earlier:
        load.values[: rows.start], load.faults[: rows.start] = (
            kept[: rows.start] for kept in (earlier.values, earlier.faults)
        )
    for row in rows.start + np.flatnonzero(suspect[rows.start : rows.stop]):
        load.values[row], load.faults[row] = clean_day(curves, load.values[:row], load, curves.slots)
    return load


def clean_day(
    curves: Curves, past: np.ndarray, usual: CleanLoad, known: int
) -> tuple[np.ndarray, np.ndarray]:
    """Repair the first `known` slots of the day after the clean days `past`. Returns values and faults."""
    row = len(past)
    raw, scale = curves.values["load"], usual.scale[row]
    today = raw[row, :known]
    previous = past[-1, -1] if row else np.nan

    faults = np.where(np.isfinite(today), Fault.NONE, Fault.GAP).astype(np.int8)
    if row:
        lately = np.r_[raw[row - 1], today]
        faults[_stuck(lately, past[-8:], usual.resolution[row], curves.step)[curves.slots :]] = Fault.STUCK
        if (dead := _dead(lately, past[-7:], scale, curves.step)[curves.slots :]).any():
            faults[dead & ~_habitually_off(raw[max(row - 2, 0) : row])[:known]] = Fault.ZERO
    elif not _reaches_zero(today[np.isfinite(today) & (today != 0)], scale):
        faults[today == 0] = Fault.ZERO
    kept = np.flatnonzero(faults == Fault.NONE)
    faults[kept[_spikes(today[kept], kept, previous, scale, curves.step)]] = Fault.SPIKE
    sound = np.r_[previous, np.where(faults == Fault.NONE, today, np.nan), np.nan]
    rise, fall = sound[1:-1] - sound[:-2], sound[1:-1] - sound[2:]
    faults[(rise * fall > 0) & (np.minimum(np.abs(rise), np.abs(fall)) > LONE_JUMPS * scale)] = Fault.SPIKE
    if known > 2 and _is_autumn_night(curves, row):
        around = np.r_[today[0], today, today[-1]]
        hour = 60 // curves.step
        for first in range(min(4 * hour, known - hour)):
            inside = slice(first, first + hour)
            if _doubled(today[inside], around[first], around[first + hour + 1]).all():
                faults[inside] = Fault.DOUBLED_HOUR
    faults[curves.conflicts[row, :known]] = Fault.CONFLICTING_DUPLICATES

    good = faults == Fault.NONE
    faults[curves.occurrences[row, :known] == 0] = Fault.NONE
    return today if good.all() else _repaired(today, good, past), faults


def _doubled(values: np.ndarray, before: np.ndarray, after: np.ndarray) -> np.ndarray:
    return (np.abs(values - 2 * before) < 0.25 * before) & (np.abs(values - 2 * after) < 0.25 * after)


def _is_autumn_night(curves: Curves, row: int) -> bool:
    """Clocks go back on weekends; a series on a fixed clock does not say on which."""
    day = curves.days[row].item()
    return bool(curves.occurrences[row].max() > 1 or (day.weekday() >= 4 and day.month in (3, 4, 9, 10, 11)))


def _lasting(runs: np.ndarray, inside: np.ndarray, step: int) -> list[np.ndarray]:
    """The positions of each run that lasts STUCK_MINUTES, and four slots, or more."""
    lengths = np.bincount(runs, inside)
    return [
        np.flatnonzero((runs == run) & inside)
        for run in np.flatnonzero(lengths >= max(4, STUCK_MINUTES // step))
    ]


def _stuck(values: np.ndarray, past: np.ndarray, resolution: float, step: int) -> np.ndarray:
    """All but the first of equal values that last, where the meter would have shown the usual movement.

    `values` are yesterday's and today's.
    """
    stuck, slots = np.zeros(len(values), bool), past.shape[1]
    for run in _lasting(np.cumsum(np.r_[True, values[1:] != values[:-1]]), np.isfinite(values), step):
        moved = np.ptp(past[:, run % slots], axis=1)
        stuck[run[1:]] = np.quantile(moved, 0.3) > STUCK_READINGS * resolution
    return stuck


def _dead(values: np.ndarray, past: np.ndarray, scale: float, step: int) -> np.ndarray:
    """Zeros, and noise around zero, that the load does not reach by itself. `values` end with today's."""
    size, typical = np.abs(values), np.median(np.abs(past))
    faint = size <= DEAD_SHARE * typical
    if not faint.any() or not _reaches_zero(np.r_[past.ravel(), values[~faint & np.isfinite(values)]], scale):
        return faint
    # Net load may pass through zero, but does not rest there at hours when it is usually far from it.
    dead = np.zeros(len(values), bool)
    for run in _lasting(np.cumsum(~faint), faint, step):
        dead[run] = np.quantile(np.abs(past[:, run % past.shape[1]]).mean(axis=1), 0.3) > typical / 2
    return dead


def _habitually_off(days: np.ndarray) -> np.ndarray:
    """The slots in which both raw `days` were off, as a street lamp is, while at others they were on."""
    size = np.abs(days)
    off = size <= DEAD_SHARE * np.fmax.reduce(size, axis=None)
    return off.all(axis=0) & (len(days) == 2) & bool(((size > 0) & ~off).any(axis=1).all())


def _reaches_zero(recent: np.ndarray, scale: float) -> bool:
    """Whether this load comes near zero by itself, as net load does, so that a zero may be true."""
    return bool(recent.size and recent.min() <= min(scale, 0.1 * np.abs(recent).max()))


def _spikes(values: np.ndarray, slots: np.ndarray, previous: float, scale: float, step: int) -> np.ndarray:
    """Excursions that jump away and soon come back, or have not yet had the time to.

    A jump that stays is a change of level, and is kept.
    """
    spike = np.zeros(len(values), bool)
    longest = SPIKE_MINUTES // step
    before, before_slot, i = previous, -1, 0
    while i < len(values):
        jump = abs(values[i] - before)
        if jump > SPIKE_JUMPS * scale * (slots[i] - before_slot):
            ahead = values[i : i + longest + 1]
            back = np.flatnonzero(np.abs(ahead - before) < np.abs(ahead - values[i]))
            # Where the jump is from yesterday's last value, that value may be the odd one.
            if back.size or (len(ahead) <= longest and i):
                length = back[0] if back.size else len(ahead)
                spike[i : i + length] = True
                i += length
                continue
        before, before_slot, i = values[i], slots[i], i + 1
    return spike


def _repaired(today: np.ndarray, good: np.ndarray, past: np.ndarray) -> np.ndarray:
    """Last week's curve (yesterday's, in the first week), shifted to meet the good values on either side."""
    slots = np.arange(len(today))
    shape = past[-7 if len(past) >= 7 else -1, : len(today)] if len(past) else np.zeros(len(today))
    if not good.any():
        return shape.copy()
    return np.where(good, today, shape + np.interp(slots, slots[good], (today - shape)[good]))


def fill_gaps(readings: np.ndarray, kind: Input) -> np.ndarray:
    """An input (D, S) with no NaN. Each day is filled from itself and the day before."""
    values, good = readings.copy(), np.isfinite(readings)
    first = int(np.r_[good.any(axis=1), True].argmax())
    for row in first + np.flatnonzero(~good[first:].all(axis=1)):
        values[row] = filled(readings[row], values[max(first, row - 1) : row])
    values[:first] = (
        values[first] if first < min(EARLY_DAYS, len(values)) else np.clip(0, kind.low, kind.high)
    )
    return values


def filled(day: np.ndarray, before: np.ndarray) -> np.ndarray:
    """The first slots of an input's day, with their gaps filled from the row in `before`."""
    good = np.isfinite(day)
    return day if good.all() else _repaired(day, good, before)


def list_repairs(curves: Curves, load: CleanLoad | None = None) -> pd.DataFrame:
    """One row per run of faulty intervals: start, end (exclusive), column, kind and intervals."""
    faults = {"load": (load or clean_load(curves)).faults}
    for name in (name for name in WEATHER if name in curves.values):
        values = curves.values[name]
        faults[name] = np.where(np.isnan(values), Fault.GAP, Fault.SPIKE * ~WEATHER[name].admits(values))
    real = curves.intervals
    measured = np.flatnonzero(real["load"].notna())
    inside = slice(measured[0], measured[-1] + 1)
    real, cells = real.iloc[inside], curves.cells[inside]
    parts = []
    for column, grid in faults.items():
        kinds = grid.ravel()[cells]
        if column == "load":
            kinds = np.where((kinds == Fault.NONE) & real["load"].isna(), Fault.GAP, kinds)
        starts = np.flatnonzero(np.r_[True, kinds[1:] != kinds[:-1]])
        lengths = np.diff(np.r_[starts, len(kinds)])
        starts, lengths = starts[kinds[starts] > 0], lengths[kinds[starts] > 0]
        names = [Fault(kind).name.lower().replace("_", " ") for kind in kinds[starts]]
        runs = {
            "start": real["time"].array[starts],
            "end": real["time"].array[starts + lengths - 1] + pd.Timedelta(minutes=curves.step),
            "column": column,
            "kind": pd.array(names, dtype="str"),
            "intervals": lengths,
        }
        parts.append(pd.DataFrame(runs))
    return pd.concat(parts, ignore_index=True)
