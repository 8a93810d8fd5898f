"""Calendar dates in any common spelling, with the order of day and month settled for a whole column."""

import re
import unicodedata
from datetime import date

import numpy as np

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


def read_dates(texts: list[str], where: str, order: str | None, usual: str | None) -> tuple[np.ndarray, str]:
    """Distinct date texts as datetime64[D] (NaT if unreadable), and the order inferred for them, if any.

    `order` ("dmy", "mdy" or "ymd") is the user's word; `usual` only breaks a tie.
    """
    days = np.full(len(texts), "NaT", dtype="datetime64[D]")
    open_fields: dict[int, Fields] = {}
    for position, text in enumerate(texts):
        fields, settled = _fields(text)
        if fields and settled:
            days[position] = _day(fields, "ymd")
        elif fields:
            open_fields[position] = fields
    if not open_fields:
        return days, ""
    readings = {
        candidate: np.array([_day(fields, candidate) for fields in open_fields.values()])
        for candidate in ([order] if order else ["dmy", "mdy", "ymd"])
    }
    example = texts[next(iter(open_fields))]
    chosen = order or _choose(readings, usual or ("dmy" if "." in example else None))
    if chosen is None:
        raise InputError(
            f"{where}: in dates such as '{example}', either number could be the month. "
            "Give --date-order dmy or --date-order mdy, or write dates as YYYY-MM-DD."
        )
    days[list(open_fields)] = readings[chosen]
    return days, chosen


def _choose(readings: dict[str, np.ndarray], usual: str | None) -> str | None:
    """The one order that reads the most dates, or else that makes them consecutive days."""
    failures = {order: np.isnat(days).sum() for order, days in readings.items()}
    best = [order for order in readings if failures[order] == min(failures.values())]
    if all(np.array_equal(readings[order], readings[best[0]], equal_nan=True) for order in best):
        return best[0]
    consecutive = []
    for order in best:
        days = np.unique(readings[order][~np.isnat(readings[order])]).astype(np.int64)
        if len(days) > 1 and (np.diff(days) == 1).mean() > 0.8:
            consecutive.append(order)
    if len(consecutive) == 1:
        return consecutive[0]
    return usual if usual in best else None


def _fields(text: str) -> tuple[Fields | None, bool]:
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


def _day(fields: Fields, order: str) -> np.datetime64:
    year, month, day = (fields[order.index(letter)] for letter in "ymd")
    if year < 100:
        year += 2000 if year < 70 else 1900
    try:
        return np.datetime64(date(year, month, day), "D")
    except ValueError:
        return np.datetime64("NaT", "D")


def is_date(text: str) -> bool:
    """Tell whether some order of day, month and year reads `text`."""
    fields, _ = _fields(text)
    return fields is not None and any(not np.isnat(_day(fields, order)) for order in ("ymd", "dmy", "mdy"))
