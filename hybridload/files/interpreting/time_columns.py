"""Where a table keeps its times: one column, a date with an hour or period, or a column per hour."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from hybridload.errors import InputError
from hybridload.files import clock
from hybridload.files.cells.numbers import first_wrong_cell, parse_numbers
from hybridload.files.cells.times import OFFSETS, WrittenTimes, kind, read_written_times
from hybridload.files.formats.headers import BLOCK, REPEATED, RawTable, slot_columns
from hybridload.files.interpreting.clock_changes import counted_in_order
from hybridload.files.interpreting.column_names import find_column, matching, mentioning
from hybridload.files.interpreting.known_columns import issue_column, named
from hybridload.files.interpreting.publishers import Publisher
from hybridload.files.interpreting.time_faults import no_dates
from hybridload.files.notes import WarningNote
from hybridload.files.options import ReadOptions
from hybridload.files.text_type import TEXT

VALUE = "values by hour"
SLOT = "column names"
ENDING = r"\b(end|ending|ends|fin|bis|ende|to|until|he)\b|hourend|periodend"
_TIME_NAME = r"(date ?)?time( ?stamp)?( .*)?|date( .*)?|datum|fecha|data|day|jour|ds|.* (date|day)|zeit.*"
_NOT_THE_TIME = (
    r"issue|creat|updat|publi|insert|export|origin|\brun\b|modif|reference|revis|retriev|sunrise|sunset|peak"
)
_PERIOD = (
    r"(.* )?(hours?|hr|he|heures?|stunde|uur|hora|ora|godz(ina)?|saat|period[eo]?|interval|slot|sp|hh|"
    r"half ?hour|quarter|mtu|isp)( (ending|beginning|end|start|of day|number|no|id|index))?"
    r"|hour ?ending|time|h"
)
_YEAR_MONTH_DAY = (
    "year|yr|yyyy|annee|jahr|ano|anno",
    "month|m|mo|mm|mois|monat|mes|mese",
    "day|d|dy|dd|jour|tag|dia",
)
_DAY_OR_HOUR = r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d([0-2]\d)?"
_DATE_IN_TEXT = r"(\d{1,4}[-/. ]+(?:\d\d?|[^\W\d]{3,9})[-/. ,]+\d{2,4}|[^\W\d]{3,9} \d\d?,? \d{4})"
_TOTALS = r"(?i)\W*(grand |sub)?(total|sum|average|avg|mean|min|max|count|moyenne|gesamt|somme|mittel)"


def row_per_interval(table: RawTable) -> RawTable:
    """Turn a row per day into a row per interval, and RTE's `Journée du` headings into a date column."""
    cells = table.cells
    heading = r"(?i)journ.{1,2}e du (\S+)"
    if first := re.search(heading, table.title):
        days = cells.iloc[:, 0].str.extract(heading)[0]
        return replace(table, cells=cells.assign(Date=days.ffill().fillna(first[1]))[days.isna()])
    slots = slot_columns(list(cells.columns))
    # Numbered columns beside a full time are stations or zones, not hours.
    if not slots or any(
        table.kind(name) == "date" and has_hours(table, name) for name in cells.drop(columns=[*slots])
    ):
        return table
    rest = cells.drop(columns=list(slots))
    long = rest.iloc[np.repeat(np.arange(len(rest)), len(slots))]
    labels = [REPEATED.sub("*", name) if number is None else str(number) for name, number in slots.items()]
    values = pd.concat([cells[name] for name in slots], ignore_index=True)
    order = np.arange(len(values)).reshape(len(slots), -1).T.ravel()
    slot = pd.array(labels, dtype=TEXT)[np.tile(np.arange(len(slots)), len(rest))]
    long = long.assign(**{SLOT: slot, VALUE: values.array[order]})
    idle = long[SLOT].str.endswith("*") & long[VALUE].astype(TEXT).fillna("").str.fullmatch("[0.,-]*")
    return replace(table, cells=long[~idle])


def dated_by_title(table: RawTable) -> RawTable | None:
    """Add the date that the title or the sheet's name states, and any later headings, to times of day."""
    cells = table.cells
    hours = [name for name in cells if table.kind(name) == "clock"] or matching(list(cells), _PERIOD)
    dates = {
        text for text in re.findall(_DATE_IN_TEXT, f"{table.title}\n{table.sheet}") if kind(text) == "date"
    }
    if not hours or len(dates) != 1:
        return None
    headings = cells.iloc[:, 0].str.extract(_DATE_IN_TEXT)[0]
    headings = headings.where(headings.fillna("").map(kind) == "date")
    note = WarningNote("no column holds dates, so the day is taken from the title")
    cells = cells.assign(**{"date in the title": headings.ffill().fillna(dates.pop())})[headings.isna()]
    return replace(table, cells=cells, notes=[*table.notes, note])


def time_columns(
    table: RawTable, besides: list[str], publisher: Publisher, options: ReadOptions, weather: bool
) -> list[str]:
    """The columns that make up the time: a stamp, or a date (or year, month, day) then hour and minute."""
    names = [name for name in table.cells if name not in besides]
    if options.time_columns:
        return [named(table, name) for name in options.time_columns] + ([SLOT] if SLOT in names else [])
    if found := matching(names, publisher.time):
        return found[:1]
    kinds = {name: table.kind(name) for name in names}
    coded = [
        name for name in matching(names, _TIME_NAME) if kinds[name] == "number" and _is_coded(table, name)
    ]
    dates = [name for name in names if kinds[name] == "date"] + coded
    dates = dates or [
        name for name in names if _is_coded(table, name, r"(19|20)\d\d[01]\d[0-3]\d(\d{4}|\d{6})")
    ]
    calendar = [found[0] for pattern in _YEAR_MONTH_DAY if (found := matching(names, pattern))]
    if len(calendar) < 3:
        calendar = _unnamed_calendar(table, names)
    if not dates and len(calendar) < 3:
        dates = [name for name in names if _is_coded(table, name, _DAY_OR_HOUR)]
    dates = mentioning(dates, "", _NOT_THE_TIME) or dates
    stamps = [name for name in dates if has_hours(table, name)]
    if (
        weather
        and dates
        and dates[0] not in stamps
        and len(table.cells) > 2
        and table.cells[dates[0]].is_unique
    ):
        return dates[:1]  # a row a day, so any other time is that of an event, such as the maximum
    if stamps:
        stamps = matching(stamps, "time") or mentioning(stamps, "", ENDING) or stamps
        stamps = mentioning(stamps, r"\b(utc|gmt)\b") or stamps
        return [max(stamps, key=lambda name: table.cells[name].nunique())]
    day = dates[:1] or (calendar if len(calendar) == 3 else [])
    if not day:
        raise no_dates(table, names, weather)
    rest = [name for name in names if name not in day]
    hours = [name for name in rest if kinds[name] == "clock" or name == SLOT]
    if hours:
        return day + (matching(hours, SLOT) or mentioning(hours, "", ENDING) or hours)[:1]
    periods = matching([name for name in rest if kinds[name]], _PERIOD)
    periods = periods or [name for name in rest if _counts_within_days(table, day, name)]
    if len(periods) > 1:
        periods = [max(periods, key=lambda name: table.cells[name].nunique())]
    return day + periods + (matching(rest, "min(ute)?s?")[:1] if periods else [])


def _unnamed_calendar(table: RawTable, names: list[str]) -> list[str]:
    """Year, month and day side by side in a table without a header, known by their cells."""
    unnamed = matching(names, r"column \d+")
    patterns = (r"(19|20)\d\d", r"0?[1-9]|1[0-2]", r"0?[1-9]|[12]\d|3[01]")
    for three in zip(unnamed, unnamed[1:], unnamed[2:], strict=False):
        if all(_is_coded(table, name, pattern) for name, pattern in zip(three, patterns, strict=True)):
            return list(three)
    return []


def without_footers(table: RawTable, timed: list[str], valued: list[str], notes: list[str]) -> RawTable:
    """Drop footers, totals and section headings: rows with neither a date nor data."""
    cells = table.cells
    key = cells[timed[0]]
    if not pd.api.types.is_string_dtype(key):
        return table
    if len(timed) == 2 and table.kind(timed[1]):  # merged cells give a day's date once
        key = key.mask((key == "") & (cells[timed[1]] != "")).ffill().fillna("")
        cells = cells.assign(**{timed[0]: key})
        titles = (cells[[timed[1], *valued]] == "").all(axis=1).to_numpy()  # rows that only name the day
        cells = cells[~titles]
        key = key[~titles]
    doubtful = ~key.str.match(r"[0-9]+(?:[/.:T +,-][0-9]|[.,]?$)", na=False).to_numpy()
    not_dates = [text for text in key[doubtful].unique() if kind(text) != "date"]
    doubtful &= key.isin(not_dates).to_numpy()
    if len(timed) > 1 and pd.api.types.is_string_dtype(cells[timed[-1]]):
        doubtful |= cells[timed[-1]].str.match(_TOTALS, na=False).to_numpy()
    if not doubtful.any():
        return replace(table, cells=cells)
    rows = cells[doubtful].astype(TEXT)
    numbers = rows[valued].apply(lambda column: column.str.fullmatch(r"[-+\d., ]*\d")).any(axis=1).to_numpy()
    totals = rows.apply(lambda column: column.str.match(_TOTALS)).any(axis=1).to_numpy()
    footer = np.flatnonzero(doubtful) > np.flatnonzero(~doubtful).max(initial=len(cells) * doubtful.all())
    doubtful[doubtful] = ~numbers | totals | footer
    if doubtful.any():
        first = " ".join(" ".join(map(str, cells[doubtful].iloc[0].drop(BLOCK, errors="ignore"))).split())
        notes.append(f"lines without a time are skipped, such as '{first[:60]}'")
    return replace(table, cells=cells[~doubtful])


def read_layout(
    table: RawTable,
    timed: list[str],
    publisher: Publisher,
    options: ReadOptions,
    zone: str | None,
    valued: np.ndarray,
) -> WrittenTimes:
    """Each row's time. `zone` is that of the times as written, and `valued` marks the rows with data."""
    cells = table.cells
    day = cells[timed[0]]
    rest = timed[1:]
    if len(timed) >= 3 and table.kind(timed[0]) == "number" and not _is_coded(table, timed[0]):
        year, month, number = (_whole_numbers(cells[name], table.name) for name in timed[:3])
        codes, days = pd.factorize((year * 10_000 + month) * 10_000 + number)
        texts = pd.array([f"{n // 10**8}-{n // 10**4 % 10**4}-{n % 10**4}" for n in days], dtype=TEXT)
        day = pd.Series(texts[codes], index=cells.index, name=", ".join(timed[:3]))
        rest = timed[3:]
    hours = cells[rest[0]] if rest and table.kind(rest[0]) == "clock" else None
    for name in matching(list(cells), "time ?zone|tz") if not rest else []:
        if all(mark.upper() in OFFSETS for mark in table.sample(name) or [""]) and day.dtype == TEXT:
            day = day.mask(day.str.fullmatch(r"[^:]*:[0-9:]+( [AP]M)?", na=False), day + " " + cells[name])
            table.use(name)
    stamps = read_written_times(day, table.name, options.date_order, publisher.date_order, zone, hours)
    # A time of day needs one column, or two for its hour and minute. Any more add nothing.
    surplus = rest[1:] if hours is not None else rest[2:]
    table.use(*(name for name in timed if name not in surplus))
    for field in ("time_columns", "weather_time_columns"):
        if getattr(options, field) == options.time_columns != ():
            table.inventory.use_option(field, lambda wanted: not find_column(surplus, wanted))
    for field in ("date_order", "weather_date_order"):
        if getattr(options, field) == stamps.date_order:
            table.inventory.use_option(field)
    if (wrong := np.isnat(stamps.wall)).any():
        shown = day if hours is None else (day.astype(TEXT) + " " + hours.astype(TEXT)).rename(day.name)
        raise InputError(f"{first_wrong_cell(shown, wrong, table.name)} is not a date and time.")
    if not rest or hours is not None:
        # Each issue starts its days anew, so a midnight that follows 23:00 closes nothing.
        return stamps if issue_column(table, weather=True) else _with_closing_midnights(stamps)
    numbers = [_whole_numbers(cells[name], table.name) for name in rest]
    midnight = stamps.wall.astype("datetime64[D]").astype("datetime64[us]")
    if len(numbers) > 1 or _is_hhmm(numbers[0]):
        hour, minute = numbers[:2] if len(numbers) > 1 else divmod(numbers[0], 100)
        total = 60 * hour + minute
        if hour.min() == 1 and total.max() > 1440:  # hours counted from 1
            total = total - 60
        ending = True if total.min() > 0 and total.max() == 1440 else None
        return replace(WrittenTimes.naive(midnight + total * clock.MINUTE), ending=ending, notes=stamps.notes)
    periods = _periods(midnight, numbers[0], valued, cells[rest[0]], table.name, zone)
    periods.notes += stamps.notes
    if publisher.only_weather and publisher.ending:  # hourly readings, taken as each hour ends
        periods.wall = periods.wall + 60 * clock.MINUTE
    return periods


def _with_closing_midnights(stamps: WrittenTimes) -> WrittenTimes:
    """Where each day's rows end in a 00:00 of the same date, that stands for 24:00."""
    days = stamps.wall.astype("datetime64[D]")
    midnight = stamps.wall == days
    rising = stamps.wall[1:] > stamps.wall[:-1]
    closing = midnight & np.r_[False, (days[1:] == days[:-1]) & ~rising] & np.r_[False, False, rising][:-1]
    if closing.sum() <= 0.9 * midnight.sum() or rising.mean() < 0.9:
        return stamps
    return replace(stamps, wall=stamps.wall + midnight * np.timedelta64(1, "D"), ending=True)


def _periods(
    midnight: np.ndarray,
    number: np.ndarray,
    valued: np.ndarray,
    cells: pd.Series,
    name: str,
    zone: str | None,
) -> WrittenTimes:
    """Times from numbered periods, which count either the clock's hours or the time since midnight."""
    first = min(int(number.min()), 1)
    count = pd.Series(number - first + 1).groupby(midnight).transform("max").to_numpy()
    per_day = np.array([24, 48, 96, 144, 288])
    fits = count[:, None] <= per_day * 25 // 24
    usual = per_day[fits.argmax(axis=1)]
    # A step holds for more than a day, and so outvotes a day that is cut short or has a mistyped period.
    by_day = pd.Series(usual).groupby(midnight).first()
    steady = by_day.where((by_day == by_day.shift()) | (by_day == by_day.shift(-1))).ffill().bfill()
    usual = steady.fillna(by_day.max()).reindex(midnight).to_numpy().astype(int)
    step = 1440 // usual
    minutes = (number - first) * step
    stamps = WrittenTimes.naive(midnight + minutes * clock.MINUTE)
    stamps.ending = False if first else None
    stamps.notes.append(f"'{cells.name}' numbers periods of {step[0]} minutes, from {first} at midnight")
    length = np.full(len(number), 1440)
    if zone:
        start, end = (
            pd.Series(days).dt.tz_localize(
                clock.zone_named(zone), ambiguous=True, nonexistent="shift_forward"
            )
            for days in (midnight, midnight + np.timedelta64(1, "D"))
        )
        length = (clock.instants(end) - clock.instants(start)) // clock.MINUTE
        short = valued & (length < 1440)
        if (valued & (minutes >= 1440)).any() or (short.any() and (minutes < length)[short].all()):
            counted = counted_in_order(number, midnight, length // step, valued)
            minutes = np.where(counted >= 0, counted * step, minutes)
            local = start + pd.to_timedelta(minutes, unit="m")
            stamps.wall = local.dt.tz_localize(None).to_numpy()
            stamps.offset = clock.offsets(local)
            stamps.zone = zone
        else:
            length = np.full(len(number), 1440)
    if (wrong := valued & ((minutes >= length) | (minutes < 0))).any():
        advice = "" if zone else " If the clocks change that day, give the zone with --timezone."
        raise InputError(f"{first_wrong_cell(cells, wrong, name)} is past the end of its day.{advice}")
    stamps.wall = np.where(minutes >= length, np.datetime64("NaT", "us"), stamps.wall)
    return stamps


def _whole_numbers(cells: pd.Series, name: str) -> np.ndarray:
    codes, _ = pd.factorize(cells, use_na_sentinel=False)
    cells = cells.iloc[np.unique(codes, return_index=True)[1]]
    if not pd.api.types.is_numeric_dtype(cells):  # H1, HE02, 00-01, and 2A, 2B, 02X or 2* for a repeated hour
        cells = cells.astype(TEXT).str.replace(
            r"(?i)^[a-z]{0,6} ?(\d+) ?(?:[abx*]|- ?\d+)?$", r"\1", regex=True
        )
    values = parse_numbers(cells, name)
    if (wrong := ~(values % 1 == 0) | (values < 0) | (values > 9999)).any():
        raise InputError(
            f"{first_wrong_cell(cells, wrong, name)} is not a whole number, as part of a time is."
        )
    return values.to_numpy().astype(np.int64)[codes]


def _counts_within_days(table: RawTable, day: list[str], name: str) -> bool:
    """Tell an hour or period by its cells, whatever its name: every day has the same run of them."""
    cells = table.cells
    if not all(re.fullmatch(r"\d{1,3}[aAbB]?|\d\d?-\d\d?", cell) for cell in table.sample(name)):
        return False
    longest = cells.groupby(day).size().max()
    return (
        longest >= 23
        and longest <= cells[name].nunique() + 1 <= longest + 5
        and re.match(r"0?[01](-|$)", str(cells[name].iloc[0])) is not None
    )


def _is_hhmm(numbers: np.ndarray) -> bool:
    return bool(np.median(numbers) > 300 and (numbers % 100 < 60).all())


def _is_coded(table: RawTable, name: str, coded: str = r"[2-6]\d{4}([.,]\d*)?|\d{8,14}(\.0)?") -> bool:
    """Tell whether a column of numbers holds serial days, seconds since 1970 or digits like 20240131."""
    sample = table.sample(name)
    return 2 * sum(bool(re.fullmatch(coded, cell)) for cell in sample) > len(sample)


def has_hours(table: RawTable, name: str) -> bool:
    head = table.cells[name].dropna()
    cells = pd.concat([head.iloc[:60].astype(TEXT), pd.Series(table.sample(name), dtype=TEXT)])
    wall = read_written_times(cells, table.name, usual_order="dmy").wall
    wall = wall[~np.isnat(wall)]
    return len(np.unique(wall - wall.astype("datetime64[D]"))) > 1
