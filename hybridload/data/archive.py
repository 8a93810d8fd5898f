"""An archive of weather forecasts, as each origin saw it."""

import numpy as np
import pandas as pd

from hybridload.data.curves import Curves
from hybridload.data.origins import Origins
from hybridload.data.versions import issue_instants
from hybridload.files.joining.interpolation import covered
from hybridload.inputs import WEATHER


def replay(
    archive: pd.DataFrame, curves: Curves, origins: Origins, horizon: int, at_ends: bool = False
) -> dict[str, np.ndarray]:
    """By input, (1 + horizon, D, S): entry [k, d] is row d in the latest issue known k days ahead.

    Lead 0 is the day of the origin. An issue is interpolated within itself and never mixed with another.
    """
    starts = pd.DatetimeIndex(curves.intervals["time"]).as_unit("s").asi8 + at_ends * 60 * curves.step
    issued = issue_instants(archive)
    time = pd.DatetimeIndex(archive["time"]).as_unit("s").asi8
    order = np.lexsort((time, issued))
    issued = issued[order]
    time = time[order]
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
            choices[gaps] = _choose(issued[good], time[good], starts, cutoffs)
        values = np.r_[values[good], np.nan]
        leads = [values[at] + share * (values[at + (share > 0)] - values[at]) for at, share in choices[gaps]]
        found[name] = np.stack([curves.fold(lead) for lead in leads])
    return found


def _choose(
    issued: np.ndarray, time: np.ndarray, starts: np.ndarray, cutoffs: list[np.ndarray]
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Per lead and interval: the reading that covers it (-1 for none), and its share of the next one."""
    at = starts.view("datetime64[s]")
    known = time.view("datetime64[s]")
    reading, interval, share = covered(at, issued, known, smooth=True)
    when = issued[reading]
    choices = []
    reading = np.r_[reading, -1]
    share = np.r_[share, 0]
    for cutoff in cutoffs:
        in_time = np.flatnonzero(when <= cutoff[interval])
        pair = np.full(len(starts), -1)
        np.maximum.at(pair, interval[in_time], in_time)  # readings are in order of issue
        choices.append((reading[pair], share[pair]))
    return choices
