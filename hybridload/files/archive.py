"""An archive of weather forecasts: many issues, each at its own step."""

import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hybridload.errors import InputError
from hybridload.files import cache, checksums, clock
from hybridload.files.formats.headers import Table, read_tables, typed_table
from hybridload.files.formats.stacking import stacked_tables
from hybridload.files.formats.unpacking import data_files, unpack
from hybridload.files.joining import stations
from hybridload.files.joining.units import settle_units
from hybridload.files.joining.weather import as_forecasts
from hybridload.files.meaning import columns
from hybridload.files.meaning.names import matching, mentioning, words
from hybridload.files.meaning.one_table import read_parts
from hybridload.files.meaning.part import Part
from hybridload.files.meaning.weather_columns import PREVIOUS_DAY
from hybridload.files.options import ReadOptions
from hybridload.files.remarks import Doubt, as_attrs
from hybridload.inputs import WEATHER

_INFER = ReadOptions()
_STAMP = re.compile(
    r"(?<!\d)((?:19|20)\d\d)[-_./]?([01]\d)[-_./]?([0-3]\d)"
    r"(?:[-_ ./]?T?([01]\d|2[0-3])(?:[-_:h]?([0-5]\d)(?:[-_:]?[0-5]\d)?)?)?(?!\d)(?:[-_ ]?(Z|UTC)(?![a-z]))?",
    re.I,
)


def read_archive(source: Any, frame: pd.DataFrame, options: ReadOptions = _INFER) -> pd.DataFrame:
    """Read a long table, a folder with a file an issue, or Open-Meteo's previous runs, for a tidy frame.

    The result has `issued_at` and `time` on the frame's clock, `series` if each has its own weather, and
    the weather under its plain names. It is sorted by series, issue and time.
    """
    if not isinstance(source, str | Path):
        return _archive(_parts(typed_table(source, "weather_archive"), options), frame)
    path = Path(source).expanduser()
    files = data_files(path)
    if not path.is_dir():
        return _archive(_file_parts(path, path.parent, options), frame)
    load = [
        frame["time"].dtype,
        frame["series"].unique().tolist() if "series" in frame else None,
        *map(frame.attrs.get, ("timezone", "series", "temperature_unit")),
    ]
    archive = cache.cached(
        files + sorted(path.rglob(checksums.SUMS)),
        repr(("archive", path.resolve(), options, load)),
        lambda: _archive(_folder_parts(path, files, options), frame),
    )
    return archive.astype(dict.fromkeys(stations.KEYS, frame["time"].dtype))


def _archive(parts: list[Part], frame: pd.DataFrame) -> pd.DataFrame:
    settle_units(parts, frame)
    forecasts = {each.forecast: name for name, each in WEATHER.items()}
    for part in parts:
        if "issued_at" not in part.rows:
            raise InputError(
                f"{part.name} does not say when it was issued. Add a column issued_at, or put the time in "
                "the name of each issue's file, as in 2024-03-01T06Z.csv."
            )
        if (blank := part.rows["issued_at"].isna()).any():
            raise InputError(f"{part.name}: issued_at is empty for {part.rows['time'][blank].iloc[0]}.")
        rows = as_forecasts(part.rows)
        part.rows = rows[[name for name in rows if name in (*forecasts, "series", "second", *stations.KEYS)]]
    notes = [note for part in parts for note in part.notes]
    readings = stations.gathered(parts, frame, notes)
    pieces = []
    for label, own in stations.by_series(readings, parts, frame, notes).items():
        rows = own[0] if len(own) == 1 else stations.combined(pd.concat(own), notes)
        pieces.append(rows.assign(series=label) if label and "series" in frame else rows)
    rows = pd.concat(pieces, ignore_index=True)
    for key in stations.KEYS:
        rows[key] = clock.from_instants(rows[key].to_numpy(), frame["time"].dt.tz).astype(frame["time"].dtype)
    archive = rows[[name for name in (*stations.KEYS, "series", *forecasts) if name in rows]]
    archive = archive.rename(columns=forecasts)
    archive.attrs = {**stations.place_of(parts), **as_attrs(notes)}
    return archive


def _folder_parts(folder: Path, files: list[Path], options: ReadOptions) -> list[Part]:
    """Files of one layout are read as one table, since the reader's cost is by the table."""
    checksums.verify(folder)
    try:
        return [
            part
            for table, origins in stacked_tables([one for file in files for one in unpack(file)], options)
            for part in _parts(table, options, origins, folder)
        ]
    except InputError:  # one by one, so that the message names the file and its line
        return [part for file in files for part in _file_parts(file, folder, options)]


def _file_parts(file: Path, folder: Path, options: ReadOptions) -> list[Part]:
    return [
        part
        for source in unpack(file)
        for table in read_tables(source, options.encoding, separator=options.separator)
        for part in _parts(table, options, pd.Series(source.name, table.cells.index), folder)
    ]


def _parts(
    table: Table, options: ReadOptions, files: pd.Series | None = None, folder: Path = Path()
) -> list[Part]:
    """`files` names the file of each row."""
    if columns.issue_column(table, weather=True):
        return read_parts([table], options, weather=True)
    if mentioning(list(table.cells), PREVIOUS_DAY):
        return _previous_runs(table, options)
    notes: list[str] = []
    if files is not None:
        issues = {file: _issue_in(file.removeprefix(str(folder)), notes) for file in files.unique()}
        if all(issues.values()):
            table = replace(table, cells=table.cells.assign(issued_at=files.map(issues)))
        elif any(issues.values()):
            raise InputError(f"{table.name}: only some files' names hold a time.")
    parts = read_parts([table], options, weather=True)
    parts[0].notes += notes
    return parts


def _issue_in(name: str, notes: list[str]) -> str | None:
    """The time in a file's name, or in its folders'."""
    match = _STAMP.search(Path(name).name)
    if not match or not match[4]:
        match = next((found for found in _STAMP.finditer(name) if found[4]), match or _STAMP.search(name))
    if not match:
        return None
    year, month, day, hour, minute, utc = match.groups()
    if hour is None:
        hour, minute = "23", "59"
        notes.append(Doubt("files' names give a day but no hour, so each counts as issued at that day's end"))
    elif utc:
        notes.append("issue times come from the files' names, in UTC")
    else:
        notes.append(
            Doubt("issue times come from the files' names, on the clock of their times (add Z for UTC)")
        )
    return f"{year}-{month}-{day} {hour}:{minute or '00'}:00{'Z' if utc else ''}"


def _previous_runs(table: Table, options: ReadOptions) -> list[Part]:
    """Open-Meteo's `_previous_dayN` was forecast N times 24 hours before its time."""
    by_lead: dict[int, dict[str, str]] = defaultdict(dict)
    for name in table.cells:
        if match := re.search(PREVIOUS_DAY, words(name)):
            by_lead[int(match[1])][name] = re.sub(r"(?i)[\W_]?previous[\W_]?day[\W_]?\d+", "", name)
    by_lead.pop(0, None)
    shared = matching(list(table.cells), "time|date|series|location id")
    parts = []
    for days, names in sorted(by_lead.items()):
        cells = table.cells[[*shared, *names]].rename(columns=names)
        for part in read_parts([replace(table, cells=cells)], options, weather=True):
            part.rows["issued_at"] = part.rows["time"] - np.timedelta64(days, "D")
            part.notes.append("previous_dayN counts as issued N days before its time; day 0 is left out")
            parts.append(part)
    if not parts:
        raise InputError(f"{table.name} has day 0 alone. Export previous_day1 and later too.")
    return parts
