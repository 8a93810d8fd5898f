"""Each day's holidays, class, type and season (section 4.1 of the paper)."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd

from hybridload.config.experiment import CalendarSettings, Weekday
from hybridload.data import regions
from hybridload.data.holiday_names import HolidayWording, named_days
from hybridload.data.holiday_positions import holiday_positions
from hybridload.data.offsets import french_offset, general_offset
from hybridload.data.ramadan import ramadan_days

WEEKDAYS = get_args(Weekday)
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
SEGMENTS = ((1, 2), (3,), (4,), (5,), (6, 7), (8, 9), (10,), (11,), (12,))
REST_DAY_GROUPS = ((6, 7), (8,), (12,))
REGULAR_PAIRS = 16
MARGIN_DAYS = 35  # whole weeks on each side, so that the first and last days see all of Ramadan and its Eid


@dataclass(frozen=True)
class Calendar:
    """Arrays of one value a day, in the rows of the load. All of it is known in advance."""

    days: np.ndarray  # datetime64[D]
    weekday: np.ndarray  # 0 is Monday
    day_of_year: np.ndarray  # from 1
    week_of_year: np.ndarray  # ISO, 1 to 53
    weekend: np.ndarray  # bool: not where a weekend's day is worked by decree
    rest_day: np.ndarray  # bool: the weekend's day of rest, Sunday in most countries
    holiday: np.ndarray  # bool
    bridge: np.ndarray  # bool: a lone working day between a holiday and another day off
    eve: np.ndarray  # bool: the next day is a holiday
    holiday_name: np.ndarray  # str: the same in every year, or ""
    in_lieu: np.ndarray  # bool: a holiday that is given in exchange for another day, as an observed one is
    working_weekend: np.ndarray  # bool: a weekend's day that is worked by decree
    next_holiday: np.ndarray  # str: the next to begin within three weeks, or ""
    days_to_holiday: np.ndarray  # to its first day, from 1; 21 if there is none
    last_holiday: np.ndarray  # str: the last to begin within three weeks, this day included, or ""
    days_since_holiday: np.ndarray  # since its first day, from 0; 21 if there is none
    ramadan: np.ndarray  # bool: only in a calendar that keeps Eid al-Fitr
    summer_time: np.ndarray  # bool: the clock is put forward at noon
    special: np.ndarray  # str: the user's own label, or ""
    offset: np.ndarray  # the median offset of the day's week
    segment: np.ndarray  # str, such as "Jan-Feb"
    day_type: np.ndarray  # str: the paper's eight types, "Holiday", "Working weekend" or the special label
    pair: np.ndarray  # str: the class of (the day before, the day), such as "Wed>Thu Apr"
    pair_code: np.ndarray  # int: one number per `pair`, in order of first appearance
    plain: np.ndarray  # bool: neither the day nor the day before is a holiday
    regular: np.ndarray  # bool: plain, and its class has more than 15 earlier pairs


def build_calendar(
    days: np.ndarray,
    settings: CalendarSettings,
    country: str | None = None,
    timezone: str | None = None,
    flagged: np.ndarray | None = None,
    names: Mapping[dt.date, str] | None = None,
) -> Calendar:
    """The calendar of consecutive `days`. `flagged` marks the data's own holidays, and `names` names them."""
    lead = days[0].item().weekday() + MARGIN_DAYS
    span = days[0] - lead + np.arange((lead + len(days)) // 7 * 7 + 7 + MARGIN_DAYS)
    index = pd.DatetimeIndex(span)
    inside = slice(lead, lead + len(days))
    weekday = index.day_of_week.to_numpy()
    month = index.month.to_numpy()

    never = np.zeros(len(span), bool)
    known = regions.DaysOff(never, weekday >= 5, never, np.full(len(span), "", object), never, never)
    if country:
        known = regions.days_off(country, span)
    usual_weekend = known.weekend
    if settings.weekend:
        usual_weekend = np.isin(weekday, [WEEKDAYS.index(name) for name in settings.weekend])
    foreseen = known.holiday | np.isin(span, np.array(settings.holidays, "datetime64[D]"))
    holiday = foreseen.copy()
    if flagged is not None:
        holiday[inside] |= flagged
    holiday_name, in_lieu = _with_own_names(known, span, names or {})
    positions = holiday_positions(span, holiday, holiday_name, in_lieu, foreseen)
    worked = known.worked & usual_weekend & ~holiday
    weekend = usual_weekend & ~worked
    off = holiday | weekend
    bridge = ~off & np.roll(off, 1) & np.roll(off, -1) & (np.roll(holiday, 1) | np.roll(holiday, -1))
    rest_day, midweek = _weekly_roles(usual_weekend)
    rest_day &= ~worked

    south = settings.hemisphere == "south" if settings.hemisphere else regions.is_southern(country, timezone)
    segment = _month_labels(settings.segments or _seasons(SEGMENTS, south))[month]
    group = np.where(rest_day, _month_labels(_seasons(REST_DAY_GROUPS, south))[month], "")
    name = np.array(WEEKDAYS, object)[weekday] + np.where(group != "", " (" + group + ")", "")
    name[worked] = "Working weekend"
    special = _special_labels(span, settings)
    if settings.bridge_days_as_class:
        special[bridge & (special == "")] = "bridge"
    day_class = np.where(holiday, "Holiday", name + np.where(special != "", " " + special, ""))
    pair = np.roll(day_class, 1) + ">" + day_class + " " + segment

    day_type = np.where(midweek != "", midweek, name)
    day_type = np.where(holiday, "Holiday", np.where(special != "", special, day_type))

    french = country and regions.split_region(country)[0] == "FR"
    offset = french_offset(index) if french else general_offset(index, holiday & ~weekend)
    plain = (~holiday & ~np.roll(holiday, 1))[inside]
    plain[0] = False
    pair_code = pd.factorize(pair[inside])[0]
    earlier = pd.Series(plain).groupby(pair_code).cumsum().to_numpy() - 1
    return Calendar(
        days=days,
        weekday=weekday[inside],
        day_of_year=index.day_of_year.to_numpy()[inside],
        week_of_year=index.isocalendar().week.to_numpy(int)[inside],
        weekend=weekend[inside],
        rest_day=rest_day[inside],
        holiday=holiday[inside],
        bridge=bridge[inside],
        eve=np.roll(holiday, -1)[inside],
        holiday_name=positions.name[inside].astype(str),
        in_lieu=in_lieu[inside],
        working_weekend=worked[inside],
        next_holiday=positions.next_holiday[inside].astype(str),
        days_to_holiday=positions.days_to_holiday[inside],
        last_holiday=positions.last_holiday[inside].astype(str),
        days_since_holiday=positions.days_since_holiday[inside],
        ramadan=ramadan_days(span, known.eid, holiday & ~known.holiday)[inside],
        summer_time=regions.summer_time(index[inside], country, timezone),
        special=special[inside].astype(str),
        offset=np.repeat(np.median(offset.reshape(-1, 7), axis=1), 7)[inside],
        segment=segment[inside].astype(str),
        day_type=day_type[inside].astype(str),
        pair=pair[inside].astype(str),
        pair_code=pair_code,
        plain=plain,
        regular=plain & (earlier >= REGULAR_PAIRS),
    )


def _with_own_names(
    known: regions.DaysOff, days: np.ndarray, names: Mapping[dt.date, str]
) -> tuple[np.ndarray, np.ndarray]:
    """Each day's name, and whether it is in lieu. The package's come first: they go on where `names` end."""
    holiday_name = known.name.copy()
    in_lieu = known.in_lieu.copy()
    for day, named in named_days(names.items(), HolidayWording(), days_ahead=0).items():
        row = (day - days[0].item()).days
        if not known.holiday[row]:
            holiday_name[row] = named.name
            in_lieu[row] = named.in_lieu
    return holiday_name, in_lieu


def holiday_labels(calendar: Calendar) -> np.ndarray:
    """What a report calls each day: a holiday's name, such as "Diwali", "Diwali, eve" or "Ramadan", or ""."""
    name = calendar.holiday_name.astype(object)
    yesterdays = np.r_[[""], name[:-1]]
    choices: list[tuple[np.ndarray, np.ndarray | str]] = [
        (calendar.in_lieu & (name == ""), "Day in lieu"),
        (calendar.in_lieu, name + ", day in lieu"),
        (calendar.holiday, name),
        (calendar.days_to_holiday == 1, calendar.next_holiday.astype(object) + ", eve"),
        (yesterdays != "", yesterdays + ", day after"),
        (calendar.working_weekend, "Working weekend"),
        (calendar.ramadan, "Ramadan"),
    ]
    return np.select([days for days, _ in choices], [label for _, label in choices], "")


def _weekly_roles(weekend: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For whole weeks: the day of rest, and a name such as "Tue-Thu" for the days that touch no weekend."""
    patterns, week = np.unique(weekend.reshape(-1, 7), axis=0, return_inverse=True)
    rest_day = np.zeros(patterns.shape, bool)
    midweek = np.full(patterns.shape, "", object)
    for row, off in enumerate(patterns):
        rest_day[row, np.flatnonzero(off & ~np.roll(off, -1))[-1:]] = True
        middle = np.flatnonzero(~(off | np.roll(off, 1) | np.roll(off, -1)))
        midweek[row, middle] = "-".join(dict.fromkeys(WEEKDAYS[day] for day in (*middle[:1], *middle[-1:])))
    return rest_day[week].ravel(), midweek[week].ravel()


def _seasons(groups: tuple[tuple[int, ...], ...], south: bool) -> tuple[tuple[int, ...], ...]:
    return tuple(tuple((month + 5) % 12 + 1 if south else month for month in group) for group in groups)


def _month_labels(groups: tuple[tuple[int, ...], ...]) -> np.ndarray:
    """The label of each month's group, indexed by the month's number."""
    labels = np.full(13, "", object)
    for group in groups:
        labels[list(group)] = "-".join(MONTHS[month - 1] for month in group)
    return labels


def special_days(settings: CalendarSettings) -> dict[str, tuple[dt.date, ...]]:
    """The user's special days by label, from the settings or the file that they name."""
    if isinstance(settings.special_days, Path):
        from hybridload.data.special_days import read_special_days

        return read_special_days(settings.special_days)
    return settings.special_days


def _special_labels(days: np.ndarray, settings: CalendarSettings) -> np.ndarray:
    labels = np.full(len(days), "", object)
    for label, dates in special_days(settings).items():
        labels[np.isin(days, np.array(dates, "datetime64[D]"))] = label
    return labels
