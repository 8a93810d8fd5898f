"""What a country's code or a time zone tells: holidays, the weekend and the hemisphere."""

import re
import warnings
from importlib.resources import files

import holidays
import numpy as np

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
    rows = [
        line.split("\t")
        for line in files("tzdata.zoneinfo").joinpath("zone.tab").read_text("utf-8").splitlines()
        if not line.startswith("#")
    ]
    country = split_region(region)[0] if region else None
    places = [row for row in rows if row[2] == timezone] or [row for row in rows if row[0] == country]
    return 2 * sum(row[1].startswith("-") for row in places) > len(places)
