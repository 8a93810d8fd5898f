"""Interpolate weather readings to other times. All times are as `clock.instants` gives them."""

from datetime import tzinfo

import numpy as np
import pandas as pd

from hybridload.files import clock

MAX_GAP = np.timedelta64(7, "h")  # one missed three-hourly report, on the night the clocks go forward
MAX_HOLD = np.timedelta64(3, "h")
DAY = np.timedelta64(1, "D")
_HOUR = np.timedelta64(1, "h")


def usual_gap(times: np.ndarray) -> np.timedelta64:
    return np.median(np.diff(times)) if len(times) > 1 else _HOUR


def days_of(times: np.ndarray, zone: tzinfo | None) -> np.ndarray:
    return clock.from_instants(times, zone).dt.tz_localize(None).to_numpy().astype("datetime64[D]")


def interpolated(
    at: np.ndarray, known: np.ndarray, values: np.ndarray, waits: np.ndarray, zone: tzinfo | None
) -> tuple[np.ndarray, np.ndarray]:
    """The values at the times `at`, and when each was settled, be it as missing.

    Short gaps are bridged linearly, and a daily value stands for its day. A reading comes `waits` late.
    """
    gap = usual_gap(known)
    if gap >= DAY:
        days = days_of(at, zone)
        by_day = pd.Series(values).groupby(days_of(known, zone)).mean()
        ends = pd.Series((days + DAY).astype("datetime64[us]"))
        if zone:
            ends = ends.dt.tz_localize(zone, ambiguous=np.zeros(len(ends), bool), nonexistent="shift_forward")
        return by_day.reindex(days).to_numpy(), clock.instants(ends)
    earlier = (np.searchsorted(known, at, side="right") - 1).clip(min=0)
    later = np.searchsorted(known, at).clip(max=len(known) - 1)
    before = known[earlier]
    after = known[later]
    bridged = max(MAX_GAP, gap)
    held = min(gap, MAX_HOLD)
    near = (after - before <= bridged) & (np.maximum(at - after, before - at) <= held)
    # Until the next report comes, or can no longer come in time, it is open what a station gives.
    given_up = np.where(at < before, at + held, before + bridged)
    # What is held after the last report would be withdrawn by a late next one, so no origin may rely on it.
    settled = np.where(at > after, at + 31 * DAY, np.minimum(after, given_up))
    settled = settled + np.maximum(waits[earlier], waits[later])
    return np.where(near, np.interp(at.astype(np.int64), known.astype(np.int64), values), np.nan), settled


def covered(
    at: np.ndarray, issued: np.ndarray, known: np.ndarray, smooth: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Pairs of a reading and a time of `at` that it covers, and the share that the next reading has in each.

    Readings are in order of issue, then time, and no issue reaches into another. Unless they are `smooth`,
    each stands for its own step.
    """
    gap = usual_gap(np.sort(pd.unique(known)))
    following = np.diff(known, append=known[-1:])
    same_issue = np.r_[issued.view(np.int64)[1:] == issued.view(np.int64)[:-1], False]
    smooth = smooth and bool(gap < DAY)
    longest = max(MAX_GAP, gap) if smooth else gap + _HOUR * int(gap >= DAY)  # a day may have 25 hours
    joined = same_issue & (following <= longest)
    until = known + np.where(joined, following, min(gap, MAX_HOLD if smooth else DAY))
    first = np.searchsorted(at, known)
    count = np.searchsorted(at, until) - first
    reading = np.repeat(np.arange(len(known)), count)
    place = first[reading] + np.arange(len(reading)) - (np.cumsum(count) - count)[reading]
    share = (at[place] - known[reading]) / (until - known)[reading]
    return reading, place, share * (joined[reading] & smooth)
