"""The pairs of days that a forecast learns from: its class, or a wider set where the class is thin."""

from dataclasses import dataclass

import numpy as np

from hybridload.data.calendar import Calendar
from hybridload.models.protocol import View

WORK, WEEKEND, REST, HOLIDAY = range(4)
WIDENED_PAIRS = 60
OTHER_WEEKDAY_DAYS = 35  # a pair on other weekdays counts as this much further away in the year


@dataclass(frozen=True)
class TrainingPairs:
    before: np.ndarray  # (n,) rows that stand for the day before
    after: np.ndarray  # (n,) rows that stand for the target day
    fallback: str  # "" where they are the target's own class
    alike: np.ndarray | None = None  # (n,) bool: the pairs that share the target's holiday or label


def roles(calendar: Calendar, rows: np.ndarray) -> np.ndarray:
    """WORK, WEEKEND, REST or HOLIDAY. A holiday on the day of rest is a day of rest."""
    return np.where(
        calendar.rest_day[rows], REST, np.where(calendar.holiday[rows], HOLIDAY, calendar.weekend[rows])
    )


def season_distance(calendar: Calendar, rows: np.ndarray, day: int) -> np.ndarray:
    apart = np.abs(calendar.day_of_year[rows] - calendar.day_of_year[day])
    return np.minimum(apart, 365 - apart)


def usable_rows(view: View, first: int, stop: int) -> np.ndarray:
    """Rows in first:stop that, with the day before, have real load and weather; all, if few have."""
    measured = view.load_measured[:stop] & view.weather_measured[:stop]
    rows = np.arange(first, stop)
    usable = rows[measured[first:] & measured[first - 1 : -1]]
    return usable if len(usable) >= 28 else rows


def training_pairs(view: View, day: int, min_pairs: int, stop: int) -> TrainingPairs:
    """The pairs before row `stop` to learn the pair (day - 1, day) from."""
    calendar = view.calendar
    # With an issue time or a delay, a regressor reaches further back than the day before its target.
    rows = usable_rows(view, 1 + view.target - view.complete, stop)
    own = rows[calendar.pair_code[rows] == calendar.pair_code[day]]
    # As in the paper's example, a pair that lies inside one season learns from those that do too.
    inside = own[calendar.segment[own - 1] == calendar.segment[day - 1]]
    for after in (inside, own):
        if len(after) >= min_pairs:
            return TrainingPairs(after - 1, after, "")

    size = max(min_pairs, WIDENED_PAIRS)
    first, second = roles(calendar, np.array([day - 1, day]))
    role_before = roles(calendar, rows - 1)
    role_after = roles(calendar, rows)
    same_roles = (role_before == first) & (role_after == second)
    special = calendar.special
    labelled = (special[rows - 1] != "") | (special[rows] != "")
    same_labels = (special[rows - 1] == special[day - 1]) & (special[rows] == special[day])
    distance = season_distance(calendar, rows, day)
    distance = distance + OTHER_WEEKDAY_DAYS * (calendar.weekday[rows] != calendar.weekday[day])

    def nearest(candidates: np.ndarray, count: int, distance: np.ndarray = distance) -> np.ndarray:
        # Reversed, so that the later of two equally near pairs wins.
        order = np.argsort(distance[candidates][::-1], kind="stable")
        return np.sort(rows[candidates][::-1][order[:count]])

    if HOLIDAY in (first, second):
        # Ordinary days stand in, with a day of rest in the holiday's place.
        alike = nearest(same_roles & same_labels, size // 2)
        name = "holidays and days of rest"
        first, second = (REST if role == HOLIDAY else role for role in (first, second))
        wanted = (role_after == second) & ~labelled
        for lag in (1, 2, 3, -1, 7):
            before = (rows - lag).clip(0, stop)
            found = wanted & np.isin(before, rows) & (roles(calendar, before) == first)
            if found.sum() >= 0.1 * wanted.sum() + 1:
                break
        others = nearest(found, size, season_distance(calendar, rows, day))
    else:
        lag = 1
        others = nearest(same_roles & ~labelled, size)
        alike = rows[:0]
        name = "neighbouring classes"
        if special[day - 1] or special[day]:
            alike = nearest(same_roles & same_labels, size)
            name = "special and ordinary days"
    if len(others) + len(alike) < 4:
        return TrainingPairs(rows[-size:] - 1, rows[-size:], "all recent days")
    is_alike = np.arange(len(alike) + len(others)) < len(alike)
    return TrainingPairs(
        np.r_[alike - 1, others - lag], np.r_[alike, others], name, is_alike if len(alike) else None
    )
