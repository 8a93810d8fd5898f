"""Where each day lies among the holidays: which one comes next, which came last, and how far off they are."""

import re
from dataclasses import dataclass

import numpy as np

from hybridload.data.holiday_names import SAME_HOLIDAY_DAYS

# A factory region winds down for two weeks before its great festival, and takes as long after.
REACH_DAYS = 21


@dataclass(frozen=True)
class HolidayPositions:
    """Arrays (n,) for consecutive days. Beyond `REACH_DAYS`, a name is empty and a count is `REACH_DAYS`."""

    name: np.ndarray
    next_holiday: np.ndarray
    days_to_holiday: np.ndarray
    last_holiday: np.ndarray
    days_since_holiday: np.ndarray


def holiday_positions(
    days: np.ndarray, holiday: np.ndarray, names: np.ndarray, in_lieu: np.ndarray, foreseen: np.ndarray
) -> HolidayPositions:
    """Name every holiday, and count the days to and from the first day of each.

    `names` is empty where none is known. A holiday that is not `foreseen` comes from the data's own column,
    which may end at any day. Only its eve knows of it, so that a forecast does not depend on that end.
    """
    celebrated = np.flatnonzero(holiday & ~in_lieu)
    names = _with_dates_as_names(days, names, celebrated)
    first_days = _first_days(names, celebrated, foreseen)

    next_holiday = np.full(len(days), "", object)
    days_to = np.full(len(days), REACH_DAYS)
    for first in reversed(first_days):
        reach = REACH_DAYS - 1 if foreseen[first] else 1
        before = np.arange(max(first - reach, 0), first)
        next_holiday[before] = names[first]
        days_to[before] = first - before

    last_holiday = np.full(len(days), "", object)
    days_since = np.full(len(days), REACH_DAYS)
    for first in first_days:
        after = np.arange(first, min(first + REACH_DAYS, len(days)))
        last_holiday[after] = names[first]
        days_since[after] = after - first

    for row in np.flatnonzero(holiday & (names == "")):
        is_ahead = days_to[row] < days_since[row]
        names[row] = next_holiday[row] if is_ahead else last_holiday[row]
    return HolidayPositions(names, next_holiday, days_to, last_holiday, days_since)


def _with_dates_as_names(days: np.ndarray, names: np.ndarray, celebrated: np.ndarray) -> np.ndarray:
    """A run of holidays without a name is called by its first date, such as "12-25"."""
    named = names.astype(object)
    unnamed = [row for row in celebrated if not names[row]]
    for row in unnamed:
        named[row] = named[row - 1] if row - 1 in unnamed else f"{days[row].item():%m-%d}"
    return named


def _first_days(names: np.ndarray, celebrated: np.ndarray, foreseen: np.ndarray) -> list[int]:
    """The rows on which a holiday begins. "Second Day of Easter" and "Easter Eve" are days of "Easter"."""
    first_days = []
    for row in celebrated:
        nearby = celebrated[np.abs(celebrated - row) <= SAME_HOLIDAY_DAYS]
        earlier = nearby[nearby < row]
        later = nearby[(nearby > row) & foreseen[nearby]]
        own = _without_brackets(names[row])
        goes_on = any(_without_brackets(name) in own for name in names[earlier])
        leads_up = any(_is_part(own, _without_brackets(name)) for name in names[later])
        if not goes_on and not leads_up:
            first_days.append(int(row))
    return first_days


def _is_part(name: str, whole: str) -> bool:
    return name != whole and whole in name


def _without_brackets(name: str) -> str:
    return re.sub(r" \(.*\)", "", name)
