"""Times as publishers and spreadsheets spell them: a date, a time of day, and perhaps a zone."""

import re
import unicodedata
from dataclasses import dataclass, field
from datetime import datetime, timedelta, tzinfo
from functools import lru_cache

import numpy as np
import pandas as pd

from hybridload.config.date_text import possible_days
from hybridload.errors import InputError
from hybridload.files import clock
from hybridload.files.cells.dates import read_dates
from hybridload.files.cells.numbers import MISSING, first_wrong_cell
from hybridload.files.text_type import TEXT

# Standard and summer abbreviations, standard time's hours ahead of UTC, and a zone that uses them.
_ZONES = (
    ("CET", "CEST", 1, "Europe/Brussels"),
    ("MEZ", "MESZ", 1, "Europe/Berlin"),
    ("EET", "EEST", 2, "Europe/Athens"),
    ("WET", "WEST", 0, "Europe/Lisbon"),
    ("GMT", "BST", 0, "Europe/London"),
    ("EST", "EDT", -5, "America/New_York"),
    ("CST", "CDT", -6, "America/Chicago"),
    ("MST", "MDT", -7, "America/Denver"),
    ("PST", "PDT", -8, "America/Los_Angeles"),
    ("AEST", "AEDT", 10, "Australia/Sydney"),
    ("ACST", "ACDT", 9.5, "Australia/Adelaide"),
    ("NZST", "NZDT", 12, "Pacific/Auckland"),
)
OFFSETS = {"Z": 0.0, "UTC": 0.0, "JST": 540.0, "KST": 540.0, "AWST": 480.0, "HST": -600.0} | {
    mark: 60.0 * (row[2] + summer) for row in _ZONES for summer, mark in enumerate(row[:2])
}
ZONE_OF = {mark: row[3] for row in _ZONES for mark in row[:2]}

_RANGE_END = re.compile(r"(?:\s+(?:-|\u2013|TO|BIS)\s+|\u2013|/(?=\d{4}-))\d.*")
_SPLIT = re.compile(r"(?:^|[\sT,_]+|(?<=[A-Z]{3}\d{4}):)(?=\d{1,2}(?:[AB]?:\d|H|\s?[AP]\.?M|\.\d\d$))")
_COMPACT = re.compile(
    r"((?:19|2\d)\d{6}|\d{4}-\d\d-\d\d(?=[T ]))[T :]?(\d\d)(\d\d)?(?:\d\d)?(?:\.0+)?(Z|[+-][\d:]+)?"
)
_TIME = re.compile(
    r"(?P<hour>\d{1,2})(?P<pass>[AB](?=:))?(?:[:H.](?P<minute>[0-5]\d)?)?(?::(?P<second>[0-5]\d)(?:[.,]\d+)?)?"
    r"\s*(?:(?P<half>[AP])\.?M\.?)?\s*(?:UHR)?\s*\(?(?P<mark>[A-Z]{1,5}|\*)?\s*"
    r"(?:(?P<sign>[+-])(?P<hours>\d{1,2}):?(?P<minutes>\d\d)?(?: UTC)?)?\)?"
)
_NUMBER = re.compile(r"[-+(\u2212]?(?!\d+\.\d\d?\.|\d\d? \d)[.,]?\d[\d.,'\u2019\s]*(?:[eE][-+]?\d+)?[-)]?")
_SPELLED = {"EASTERN": "EST", "CENTRAL": "CST", "MOUNTAIN": "MST", "PACIFIC": "PST"}
_ORDERS = {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}


@dataclass
class WrittenTimes:
    """A column of times, each array (n,)."""

    wall: np.ndarray  # as written, to the minute; NaT where blank or unreadable
    offset: np.ndarray  # minutes ahead of UTC; NaN where the cell does not say
    second_pass: np.ndarray  # marked as the second pass of a repeated hour
    zone: str | None = None  # the zone that the column's type or abbreviations name
    ending: bool | None = None  # whether the spelling shows that these are interval ends
    notes: list[str] = field(default_factory=list)
    seconds: np.ndarray | int = 0  # by which the written time is later than `wall`, from -30 to 29
    date_order: str = ""  # of day, month and year, where the dates leave it open

    @classmethod
    def naive(cls, wall: np.ndarray) -> "WrittenTimes":
        return cls(wall.astype("datetime64[us]"), np.full(len(wall), np.nan), np.zeros(len(wall), dtype=bool))

    @property
    def daily(self) -> bool:
        return len(self.wall) > 2 and bool((self.wall == self.wall.astype("datetime64[D]")).all())

    def utc(self) -> pd.Series:
        return pd.Series(self.wall - pd.to_timedelta(self.offset, unit="m").as_unit("us")).dt.tz_localize(
            "UTC"
        )

    def own_zone(self) -> tzinfo | None:
        """The zone that explains every offset, if the stamps tell one."""
        known = ~np.isnan(self.offset)
        if self.zone:
            zone = clock.zone_named(self.zone)
            if (clock.offsets(self.utc()[known].dt.tz_convert(zone)) == self.offset[known]).all():
                return zone
        distinct = np.unique(self.offset[known])
        return clock.fixed_zone(int(distinct[0])) if len(distinct) == 1 else None


def parse_times(
    cells: pd.Series, name: str, date_order: str | None = None, timezone: str | None = None
) -> pd.Series:
    """Read a column of dates or times, with NaT for blanks.

    Times that state their offset come back zone-aware, in `timezone` if given; others stay naive.
    """
    if pd.api.types.is_datetime64_any_dtype(cells):
        typed = pd.Series(pd.DatetimeIndex(cells), index=cells.index).dt.as_unit("us")
        # pandas 2 gives named zones as pytz's, which neither equal ours nor work with `datetime`.
        name_of_zone = timezone or getattr(typed.dt.tz, "zone", None)
        return typed.dt.tz_convert(clock.zone_named(name_of_zone)) if name_of_zone and typed.dt.tz else typed
    stamps = read_written_times(cells, name, date_order, timezone=timezone)
    blank = cells.astype(TEXT).fillna("").str.strip().str.lower().isin(MISSING).to_numpy()
    if (wrong := np.isnat(stamps.wall) & ~blank).any():
        raise InputError(f"{first_wrong_cell(cells, wrong, name)} is not a date or time.")
    if np.isnan(stamps.offset).all():
        return pd.Series(stamps.wall, index=cells.index)
    if (no_offset := np.isnan(stamps.offset) & ~blank).any():
        raise InputError(
            f"{first_wrong_cell(cells, no_offset, name)} has no UTC offset, while other times have one."
        )
    zone = clock.zone_named(timezone) if timezone else stamps.own_zone()
    if zone is None:
        raise unnamed_zone(name)
    return stamps.utc().dt.tz_convert(zone).set_axis(cells.index)


def unnamed_zone(name: str) -> InputError:
    return InputError(
        f"{name}: the times have several UTC offsets, which do not name their zone. "
        "Give the grid's zone, such as --timezone Europe/Paris."
    )


def read_written_times(
    cells: pd.Series,
    name: str,
    date_order: str | None = None,
    usual_order: str | None = None,
    timezone: str | None = None,
    times_of_day: pd.Series | None = None,
) -> WrittenTimes:
    """Read one column of times, or one of dates beside one of `times_of_day`.

    Each distinct date and each distinct time of day is parsed once.
    """
    if pd.api.types.is_datetime64_any_dtype(cells) and times_of_day is None:
        typed = parse_times(cells, name)
        stamps = WrittenTimes.naive(clock.to_minute(typed.dt.tz_localize(None).to_numpy()))
        stamps.seconds = (typed.dt.second.fillna(0).to_numpy(int) + 30) % 60 - 30
        if typed.dt.tz:
            stamps.offset = clock.offsets(typed)
            stamps.zone = getattr(typed.dt.tz, "key", None)
        return stamps
    codes, texts = _distinct(cells)
    halves = [_halves(text) for text in texts]
    day_codes, day_texts = pd.factorize(np.array([day for day, _ in halves], dtype=object))
    days, order = read_dates(list(day_texts), f"{name}, column '{cells.name}'", date_order, usual_order)
    if times_of_day is None:
        hour_codes, hour_texts = pd.factorize(np.array([hour for _, hour in halves], dtype=object))
        stamps = _times_of_day(list(hour_texts), hour_codes[codes], timezone, blank=0)
    else:
        hour_codes, hour_texts = _distinct(times_of_day)
        stamps = _times_of_day([_halves(text)[1] for text in hour_texts], hour_codes, timezone, blank=np.nan)
    stamps.wall = stamps.wall + (days[day_codes[codes]] - np.datetime64(0, "D"))
    if texts and _RANGE_END.search(texts[0] if times_of_day is None else hour_texts[0]):
        stamps.ending = False
    stamps.date_order = order
    if order:
        stamps.notes.append(f"dates are read as {_ORDERS[order]} (--date-order)")
    return stamps


@lru_cache(maxsize=4096)
def kind(cell: str) -> str:
    """What a cell looks like: "" (missing), "number", "date", "clock" (a time of day) or "text"."""
    if cell.lower() in MISSING:
        return ""
    if _NUMBER.fullmatch(cell):
        return "number"
    day, hour = _halves(cell[:80].upper())
    if possible_days(day):
        return "date"
    return "clock" if not day and _TIME.fullmatch(hour) else "text"


def _distinct(cells: pd.Series) -> tuple[np.ndarray, list[str]]:
    codes, texts = pd.factorize(cells.astype(TEXT).fillna(""))
    return codes, [unicodedata.normalize("NFKC", text).strip().upper() for text in texts.tolist()]


def _halves(text: str) -> tuple[str, str]:
    """Split a stamp, or the start of a range, into its date and its time of day."""
    if len(text) > 20 or text[2:3] == ":" or text[1:2] == ":":
        text = _RANGE_END.sub("", text)
    if text[4:5] == "-" and text[13:14] == ":" and text[10] in " T":
        return text[:10], text[11:]
    if match := re.fullmatch(r"(?:(\S{8,10}) )?([0-2]\d)([0-5]\d) ?(UTC|GMT|Z)", text):
        return match[1] or "", f"{match[2]}:{match[3]} {match[4]}"
    day, _, hour = text.partition(" ")
    if ":" in hour[1:3] and day[-1:].isdigit():
        return day, hour
    if match := _COMPACT.fullmatch(text):
        return match[1], f"{match[2]}:{match[3] or '00'}{match[4] or ''}"
    if re.fullmatch(r"\d{5}(?:[.,]\d*)?|\d{9,10}(?:000)?(?:\.0+)?", text):
        number = float(text.replace(",", "."))
        if number < 1e5:  # a spreadsheet's count of days
            moment = datetime(1899, 12, 30) + timedelta(days=number)
            mark = ""
        else:  # seconds or milliseconds since 1970
            moment = datetime(1970, 1, 1) + timedelta(seconds=number / 1e3 ** (number > 1e11))
            mark = "Z"
        return f"{moment:%Y-%m-%d}", f"{moment:%H:%M:%S}{mark}"
    if match := re.fullmatch(r"(\d+[/.-]\d+[/.-]\d+) +(\d\d?\*?)", text):
        return match[1], match[2]
    split = _SPLIT.search(text)
    return (text[: split.start()], text[split.end() :]) if split else (text, "")


def _times_of_day(texts: list[str], codes: np.ndarray, timezone: str | None, blank: float) -> WrittenTimes:
    """Stamps on 1 January 1970 for the distinct `texts`, spread over the rows by `codes`."""
    known = dict(OFFSETS)
    if timezone:  # the user's zone settles abbreviations that several countries share, such as CST
        for month in (1, 7):
            moment = datetime(2020, month, 1, tzinfo=clock.zone_named(timezone))
            known[str(moment.tzname())] = (moment.utcoffset() or timedelta()).total_seconds() / 60
    minute, offset = np.full((2, len(texts)), np.nan)
    second = np.zeros(len(texts), dtype=bool)
    seconds = np.zeros(len(texts), dtype=int)
    marks = set()
    for position, text in enumerate(texts):
        if spelled := re.search(rf",? ({'|'.join(_SPELLED)}) TIME$", text):
            marks.add(_SPELLED[spelled[1]])
            text = text[: spelled.start()]
        match = _TIME.fullmatch(text)
        if not match:
            minute[position] = np.nan if text else blank
            continue
        hour = int(match["hour"])
        mark = match["mark"]
        if match["half"] and hour <= 12:
            hour = hour % 12 + 12 * (match["half"] == "P")
        total = 60 * hour + int(match["minute"] or 0) + (int(match["second"] or 0) >= 30)
        seconds[position] = (int(match["second"] or 0) + 30) % 60 - 30
        second[position] = mark in ("DST", "*", "X") or match["pass"] == "B"
        if match["sign"]:
            offset[position] = int(f"{match['sign']}1") * (
                60 * int(match["hours"]) + int(match["minutes"] or 0)
            )
        elif mark in known:
            offset[position] = known[mark]
            marks.add(mark)
        elif mark and not second[position]:
            continue
        minute[position] = total if total <= 1440 else np.nan
    ending = True if 1440 in minute and 0 not in minute[[bool(text) for text in texts]] else None
    if len(np.unique(offset[offset <= 0])) > 8:
        offset[:] = np.nan  # "00:00-01:00" is a range, not an offset
        ending = False
    wall = np.datetime64(0, "us") + pd.to_timedelta(minute, unit="m").as_unit("us").to_numpy()
    zones = {ZONE_OF.get(mark) for mark in marks} if marks != {"GMT"} else set()
    zone = zones.pop() if len(zones) == 1 else None
    return WrittenTimes(wall[codes], offset[codes], second[codes], zone, ending, seconds=seconds[codes])
