"""Clock changes that a file labels its own way: an hour early or late, or with a 25th hour."""

from datetime import tzinfo

import numpy as np
import pandas as pd

from hybridload.files import clock

_HOUR = np.timedelta64(60, "m")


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
