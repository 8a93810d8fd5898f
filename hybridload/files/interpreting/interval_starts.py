"""From times as written to interval starts: their zone, and whether they mark starts or ends."""

import re
from datetime import tzinfo

import numpy as np
import pandas as pd

from hybridload.errors import InputError
from hybridload.files import clock
from hybridload.files.cells.times import OFFSETS, ZONE_OF, WrittenTimes, read_written_times
from hybridload.files.formats.headers import RawTable
from hybridload.files.interpreting.clock_changes import relabel_clock_changes, smoothest_passes
from hybridload.files.interpreting.column_names import matching, mentioning, words
from hybridload.files.interpreting.preamble import stated_numbers
from hybridload.files.interpreting.publishers import OPEN_METEO, Publisher
from hybridload.files.interpreting.time_columns import ENDING
from hybridload.files.notes import WarningNote
from hybridload.files.options import ReadOptions
from hybridload.files.text_type import TEXT

_OFFSET = r"(?:UTC|GMT) ?[+-]\d\d?(?::?\d\d)?"
_IANA = r"(?:Africa|America|Asia|Atlantic|Australia|Europe|Indian|Pacific|US|Etc)/[\w/+-]+"
_ZONE_KEY = r"time ?zone|tz|utc ?offset|zeitzone|fuseau( horaire)?"
_ABOUT_THE_ZONE = (
    r"(?i)(?:time ?zone|zeitzone|fuseau|\b(?:times?|timestamps|hours|dates) (?:are|in)|all times"
    r"|\bin(?= (?:utc|gmt|lst)\b))\W+(.+)"
)
_STANDARD = r"\b(lst|hnl|standard time|winter time|normaltid|normalzeit|winterzeit|heure normale|no dst)\b"
_PREVAILING = {"EPT": "EST", "CPT": "CST", "MPT": "MST", "PPT": "PST"}


def written_zone(
    table: RawTable, timed: list[str], publisher: Publisher, options: ReadOptions, weather: bool
) -> str | None:
    """The zone of times without an offset, from the user, the header, the title or the publisher."""
    if given := options.weather_timezone if weather else options.file_timezone:
        return given
    if publisher is OPEN_METEO:  # which shifts a whole file by one offset, whatever zone it names
        if len(seconds := set(stated_numbers(table, "utc ?offset ?seconds"))) != 1:
            raise InputError(f"{table.name} states no single utc_offset_seconds. Give --weather-timezone.")
        return clock.offset_name(int(seconds.pop()) // 60)
    # A title may give each of several columns its own zone.
    own = re.findall(rf"(?i)\b{re.escape(timed[0])} in (.+?) \w+ in ", table.title)
    texts = [" ".join(timed), *own, *re.findall(_ABOUT_THE_ZONE, table.title)]
    for name in matching(list(table.cells), _ZONE_KEY) if len(timed) > 1 else []:
        if len(set(table.sample(name))) == 1:
            texts.append(table.sample(name)[0])
            table.use(name)
    hours = [number for number in stated_numbers(table, _ZONE_KEY) if abs(number) <= 14]
    texts[1:1] = [clock.offset_name(round(60 * number)) for number in hours[:1]]
    return next(filter(None, map(_zone_in, texts)), publisher.zone)


def _zone_in(text: str) -> str | None:
    if found := re.search(f"(?i){_OFFSET}|{_IANA}", text):
        return found[0].replace(" ", "")
    spelled = re.sub(r"(eastern|central|mountain|pacific) (standard|prevailing) time", _initials, words(text))
    spelled = re.sub(r"(coordinated )?universal time|greenwich mean time", "utc", spelled)
    marks = list(dict.fromkeys(word for word in spelled.upper().split() if word in {*OFFSETS, *_PREVAILING}))
    if len(marks) == 1 and marks[0] in ("UTC", "GMT", "Z"):
        return "UTC"
    standard = re.search(_STANDARD, spelled)
    if len(marks) == 1 and (standard or re.fullmatch("A?[ECMPJKW]ST|NZST", marks[0])) and marks[0] in OFFSETS:
        return clock.offset_name(int(OFFSETS[marks[0]]))  # all year
    if marks:
        return ZONE_OF.get(_PREVAILING.get(marks[0], marks[0]))
    return clock.STANDARD if standard else None


def _initials(match: re.Match[str]) -> str:
    return "".join(word[0] for word in match[0].split())


def interval_starts(
    rows: pd.DataFrame,
    stamps: WrittenTimes,
    table: RawTable,
    zone: str | None,
    publisher: Publisher,
    options: ReadOptions,
    is_load: bool,
    ending: bool,
    notes: list[str],
) -> tuple[pd.DataFrame, np.ndarray, str | None]:
    """Set `time` to each interval's start, in UTC if the file settles the instant (NaT if there is none).

    Also returns each interval's length in hours, and the zone that the file tells.
    """
    notes += stamps.notes
    marked = ~np.isnan(stamps.offset)
    zone = zone or stamps.zone
    valued = rows["value"].notna().to_numpy()
    placed = ~np.isnat(stamps.wall)
    labels = stamps.utc() if marked[placed].all() else rows["time"]
    step = (
        _steps(clock.instants(labels), valued & placed, rows["series"], ending)
        if is_load
        else np.zeros(len(rows))
    )
    back = pd.to_timedelta(step * ending, unit="m").as_unit("us")
    if marked[placed].all():
        own = stamps.own_zone()
        told = publisher.zone or (str(own) if own else None)
        time = (labels - back).mask(_padding(table, publisher))
        return rows.assign(time=time, second=False), step / 60, told
    flags = matching(list(table.cells), "dst ?flag|repeated hour flag")
    second = stamps.second_pass | clock.second_pass(
        rows, [key for key in ("series", "time", "issued_at") if key in rows], "value"
    )
    if stamps.second_pass.any():
        second = stamps.second_pass
    elif flags:
        second = (table.cells[flags[0]].astype(TEXT).str.upper() == "Y").to_numpy()
        table.use(flags[0])
    elif is_load and "issued_at" not in rows:
        second = smoothest_passes(rows, second, notes)
    rows = rows.assign(time=labels - back, second=second)
    name = zone or (options.timezone if is_load else None)
    if name is None and marked.any():
        line = table.cells.index[marked != marked[0]][0]
        raise InputError(f"{table.name}, line {line}: only some times state their zone. Give --timezone.")
    if name is None or (publisher.fixed_clock and not options.file_timezone):
        return rows, step / 60, zone
    local = clock.zone_named(name)
    if is_load:
        valued = clock.has_real_load(rows["value"], second)
    if ending and _misfits(labels, valued, rows, local) < _misfits(rows["time"], valued, rows, local):
        # Ends read on the clock after it has changed: 03:00 closes the hour that starts at 01:00.
        time = clock.localise(labels, local, second) - back
    else:
        if is_load and not marked.any():
            rows = relabel_clock_changes(rows, valued, local, notes)
        if zone is None and not marked.any():
            return rows, step / 60, None
        if (
            publisher.either_clock
            and not marked.any()
            and not clock.follows_clock(rows["time"][valued], local)
        ):
            notes.append(f"times do not follow the clock changes of {name}: kept as a fixed 24-hour clock")
            return rows, step / 60, zone
        time = clock.localise(rows["time"], local, rows["second"].to_numpy())
    time = time.dt.tz_convert("UTC").mask(marked, stamps.utc() - back)
    notes.append(f"times are written in {name} (--{'file' if is_load else 'weather'}-timezone)")
    if lost := int((time.isna() & valued).sum()):
        notes.append(WarningNote(f"{lost} rows at times that {name} skips are left out"))
    return rows.assign(time=time), step / 60, name


def _padding(table: RawTable, publisher: Publisher) -> np.ndarray:
    """Rows that fill the skipped spring hour with copies, under the instants of the hour after."""
    names = [name for mark in publisher.padded_clock for name in matching(list(table.cells), mark)]
    if len(names) != 2:
        return np.zeros(len(table.cells), dtype=bool)
    table.use(*names)
    wall = read_written_times(
        table.cells[names[0]], table.name, usual_order="dmy", times_of_day=table.cells[names[1]]
    ).wall
    zone = clock.zone_named(publisher.locate("")[1] or "UTC")
    return clock.localise(pd.Series(wall), zone, np.isnat(wall)).isna().to_numpy() & ~np.isnat(wall)


def marks_ends(
    stamps: WrittenTimes,
    table: RawTable,
    timed: list[str],
    publisher: Publisher,
    options: ReadOptions,
    notes: list[str],
) -> bool:
    """Whether the user, the publisher or the file says that the load's times mark the intervals' ends."""
    if stamps.ending is False:  # ranges and numbered periods already give starts
        return False
    if options.interval:
        table.inventory.use_option("interval")
        return options.interval == "end"
    titled = re.search(r"(?i)(hour|period|interval)[ -]ending", table.title)
    ending = bool(publisher.ending or stamps.ending or titled or mentioning(timed, ENDING))
    if ending or timed != ["time"]:
        notes.append(f"times mark the intervals' {'ends' if ending else 'starts'} (--interval)")
    return ending


def _steps(times: np.ndarray, valued: np.ndarray, series: pd.Series, ending: bool) -> np.ndarray:
    """Each row's step in minutes; a row without a value takes that of its neighbour in time."""
    step = np.full(len(times), 60.0)
    for rows in series.groupby(series).indices.values():
        known = clock.distinct(times[rows][valued[rows]])
        known = known if len(known) > 1 else np.unique(times[rows])
        nearest = np.searchsorted(known, times[rows]).clip(max=len(known) - 1)
        if clock.is_sub_minute(known):
            step[rows] = np.median(np.diff(known)) / clock.MINUTE
        else:
            step[rows] = clock.steps(known, ending)[nearest].clip(min=1)
    return step


def _misfits(wall: pd.Series, valued: np.ndarray, rows: pd.DataFrame, zone: tzinfo) -> int:
    """How many values fall in a skipped hour, or repeat outside a repeated one."""
    time = clock.localise(wall, zone, rows["second"].to_numpy())[valued]
    return int(
        (time.isna() | pd.DataFrame({"time": time, "series": rows["series"][valued]}).duplicated()).sum()
    )
