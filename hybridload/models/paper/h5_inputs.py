"""What H5 learns from: the pairs near the target's class, and the curves that its regressor may hold."""

import numpy as np

from hybridload.data.calendar import Calendar
from hybridload.models.paper.training_pairs import HOLIDAY, REST, roles, season_distance, usable_rows
from hybridload.models.protocol import View

PAIRS = 180
SEASON_DAYS = 45.0  # a pair's weight is Gaussian in its distance in the year
MEMORY_YEARS = 8.0
# What each mismatch leaves of a pair's weight.
OTHER_WEEKDAY = 0.7
OTHER_LABEL = 0.3
OTHER_ROLE = 0.1
SMOOTHING = 0.6 ** np.arange(6)  # weights of the temperature two to seven days back
COMFORT = 16.0  # °C between heating and cooling


def neighbours(view: View, day: int, stop: int) -> tuple[np.ndarray, np.ndarray]:
    """The target rows of the pairs before `stop` most like (day - 1, day), in time order, and weights."""
    calendar = view.calendar
    rows = usable_rows(view, max(8, 1 + view.target - view.complete), stop)
    weights = np.exp(-(day - rows) / 365.25 / MEMORY_YEARS)
    season = np.exp(-0.5 * (season_distance(calendar, rows, day) / SEASON_DAYS) ** 2) + 0.01
    unusual = False
    alike = np.ones(len(rows), bool)
    for days in (np.r_[rows, day], np.r_[rows, day] - 1):
        role = roles(calendar, days)
        label = calendar.special[days]
        as_rest = np.where(role == HOLIDAY, REST, role)
        same_role = role[:-1] == role[-1]
        same_label = label[:-1] == label[-1]
        weights *= np.where(same_role, 1, np.where(as_rest[:-1] == as_rest[-1], OTHER_LABEL, OTHER_ROLE))
        weights *= np.where(same_label, 1, OTHER_LABEL)
        alike &= same_role & same_label
        unusual |= bool(role[-1] == HOLIDAY or label[-1])
    if unusual:
        # Holidays and special days are too few to be choosy about their season.
        weights *= np.where(alike, np.maximum(season, OTHER_LABEL), season)
    else:
        weights *= season * np.where(calendar.weekday[rows] == calendar.weekday[day], 1, OTHER_WEEKDAY)
    kept = np.sort(np.argsort(-weights, kind="stable")[:PAIRS])
    return rows[kept], weights[kept] / weights.max()


def regressors(
    view: View, rows: np.ndarray, ahead: np.ndarray, trend: np.ndarray
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Curves by name, each (rows, width), and the level (rows,) that the response is measured from.

    The last of `rows` is the target; `ahead` holds the forecasts of the target days before it.
    """
    slots = view.slots
    gap = 0 if len(ahead) else view.target * slots - view.known
    yesterday = view.history[(rows[:-1, None] - 1) * slots - gap + np.arange(slots)]
    yesterday = np.vstack([yesterday, ahead[-1] if len(ahead) else view.history[-slots:]])
    level = yesterday.mean(axis=1, keepdims=True)
    week_ago = rows - 7
    week_ago[-1] -= 7 * max(0, (week_ago[-1] - view.complete) // 7 + 1)
    # A single number is scaled to count as much as a stretch of the curve would.
    from_trend = (level - trend[rows, None]) * np.sqrt(slots / 90)
    latest = (yesterday[:, -1:] - level) * np.sqrt(slots / 4)
    curves = {
        "calendar": _calendar_terms(view.calendar, rows),
        "yesterday": np.hstack([yesterday - level, from_trend, latest]),
        "last week": np.hstack([view.load[week_ago], view.load[week_ago - 1]]) - level,
    }
    if (temperature := view.temperature) is not None:
        present = temperature[rows[-1] - 1 : rows[-1] + 1].mean()
        earlier = temperature[rows - 2 - np.arange(len(SMOOTHING))[:, None]]
        for name, values in {
            "temperature": temperature[rows],
            "yesterday's temperature": temperature[rows - 1],
            "smoothed temperature": np.tensordot(SMOOTHING / SMOOTHING.sum(), earlier, 1),
        }.items():
            # The response may bend at comfort, and where the weather now is.
            curves[name] = np.hstack([values, np.abs(values - present), np.abs(values - COMFORT)])
    if view.cloud_cover is not None:
        curves["cloud"] = np.hstack([view.cloud_cover[rows], view.cloud_cover[rows - 1]])
    others = [
        (values[np.c_[rows, rows - 1]] - values[rows].mean()).reshape(len(rows), -1)
        / (values[rows].std() or 1)
        for name, values in view.inputs.items()
        if name not in ("temperature", "cloud_cover")
    ]
    if others:
        curves["other inputs"] = np.hstack(others)
    return curves, level[:, 0]


def _calendar_terms(calendar: Calendar, rows: np.ndarray) -> np.ndarray:
    """What lets one class differ from its neighbours. The ridge shrinks these differences."""
    terms = [calendar.weekday[rows] == weekday for weekday in range(7)]
    for days in (rows, rows - 1, rows - 2, rows - 7):
        terms += [
            roles(calendar, days) == HOLIDAY,
            calendar.holiday[days] & calendar.weekend[days],
            calendar.bridge[days],
            calendar.special[days] == calendar.special[days[-1]],
            calendar.summer_time[days],
        ]
    apart = (calendar.day_of_year[rows] - calendar.day_of_year[rows[-1]] + 182) % 365 - 182
    terms += [calendar.eve[rows], np.exp(-np.abs(apart) / 3), np.exp(-np.abs(apart) / 10)]
    terms += [apart / 40, (apart / 60) ** 2 * (np.abs(apart) < 120), (rows - rows[-1]) / 3000]
    return np.column_stack(terms)
