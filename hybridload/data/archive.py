"""An archive of weather forecasts, as each origin saw it."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from hybridload.data.column_versions import issue_instants
from hybridload.data.curves import Curves
from hybridload.files.joining.interpolation import MAX_GAP, covered
from hybridload.inputs import Input

Choice = tuple[np.ndarray, np.ndarray]


def replay(
    archive: pd.DataFrame,
    inputs: Iterable[Input],
    curves: Curves,
    cutoffs: list[np.ndarray],
    at_ends: bool = False,
) -> dict[str, np.ndarray]:
    """By input, (cutoffs, D, S): entry [k, d] is row d in the latest issue known at `cutoffs[k][d]`.

    An issue is interpolated within itself, and an archive of fixed leads, whose issues have no neighbouring
    readings, along each lead.
    Only weather is interpolated, or read `at_ends`; any other value stands for its own step.
    """
    starts = pd.DatetimeIndex(curves.intervals["time"]).as_unit("s").asi8
    weather_at = starts + 60 * curves.step if at_ends else starts
    issued = issue_instants(archive)
    time = pd.DatetimeIndex(archive["time"]).as_unit("s").asi8
    order = np.lexsort((time, issued))
    issued = issued[order]
    time = time[order]
    rows = curves.intervals["row"].to_numpy()
    cutoffs = [by_row[rows] for by_row in cutoffs]

    found: dict[str, np.ndarray] = {}
    choices: dict[object, tuple[np.ndarray, list[Choice]]] = {}  # columns mostly share their gaps
    for kind in inputs:
        if kind.name not in archive or kind.known == "past":
            continue
        values = archive[kind.name].to_numpy(float)[order]
        good = kind.admits(values)
        if not good.any():
            continue
        smooth = kind.known == "weather"
        gaps = (np.packbits(good).tobytes(), smooth)
        if gaps not in choices:
            source, joined_issues = _join_lone_readings(issued[good], time[good])
            read_at = weather_at if smooth else starts
            choices[gaps] = source, _choose(joined_issues, time[good][source], read_at, cutoffs, smooth)
        source, by_lead = choices[gaps]
        values = np.r_[values[good][source], np.nan]
        leads = [values[at] + share * (values[at + (share > 0)] - values[at]) for at, share in by_lead]
        found[kind.name] = np.stack([curves.fold(lead) for lead in leads])
    return found


def _join_lone_readings(issued: np.ndarray, time: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Repeat each reading that is alone in its issue in the issue of the next reading at the same lead.

    The two can then be interpolated, but only once the later is known. Gives the place of each reading
    among those given, and its issue. Both they and the result are in order of issue, then time.
    """
    longest = MAX_GAP / np.timedelta64(1, "s")
    has_next = (np.diff(issued) == 0) & (np.diff(time) <= longest)
    lone = np.flatnonzero(~np.r_[has_next, False] & ~np.r_[False, has_next])
    lead = time - issued
    lone = lone[np.lexsort((time[lone], lead[lone]))]
    follows = (np.diff(lead[lone]) == 0) & (np.diff(time[lone]) <= longest)
    source = np.r_[np.arange(len(time)), lone[:-1][follows]]
    issued = np.r_[issued, issued[lone[1:][follows]]]
    order = np.lexsort((time[source], issued))
    return source[order], issued[order]


def _choose(
    issued: np.ndarray, time: np.ndarray, starts: np.ndarray, cutoffs: list[np.ndarray], smooth: bool
) -> list[Choice]:
    """Per lead and interval: the reading that covers it (-1 for none), and its share of the next one."""
    at = starts.view("datetime64[s]")
    known = time.view("datetime64[s]")
    reading, interval, share = covered(at, issued, known, smooth)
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
