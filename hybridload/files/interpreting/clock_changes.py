"""Clock changes that a file labels its own way: an hour early or late, or with a 25th hour."""

from datetime import tzinfo
from itertools import product

import numpy as np
import pandas as pd

from hybridload.files import clock
from hybridload.files.notes import WarningNote

_HOUR = np.timedelta64(60, "m")
# The file's order stands unless its squared changes are this many times those of the best order, and of
# the hours around it. Noise alone seldom does both.
_ROUGHER_THAN_BEST = 3
_ROUGHER_THAN_AROUND = 2


def relabel_clock_changes(
    rows: pd.DataFrame, valued: np.ndarray, zone: tzinfo, notes: list[str]
) -> pd.DataFrame:
    """Mend `time` (naive starts) and `second` on days that skip or repeat the hour beside the right one."""
    wall = clock.instants(rows["time"]).copy()
    second = rows["second"].to_numpy().copy()
    days = wall.astype("datetime64[D]")
    for day, forward in clock.change_days(wall[valued], zone):
        today = np.flatnonzero((days == day) & valued)
        labels = np.unique(wall[today])
        if len(labels) < 23:
            continue
        step = np.diff(labels).min()
        plain = np.arange(day, day + 1, step, dtype="datetime64[us]")
        unclear = pd.Series(plain).dt.tz_localize(zone, ambiguous="NaT", nonexistent="NaT").isna().to_numpy()
        odd = np.setdiff1d(plain, labels) if forward else np.unique(wall[today][second[today]])
        right = plain[unclear]
        whole = len(labels) == len(plain) - forward * len(odd) and np.isin(labels, plain).all()
        if not whole or not len(right) or len(odd) != len(right):
            continue
        if set(odd - right) not in ({_HOUR}, {-_HOUR}):
            continue
        # Time since midnight, as if the clocks changed where the file has them change.
        changed = wall[today] > odd[-1]
        shift = -_HOUR if forward else _HOUR
        elapsed = wall[today] + shift * (changed | second[today])
        past = elapsed >= right[0] if forward else elapsed > right[-1]
        wall[today] = elapsed - shift * past
        second[today] = past & np.isin(wall[today], right)
        way = "early" if odd[0] < right[0] else "late"
        notes.append(f"the file labels a clock change an hour {way}: that day's rows are taken in order")
        blank = np.flatnonzero((days == day) & ~valued)
        wall[blank] = np.datetime64("NaT")
    return rows.assign(time=wall, second=second)


def smoothest_passes(rows: pd.DataFrame, second: np.ndarray, notes: list[str]) -> np.ndarray:
    """Mend `second` where a file sorted by the wall clock has shuffled the two passes of a repeated hour."""
    if not second.any() or second.mean() > 0.25:  # so many repeats are no clock change
        return second
    second = second.copy()
    repeats = rows[second]
    for (label, hour), twins in repeats.groupby(["series", repeats["time"].dt.floor("h")]):
        if len(twins) not in (2, 4, 6, 12) or hour.day_of_week < 4 or hour.hour > 3:
            continue
        is_near = (rows["time"] >= hour - 2 * _HOUR) & (rows["time"] < hour + 3 * _HOUR)
        near = rows[is_near & (rows["series"] == label)].dropna(subset="value")
        inside = near[near["time"].isin(twins["time"])]
        times = inside["time"].to_numpy()
        if len(times) != 2 * len(twins) or (times[::2] != times[1::2]).any():
            continue  # the passes follow one another, so their order can be trusted
        near = near.sort_values("time")
        before = near.loc[near["time"] < times.min(), "value"].to_numpy()
        after = near.loc[near["time"] > times.max(), "value"].to_numpy()
        if min(len(before), len(after)) < 2:
            continue
        pairs = inside.assign(later=second[inside.index]).sort_values(["time", "later"])
        swapped = _swaps(before, pairs["value"].to_numpy().reshape(-1, 2), after)
        if swapped.any():
            second[pairs.index[swapped.repeat(2)]] ^= True
            notes.append(
                WarningNote(
                    f"the rows of the repeated hour of {hour:%Y-%m-%d} are in no fixed order, and are put in "
                    "the one that makes the load smoothest"
                )
            )
    return second


def _swaps(before: np.ndarray, pairs: np.ndarray, after: np.ndarray) -> np.ndarray:
    """Which `pairs` (n, 2) of first and second pass to swap, between the load `before` and `after` them."""
    choices = np.array(list(product([False, True], repeat=len(pairs))))  # the first swaps none
    first = np.where(choices, pairs[:, 1], pairs[:, 0])
    second = np.where(choices, pairs[:, 0], pairs[:, 1])
    ones = np.ones((len(choices), 1))
    roughness = np.square(np.diff(np.hstack([ones * before[-1], first, second, ones * after[0]]))).mean(
        axis=1
    )
    around = np.square(np.r_[np.diff(before), np.diff(after)]).mean()
    is_shuffled = roughness[0] > max(_ROUGHER_THAN_BEST * roughness.min(), _ROUGHER_THAN_AROUND * around)
    return choices[roughness.argmin() if is_shuffled else 0]


def counted_in_order(
    number: np.ndarray, midnight: np.ndarray, periods: np.ndarray, valued: np.ndarray
) -> np.ndarray:
    """Number from 0 the rows of each day that has as many `periods` as it should, whatever they are called.

    Such a day may skip the number of the lost hour, or call the repeated hour 25 in its place.
    """
    counted = np.full(len(number), -1)
    for day in np.unique(midnight[periods % 24 != 0]):
        today = np.flatnonzero((midnight == day) & valued)
        seen = pd.unique(number[today])
        if len(today) and len(seen) == periods[today[0]]:
            usual = seen[seen <= round(len(seen) / 24) * 24]
            order = seen if (np.diff(usual) > 0).all() else np.sort(seen)
            counted[today] = pd.Index(order).get_indexer(number[today])
    return counted
