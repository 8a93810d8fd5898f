"""An archive of weather forecasts, as each origin saw it."""

import numpy as np
import pandas as pd

from hybridload.data.curves import Curves
from hybridload.data.origins import Origins
from hybridload.data.versions import issue_instants
from hybridload.inputs import WEATHER

HOUR, DAY = 3600, 86400
LONGEST_BRIDGED, LONGEST_HELD = 7 * HOUR, 3 * HOUR


def replay(
    archive: pd.DataFrame, curves: Curves, origins: Origins, horizon: int, at_ends: bool = False
) -> dict[str, np.ndarray]:
    """By input, (1 + horizon, D, S): entry [k, d] is row d in the latest issue known k days ahead.

    Lead 0 is the day of the origin. An issue is interpolated within itself and never mixed with another.
    """
    starts = pd.DatetimeIndex(curves.intervals["time"]).as_unit("s").asi8 + at_ends * 60 * curves.step
    issued, time = issue_instants(archive), pd.DatetimeIndex(archive["time"]).as_unit("s").asi8
    order = np.lexsort((time, issued))
    issued, time = issued[order], time[order]
    distinct = pd.unique(time)
    step = int(np.median(np.diff(np.sort(distinct)))) if len(distinct) > 1 else HOUR
    rows = curves.intervals["row"].to_numpy()
    cutoffs = [origins.of_lead(lead, len(curves.days))[rows] for lead in range(1 + horizon)]

    found: dict[str, np.ndarray] = {}
    choices: dict[bytes, list[tuple[np.ndarray, np.ndarray]]] = {}  # columns mostly share their gaps
    for name in (name for name in WEATHER if name in archive):
        values = archive[name].to_numpy(float)[order]
        good = WEATHER[name].admits(values)
        if not good.any():
            continue
        if (gaps := np.packbits(good).tobytes()) not in choices:
            choices[gaps] = _choose(issued[good], time[good], step, starts, cutoffs)
        values = np.r_[values[good], np.nan]
        leads = [values[at] + share * (values[at + (share > 0)] - values[at]) for at, share in choices[gaps]]
        found[name] = np.stack([curves.fold(lead) for lead in leads])
    return found


def _choose(
    issued: np.ndarray, time: np.ndarray, step: int, starts: np.ndarray, cutoffs: list[np.ndarray]
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Per lead and interval: the reading that covers it (-1 for none), and its share of the next one."""
    gap = np.r_[np.diff(time), 0]
    bridged = np.r_[issued[1:] == issued[:-1], False] & (gap <= max(LONGEST_BRIDGED, step)) & (step < DAY)
    until = time + np.where(bridged, gap, DAY if step >= DAY else min(step, LONGEST_HELD))
    first = np.searchsorted(starts, time)
    count = np.searchsorted(starts, until) - first
    reading = np.repeat(np.arange(len(time)), count)
    interval = np.arange(len(reading)) + np.repeat(first - np.cumsum(count) + count, count)
    when, choices = issued[reading], []
    for cutoff in cutoffs:
        known, at = when <= cutoff[interval], np.full(len(starts), -1)
        np.maximum.at(at, interval[known], reading[known])  # readings are in order of issue
        share = np.where(bridged[at] & (at >= 0), (starts - time[at]) / np.maximum(gap[at], 1), 0)
        choices.append((at, share))
    return choices
