"""Dates in any common spelling, as files and experiments hold them."""

import re
import unicodedata
from datetime import date
from typing import Any

from hybridload.errors import InputError

# How each month's name starts in English, French, German, Spanish, Italian, Portuguese and Dutch.
_MONTHS = (
    "jan|ene|gen",
    "feb|fev",
    "mar|mrz|maa|mrt|maer",
    "apr|avr|abr",
    "may|mai|mag|mei",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|aou|ago",
    "sep|set",
    "oct|okt|ott|out",
    "nov",
    "dec|dez|dic",
)
_WEEKDAY = re.compile(r"^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|[a-z]+(?:di|tag)|dimanche|mittwoch)\W+")
_ORDINAL = re.compile(r"(?<=\d)(?:st|nd|rd|th|er)\b|\b(?:de|of)\b")
Fields = tuple[int, int, int]


def fields_of(text: str) -> tuple[Fields | None, bool]:
    """Three numbers, and whether they are known to be year, month and day."""
    plain = unicodedata.normalize("NFKD", text.lower())
    plain = _ORDINAL.sub(" ", _WEEKDAY.sub("", "".join(c for c in plain if not unicodedata.combining(c))))
    if match := re.fullmatch(r"(\d{4})(\d\d)(\d\d)", plain):
        return (int(match[1]), int(match[2]), int(match[3])), True
    words = re.findall(r"[0-9]+|[a-z]+", plain)
    numbers = [word for word in words if word.isdigit()]
    if len(words) != 3 or len(numbers) < 2 or max(map(len, numbers)) > 4:
        return None, False
    if len(numbers) == 3:
        return (int(words[0]), int(words[1]), int(words[2])), len(words[0]) == 4
    name = next(word for word in words if not word.isdigit())
    month = next((n for n, starts in enumerate(_MONTHS, 1) if re.match(starts, name)), 0)
    year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
    return (int(year), month, int(day)), True


def day_of(fields: Fields, order: str) -> date | None:
    year, month, day = (fields[order.index(letter)] for letter in "ymd")
    if year < 100:
        year += 2000 if year < 70 else 1900
    try:
        return date(year, month, day)
    except ValueError:
        return None


def possible_days(text: str) -> list[date]:
    """The days that one text could mean, in any order of day, month and year."""
    fields, settled = fields_of(text)
    if fields is None:
        return []
    days = [day_of(fields, order) for order in (["ymd"] if settled else ["dmy", "mdy", "ymd"])]
    return list(dict.fromkeys(filter(None, days)))


def with_iso_dates(settings: dict[str, Any], where: str) -> dict[str, Any]:
    """The settings with their dates as YYYY-MM-DD. An ambiguous date is refused."""
    plain = settings | {
        key: _iso(settings[key], f"{where}: {key}") for key in ("start", "end") if key in settings
    }
    if isinstance(calendar := settings.get("calendar"), dict):
        lists = {key: calendar[key] for key in ("holidays", "special_days") if key in calendar}
        plain["calendar"] = calendar | {
            key: _iso(value, f"{where}: calendar.{key}")
            for key, value in lists.items()
            if isinstance(value, dict | list | tuple)
        }
    return plain


def _iso(value: Any, where: str) -> Any:
    if isinstance(value, dict):
        return {key: _iso(item, where) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_iso(item, where) for item in value]
    if not isinstance(value, str | int) or re.match(r"\d{4}-\d\d-\d\d", str(value)):
        return value
    days = possible_days(str(value))
    if not days:
        raise InputError(f"{where}: '{value}' is not a date. Write it as YYYY-MM-DD, such as 2009-03-01.")
    if len(days) > 1:
        meanings = " or ".join(f"{day.day} {day:%B %Y}" for day in days)
        raise InputError(f"{where}: '{value}' could be {meanings}. Write {' or '.join(map(str, days))}.")
    return days[0].isoformat()
