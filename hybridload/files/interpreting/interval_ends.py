"""Recognise times that mark the ends of their intervals, in files that do not say so.

An export of whole days runs from midnight to a step before midnight if its times mark starts, and from a
step after midnight to midnight if they mark ends.
"""

from typing import Literal

import numpy as np
import pandas as pd

from hybridload.files import clock
from hybridload.files.cells.times import WrittenTimes
from hybridload.files.interpreting.column_names import mentioning
from hybridload.files.interpreting.parsed_table import ParsedTable
from hybridload.files.notes import WarningNote

Mark = Literal["start", "end"]

_STARTING = r"\b(start\w*|begin\w*|from|von|debut|inicio|inizio|hb)\b"
_SAMPLED = r"\binst(ant\w*)?\b"
_LONGEST_SAMPLED_STEP = 5  # minutes; power that comes this often is mostly sampled, and has no interval
_SPAN = "times run from a step after midnight to midnight"


def marks_shown(stamps: WrittenTimes, timezone: str | None) -> set[Mark]:
    """What the first and last times point to. Those with an offset may be whole days on several clocks."""
    placed = ~np.isnat(stamps.wall)
    clocks = [stamps.wall[placed]]
    if not np.isnan(stamps.offset[placed]).any():
        utc = stamps.utc()[placed]
        for zone in ("UTC", timezone or "UTC"):
            clocks.append(utc.dt.tz_convert(clock.zone_named(zone)).dt.tz_localize(None).to_numpy())
    marks: set[Mark] = set()
    for wall in map(clock.distinct, clocks):
        if len(wall) < 3:
            continue
        first_step = np.median(np.diff(wall[:10]))
        last_step = np.median(np.diff(wall[-10:]))
        if _is_midnight(wall[0] - first_step) and _is_midnight(wall[-1]):
            marks.add("end")
        elif _is_midnight(wall[0]) or _is_midnight(wall[-1] + last_step):
            marks.add("start")
    return marks


def _is_midnight(time: np.datetime64) -> bool:
    return bool(time == time.astype("datetime64[D]"))


def says_start(timed: list[str]) -> bool:
    return bool(mentioning(timed, _STARTING))


def with_ends_recognised(tables: list[ParsedTable]) -> list[ParsedTable]:
    """Parse unmarked tables again as interval ends, if one points to ends and none to starts.

    The files decide together, since the last of several often stops in the middle of a day.
    """
    unmarked = [table for table in tables if table.marks is not None]
    marks = {mark for table in unmarked for mark in table.marks or ()}
    if "end" not in marks:
        return tables
    if "start" in marks or not all(map(_may_be_moved, unmarked)):
        unmarked[0].notes.append(
            WarningNote(f"{_SPAN}, but are taken as they stand: if they mark ends, give --interval end")
        )
        return tables
    tables = [table.parse_as_ends() if table.parse_as_ends else table for table in tables]
    tables[0].notes.append(WarningNote(f"{_SPAN}, so they are taken for the intervals' ends (--interval)"))
    return tables


def _may_be_moved(table: ParsedTable) -> bool:
    """Not a tidy file, whose times are starts, nor samples of power."""
    if table.parse_as_ends is None or mentioning(table.sources["load"], _SAMPLED):
        return False
    times = pd.Series(clock.distinct(clock.instants(table.rows["time"])))
    return table.states_energy or times.diff().median() > pd.Timedelta(minutes=_LONGEST_SAMPLED_STEP)
