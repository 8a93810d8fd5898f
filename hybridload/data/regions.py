"""What a country's code or a time zone tells: holidays, the weekend and the hemisphere."""

import datetime as dt
import re
import threading
import warnings
from dataclasses import dataclass
from functools import lru_cache
from importlib.resources import files
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import holidays
import numpy as np
import pandas as pd

from hybridload.data.holiday_names import NamedDay, named_days, wording_of
from hybridload.errors import InputError, suggestion

# Days that most of a country takes off, though the package does not list them as its public holidays:
# the categories or the region that it lists them under, and a pattern for their English names.
_CUSTOMARY = {
    "AU": ("public", "NSW", "(King|Queen)'s Birthday"),
    "BR": ("optional", None, "Carnival|Corpus Christi"),
    "CA": ("government optional", None, "Victoria|Canada Day|Civic|Thanksgiving|Boxing"),
    "CH": ("public", "ZH", "Good Friday|(Easter|Whit|Pentecost) Monday|Stephen"),
    "DK": ("optional", None, "Christmas Eve|New Year's Eve"),
    "ES": ("public", "MD", "Maundy Thursday"),
    "HK": ("optional", None, ""),
    "ID": ("government", None, "Joint Holiday"),
    "JP": ("bank", None, ""),
    "KR": ("bank", None, ""),
    "PT": ("optional", None, "Carnival"),
    "SE": ("de_facto", None, ""),
    "TW": ("optional", None, "Labor Day"),
    "UY": ("bank", None, "Carnival|Tourism Week"),
}


@dataclass(frozen=True)
class DaysOff:
    """Arrays (n,) for a span of days."""

    holiday: np.ndarray
    weekend: np.ndarray  # by the rule of its day, as countries change theirs
    worked: np.ndarray  # a day of the weekend that is worked, in exchange for a day off
    name: np.ndarray  # the holiday's, or ""
    in_lieu: np.ndarray  # a holiday that is given in exchange for another day
    eid: np.ndarray  # a day of Eid al-Fitr, even where another holiday gives the day its name


def split_region(region: str) -> tuple[str, str | None]:
    """`AU-VIC` or `aus-Victoria` as (`AU`, `VIC`), checked against the holidays package."""
    code, *rest = re.split(r"[-_/:]", region.strip(), maxsplit=1)
    try:
        table = holidays.country_holidays(code.upper())
        country = table.country
    except (NotImplementedError, AttributeError, TypeError):  # the package has markets and constants too
        raise InputError(
            f"Unknown country '{region}'. Use an ISO code such as FR, GB-ENG or AU-VIC."
        ) from None
    if not rest:
        return country, None
    names = {code: code for code in table.subdivisions} | table.subdivisions_aliases
    for name, subdivision in names.items():
        if name.casefold() == rest[0].casefold():
            return country, subdivision
    raise InputError(f"Unknown region '{rest[0]}' of {country}. {suggestion(rest[0], table.subdivisions)}")


def days_off(region: str, days: np.ndarray) -> DaysOff:
    """For consecutive `days`, as datetime64[D]."""
    # A year's decree may name a working weekend of the December before.
    table, dates, _ = _holidays(region, range(days[0].item().year, days[-1].item().year + 2))
    ordinary = NamedDay("")
    named = [dates.get(day, ordinary) for day in days.tolist()]
    return DaysOff(
        holiday=np.isin(days, np.array(list(dates), "datetime64[D]")),
        weekend=np.array([table.is_weekend(day) for day in days.tolist()]),
        worked=np.isin(days, np.array(sorted(table.weekend_workdays), "datetime64[D]")),
        name=np.array([day.name for day in named], object),
        in_lieu=np.array([day.in_lieu for day in named]),
        eid=np.isin(days, np.array(table.get_named("Fitr"), "datetime64[D]")),
    )


def holiday_notes(region: str | None, days: np.ndarray, holiday: np.ndarray) -> list[str]:
    """What is not known of the holidays of consecutive `days`, of which `holiday` flags those that are."""
    if not region:
        return [] if holiday.any() else ["No holidays are known: pass --country, or add a holiday column."]
    years = range(days[0].item().year, days[-1].item().year + 1)
    _, dates, cautions = _holidays(region, years)
    named = {day.year for day in (*dates, *days[holiday].tolist())}
    advice = "Add them in calendar.holidays, or in a holiday column."
    notes = [
        f"The holidays package says of {region}: {caution.rstrip('.')}. {advice}" for caution in cautions
    ]
    if lacking := [year for year in years if year not in named]:
        unbroken = len(lacking) > 2 and lacking[-1] - lacking[0] < len(lacking)
        shown = f"{lacking[0]} to {lacking[-1]}" if unbroken else ", ".join(map(str, lacking))
        notes.append(f"The holidays package lists no holidays of {region} for {shown}. {advice}")
    return notes


# The package tells only by a warning which years it lacks, and the warning filters are shared by all threads.
_catching_warnings = threading.Lock()


@lru_cache(maxsize=32)
def _holidays(region: str, years: range) -> tuple[holidays.HolidayBase, dict[dt.date, NamedDay], list[str]]:
    """The package's table, the days off, and what the package warns of."""
    country, subdivision = split_region(region)
    if country == "GB":
        # The United Kingdom alone lacks Easter Monday and the August holiday, which most of its load keeps.
        subdivision = subdivision or "ENG"

    def table_of(place: str | None, categories: list[str] | None = None) -> holidays.HolidayBase:
        return holidays.country_holidays(
            country, subdiv=place, years=years, expand=False, categories=categories, language="en_US"
        )

    with _catching_warnings, warnings.catch_warnings(record=True, action="always") as caught:
        table = table_of(subdivision)
        # Some countries' law names every Sunday a holiday.
        listed = [(day, name) for day, name in _listed(table) if name != "Sunday"]
        if country in _CUSTOMARY:
            categories, stand_in, names = _CUSTOMARY[country]
            for place in {subdivision or stand_in} if stand_in else {subdivision, None}:
                customary = _listed(table_of(place, categories.split()))
                listed += [(day, name) for day, name in customary if re.search(names, name)]
    cautions = {str(warning.message) for warning in caught or [] if warning.category is UserWarning}
    return table, named_days(listed, wording_of(table)), sorted(cautions)


def _listed(table: holidays.HolidayBase) -> list[tuple[dt.date, str]]:
    return [(day, name) for day in table for name in table.get_list(day)]


def is_southern(region: str | None, timezone: str | None) -> bool:
    """From the latitudes in the time zone database: the zone's own, or most of the country's zones."""
    places = _places(region, timezone)
    return 2 * sum(latitude.startswith("-") for _, latitude, *_ in places) > len(places)


def summer_time(days: pd.DatetimeIndex, region: str | None, timezone: str | None) -> np.ndarray:
    """Whether the clock is put forward at noon in the zone, or else in the country's first listed zone."""
    zones = [timezone] if timezone else [place[2] for place in _places(region, None)]
    try:
        zone = ZoneInfo(zones[0])
    except (IndexError, ValueError, ZoneInfoNotFoundError):
        return np.zeros(len(days), bool)

    # Ireland's law calls its winter time the exception, so the shift is taken against the year's least.
    def shift(day: dt.date) -> dt.timedelta:
        return dt.datetime.combine(day, dt.time(12), zone).utcoffset() or dt.timedelta()

    least = {year: min(shift(dt.date(year, month, 1)) for month in (1, 7)) for year in set(days.year)}
    return np.array([shift(day) > least[day.year] for day in days.date])


def coordinates(region: str | None, timezone: str | None) -> tuple[float, float] | None:
    """The latitude and longitude of the zone's own city, or else of the country's first listed one."""
    for place in _places(region, timezone):
        north, east = re.findall(r"[+-]\d+", place[1])  # as +DDMM[SS] and +DDDMM[SS]
        return int(north[:3]) + int(north[0] + north[3:5]) / 60, int(east[:4]) + int(east[0] + east[4:6]) / 60
    return None


def _places(region: str | None, timezone: str | None) -> list[list[str]]:
    """Rows of the time zone database's table (country, coordinates, zone) for the zone, or the country."""
    lines = files("tzdata.zoneinfo").joinpath("zone.tab").read_text("utf-8").splitlines()
    rows = [line.split("\t") for line in lines if not line.startswith("#")]
    country = split_region(region)[0] if region else None
    return [row for row in rows if row[2] == timezone] or [row for row in rows if row[0] == country]
