"""What a country's code or a time zone tells: holidays, the weekend and the hemisphere."""

import datetime as dt
import re
import warnings
from importlib.resources import files
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import holidays
import numpy as np
import pandas as pd

from hybridload.errors import InputError, suggestion


def split_region(region: str) -> tuple[str, str | None]:
    """`AU-VIC` as (`AU`, `VIC`), checked against the holidays package."""
    country, *rest = re.split(r"[-_/:]", region.strip(), maxsplit=1)
    country = {"UK": "GB"}.get(country.upper(), country.upper())
    try:
        subdivisions = holidays.country_holidays(country).subdivisions
    except NotImplementedError:
        raise InputError(
            f"Unknown country '{region}'. Use an ISO code such as FR, GB-ENG or AU-VIC."
        ) from None
    if not rest:
        return country, None
    for subdivision in subdivisions:
        if subdivision.casefold() == rest[0].casefold():
            return country, subdivision
    raise InputError(f"Unknown region '{rest[0]}' of {country}. {suggestion(rest[0], subdivisions)}")


def public_holidays(region: str, years: range) -> tuple[np.ndarray, list[int]]:
    """The holidays as datetime64[D], and the weekend as weekday numbers."""
    country, subdivision = split_region(region)
    if country == "GB":
        # The United Kingdom alone lacks Easter Monday and the August holiday, which most of its load keeps.
        subdivision = subdivision or "ENG"
    with warnings.catch_warnings(action="ignore"):
        table = holidays.country_holidays(country, subdiv=subdivision, years=years)
    # Some countries' law names every Sunday a holiday.
    dates = [day for day, name in table.items() if name not in ("Sunday", "Söndag", "Søndag")]
    return np.array(sorted(dates), "datetime64[D]"), sorted(table.weekend)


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


def _places(region: str | None, timezone: str | None) -> list[list[str]]:
    """Rows of the time zone database's table (country, coordinates, zone) for the zone, or the country."""
    lines = files("tzdata.zoneinfo").joinpath("zone.tab").read_text("utf-8").splitlines()
    rows = [line.split("\t") for line in lines if not line.startswith("#")]
    country = split_region(region)[0] if region else None
    return [row for row in rows if row[2] == timezone] or [row for row in rows if row[0] == country]
