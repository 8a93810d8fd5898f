"""Columns for holidays in general, for long festivals, and for each holiday by name.

A day's effect is the sum of all three, and each has a prior mean of zero. So a holiday that has never been
seen is forecast like the others, and moves away from them as far as its own past days ask.
"""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from hybridload.data.calendar import Calendar
from hybridload.models.learned.target_days import Groups, TargetDays, products

MOST_NAMES = 20  # the most often seen have columns of their own; this bounds the time of a fit
FESTIVAL_DAYS = 2  # a holiday that lasts this long, without its days in lieu, is a festival
DAYS_BEFORE = np.arange(1, 4)  # the days before a festival, and from its first on, that all festivals share
DAYS_AFTER = np.arange(8)
KNOT_DAYS = 4  # a festival's own slow fall and recovery are linear between days this far apart
KNOTS = KNOT_DAYS * np.arange(4)
USUAL_DEPTH_DAYS = 2  # a depth of 1 counts as much as this many holidays seen
GREATEST_DEPTH = 10.0  # a plant that closes must not make a prior boundless
BASELINE_DAYS = 21  # a holiday's fall is measured from the median of these days before it
ODDITY_WEIGHT = 2.0  # a holiday that fell unlike the others gets a wider prior, or it would pass for a freak


@dataclass(frozen=True)
class SeenHolidays:
    """What the days before a refit say of a series' holidays."""

    names: np.ndarray
    festivals: np.ndarray  # those of `names` that last several days
    depth: float  # how far holidays move the load: about 1 in Europe and 3 in China. It scales their priors
    own_depths: np.ndarray  # scales each name's own priors: 1, or more if it fell unlike the others
    week_start: int  # the weekday after the day of rest


def seen_holidays(calendar: Calendar, first: int, levels: np.ndarray, measured: np.ndarray) -> SeenHolidays:
    """From the rows since `first`. `levels` are their mean loads, in the units of the load's own columns."""
    rows = np.arange(first, first + len(levels))
    celebrated = rows[calendar.holiday[rows] & ~calendar.in_lieu[rows]]
    first_days = rows[calendar.days_since_holiday[rows] == 0]
    # Of holidays that were seen equally often, the latest come first.
    sightings = Counter(calendar.last_holiday[first_days[::-1]].tolist())
    lengths = Counter(calendar.last_holiday[celebrated].tolist())
    names = sorted(name for name, _ in sightings.most_common(MOST_NAMES))
    festivals = [name for name in names if lengths[name] >= FESTIVAL_DAYS * sightings[name]]

    depth = _depth(calendar.holiday[rows] & ~calendar.weekend[rows], levels, measured)
    compared = first_days[(first_days >= first + BASELINE_DAYS // 2) & measured[first_days - first]]
    oddities = _oddities(names, calendar.last_holiday[compared], compared - first, levels)
    own_depths = np.minimum(np.hypot(1, ODDITY_WEIGHT * oddities), GREATEST_DEPTH)
    rest_days = np.bincount(calendar.weekday[rows], calendar.rest_day[rows])
    week_start = (int(rest_days.argmax()) + 1) % 7
    return SeenHolidays(np.array(names, str), np.array(festivals, str), depth, own_depths, week_start)


def _depth(lost_workday: np.ndarray, levels: np.ndarray, measured: np.ndarray) -> float:
    """The root mean square change from a week before to a holiday that took a working day."""
    changes = (levels[7:] - levels[:-7])[lost_workday[7:] & measured[7:] & measured[:-7]]
    mean_square = ((changes**2).sum() + USUAL_DEPTH_DAYS) / (len(changes) + USUAL_DEPTH_DAYS)
    return min(float(np.sqrt(mean_square)), GREATEST_DEPTH)


def _oddities(
    names: list[str], sighted: np.ndarray, first_days: np.ndarray, levels: np.ndarray
) -> np.ndarray:
    """For each of `names`, how far the load's fall on its first days lay from the median holiday's."""
    oddities = np.zeros(len(names))
    if not len(first_days):
        return oddities
    before = np.maximum(first_days[:, None] - np.arange(1, BASELINE_DAYS + 1), 0)
    falls = np.median(levels[before], axis=1) - levels[first_days]
    unusual = falls - np.median(falls)
    for index, name in enumerate(names):
        if name in sighted:
            oddities[index] = abs(unusual[sighted == name].mean())
    return oddities


def holiday_groups(days: TargetDays, seen: SeenHolidays) -> Groups:
    calendar = days.view.calendar
    # The target day, the days whose load it is compared with, and the day before those.
    rows = np.maximum(days.rows[:, None] - np.array(sorted({0, days.back - 1, days.back, days.back + 1})), 0)
    celebrated = calendar.holiday[rows] & ~calendar.in_lieu[rows]
    first_day = calendar.days_since_holiday[rows] == 0
    eve = calendar.days_to_holiday[rows] == 1
    days_to = calendar.days_to_holiday[days.rows, None]
    days_since = calendar.days_since_holiday[days.rows, None]
    coming = calendar.next_holiday[days.rows, None]
    passed = calendar.last_holiday[days.rows, None]
    kind = np.hstack([calendar.weekend[rows[:, :-1]], calendar.rest_day[days.rows, None]])
    own_days = (calendar.last_holiday[rows[:, :-1], None] == seen.names) & celebrated[:, :-1, None]

    groups = {
        "celebrated": celebrated,
        "first_day": np.hstack([first_day, eve[:, :-1], days_to == 2]),
        "in_lieu": calendar.in_lieu[rows],
        "working_weekend": calendar.working_weekend[rows],
        "holiday_by_kind": products(np.hstack([celebrated[:, :1], eve[:, :1]]), kind),
    }
    if len(seen.festivals):
        groups |= _festival_groups(calendar, rows[:, :-1], seen)
    scaled = {name: seen.depth * columns for name, columns in groups.items()}
    return scaled | {
        "own_days": (seen.own_depths * own_days).reshape(len(rows), -1),
        "own_first_day": seen.own_depths * ((passed == seen.names) & (days_since == 0)),
        "own_eve": seen.own_depths * ((coming == seen.names) & (days_to == 1)),
        "ramadan": calendar.ramadan[rows].astype(float),
    }


def _festival_groups(calendar: Calendar, rows: np.ndarray, seen: SeenHolidays) -> Groups:
    """`rows` (n, lags) are each target day, and then the days whose load it is compared with."""
    days_to = calendar.days_to_holiday[rows]
    days_since = calendar.days_since_holiday[rows]
    coming = calendar.next_holiday[rows, None] == seen.festivals  # (n, lags, festivals)
    passed = calendar.last_holiday[rows, None] == seen.festivals
    ahead = coming.any(axis=2)
    begun = passed.any(axis=2)
    holiday = calendar.holiday[rows]
    celebrated = holiday & ~calendar.in_lieu[rows]
    # Many take the rest of a festival's week off too.
    into_week = (calendar.weekday[rows] - seen.week_start) % 7
    earlier_in_week = ahead & ~holiday & (into_week + days_to < 7)
    later_in_week = begun & ~holiday & (days_since <= into_week)

    before = ahead[:, :1] & (days_to[:, :1] == DAYS_BEFORE)
    after = begun[:, :1] & (days_since[:, :1] == DAYS_AFTER)
    fall = products(coming[:, 0], _between_knots(days_to[:, :1] - 1))
    recovery = products(passed[:, 0], _between_knots(days_since[:, :1]))
    return {
        "festival": np.hstack([before, after]),
        "festive_days": np.hstack([ahead & (days_to == 1), begun & (days_since == 0), begun & celebrated]),
        "festive_week": np.hstack([earlier_in_week, later_in_week]),
        "own_festival": np.hstack([fall, recovery]),
    }


def _between_knots(days: np.ndarray) -> np.ndarray:
    return np.maximum(0, 1 - np.abs(days - KNOTS) / KNOT_DAYS)
