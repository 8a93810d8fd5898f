"""Find and repair faulty values. A day is judged and repaired from itself and earlier days alone."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import pandas as pd

from hybridload.data.curves import Curves

SCALE_DAYS = 28
SPIKE_JUMPS = 3.0  # a spike leaves the curve by this many usual largest steps
LONE_JUMPS = 1.5  # fewer, for one value that leaves both of its neighbours
SPIKE_MINUTES = 240
STUCK_MINUTES = 180
PLAUSIBLE = {"temperature": (-70, 60), "temperature_forecast": (-70, 60), "cloud_cover": (0, 101)}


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


def clean_load(curves: Curves) -> CleanLoad:
    raw = curves.values["load"]
    steps = np.abs(np.diff(np.r_[np.nan, raw.ravel()])).reshape(raw.shape)
    largest = pd.Series(np.fmax.reduce(steps, axis=1)).replace(0, np.nan)
    scale = largest.rolling(SCALE_DAYS, min_periods=3).median().shift().ffill().fillna(np.inf).to_numpy()
    suspect = (~np.isfinite(raw) | (raw == 0) | (steps > LONE_JUMPS * scale[:, None])).any(axis=1)
    suspect |= (steps == 0).sum(axis=1) >= 1
    suspect[1:] |= suspect[:-1].copy()
    suspect |= _doubled(raw, np.roll(raw, 1), np.roll(raw, -1)).any(axis=1)
    values, faults = raw.copy(), np.zeros(raw.shape, np.int8)
    for row in np.flatnonzero(suspect):
        values[row], faults[row] = clean_day(curves, values[:row], scale[row], curves.slots)
    return CleanLoad(values, faults, scale)


def clean_day(curves: Curves, past: np.ndarray, scale: float, known: int) -> tuple[np.ndarray, np.ndarray]:
    """Repair the first `known` slots of the day after the clean days `past`. Returns values and faults."""
    row = len(past)
    raw = curves.values["load"]
    today = raw[row, :known]
    yesterday = raw[row - 1] if row else np.empty(0)
    previous = past[-1, -1] if row else np.nan

    faults = np.where(np.isfinite(today), Fault.NONE, Fault.GAP).astype(np.int8)
    faults[_stuck(np.r_[yesterday, today], curves.step)[len(yesterday) :]] = Fault.STUCK
    if (today == 0).any():
        faults[today == 0] = Fault.NONE if _reaches_zero(past, today, scale) else Fault.ZERO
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


def _stuck(values: np.ndarray, step: int) -> np.ndarray:
    """All but the first of equal values that last STUCK_MINUTES, and four slots, or more."""
    repeat = np.r_[False, values[1:] == values[:-1]]
    run = np.cumsum(~repeat)
    return repeat & (np.bincount(run)[run] >= max(4, STUCK_MINUTES // step))


def _reaches_zero(past: np.ndarray, today: np.ndarray, scale: float) -> bool:
    """Whether this load comes near zero by itself, as net load does, so that a zero may be true."""
    recent = np.r_[past[-7:].ravel(), today]
    recent = recent[np.isfinite(recent) & (recent != 0)]
    if not recent.size:
        return False
    return bool(recent.min() < min(scale, 0.1 * np.abs(recent).max()))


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


def clean_weather(curves: Curves, column: str) -> tuple[np.ndarray, np.ndarray]:
    """Weather (D, S) with gaps filled, and (D, S) where it was missing or impossible.

    Days before the first reading take the first day that has one.
    """
    raw = curves.values[column]
    low, high = PLAUSIBLE[column]
    good = (raw >= low) & (raw <= high)
    values = np.where(good, raw, np.nan)
    first = int(good.any(axis=1).argmax())
    for row in first + np.flatnonzero(~good[first:].all(axis=1)):
        values[row] = _repaired(raw[row], good[row], values[max(first, row - 1) : row])
    values[:first] = values[first]
    return values, ~good & (curves.occurrences > 0)


def list_repairs(curves: Curves, load: CleanLoad | None = None) -> pd.DataFrame:
    """One row per run of faulty intervals: start, end (exclusive), column, kind and intervals."""
    faults = {"load": (load or clean_load(curves)).faults}
    for column in ("temperature", "cloud_cover"):
        if column in curves.values:
            absent = np.isnan(curves.values[column])
            faults[column] = clean_weather(curves, column)[1] * np.where(absent, Fault.GAP, Fault.SPIKE)
    real = curves.intervals
    measured = np.flatnonzero(real["load"].notna())
    real = real.iloc[measured[0] : measured[-1] + 1]
    parts = []
    for column, grid in faults.items():
        kinds = grid[real["row"], real["slot"]]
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
