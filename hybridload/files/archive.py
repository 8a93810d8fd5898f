"""An archive of weather forecasts: many issues, each at its own step."""

import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hybridload.connectors.downloads import takes_addresses
from hybridload.errors import InputError
from hybridload.files import checksums, clock, folder_cache
from hybridload.files.formats.data_files import SUMS, data_files
from hybridload.files.formats.headers import RawTable, read_tables, typed_table
from hybridload.files.formats.stacking import stacked_tables
from hybridload.files.formats.unpacking import unpack
from hybridload.files.importing import TIDY_WEATHER, keeping_inputs_of
from hybridload.files.interpreting import known_columns, lead_times
from hybridload.files.interpreting.column_names import matching, mentioning, words
from hybridload.files.interpreting.parsed_table import LEAD, ParsedTable
from hybridload.files.interpreting.parsing import parse_tables
from hybridload.files.interpreting.weather_columns import PREVIOUS_DAY
from hybridload.files.inventory import Inventory, left_out_notes
from hybridload.files.joining import stations
from hybridload.files.joining.units import infer_weather_units
from hybridload.files.joining.weather import as_forecasts
from hybridload.files.notes import WarningNote, notes_as_attrs
from hybridload.files.options import INFER, ReadOptions, without_options
from hybridload.files.tidy import COLUMNS
from hybridload.inputs import WEATHER

_STAMP = re.compile(
    r"(?<!\d)((?:19|20)\d\d)[-_./]?([01]\d)[-_./]?([0-3]\d)"
    r"(?:[-_ ./]?T?([01]\d|2[0-3])(?:[-_:h]?([0-5]\d)(?:[-_:]?[0-5]\d)?)?)?(?!\d)(?:[-_ ]?(Z|UTC)(?![a-z]))?",
    re.I,
)


@takes_addresses
@without_options(TIDY_WEATHER)
def read_archive(source: Any, frame: pd.DataFrame, options: ReadOptions = INFER) -> pd.DataFrame:
    """Read a long table, a folder with a file an issue, or Open-Meteo's previous runs, for a tidy frame.

    The result has `issued_at` and `time` on the frame's clock, `series` if each has its own weather, the
    weather under its plain names, and forecasts of the frame's other inputs. It is sorted by series, issue
    and time.
    """
    options = keeping_inputs_of(frame, options)
    inventory = Inventory()
    if not isinstance(source, str | Path):
        table = typed_table(source, "weather_archive")
        archive = _archive(_parse(table, options, inventory), frame, inventory)
        archive.attrs["notes"] += left_out_notes(table.attrs)
        return archive
    path = Path(source).expanduser()
    files = data_files(path, inventory)
    if not path.is_dir():
        return _archive(_parse_file(path, path.parent, options, inventory), frame, inventory)
    load = [
        frame["time"].dtype,
        frame["series"].unique().tolist() if "series" in frame else None,
        *map(frame.attrs.get, ("timezone", "series", "temperature_unit", "wind_speed_unit")),
    ]
    archive = folder_cache.cached(
        files + sorted(path.rglob(SUMS)),
        repr(("archive", path.resolve(), options, load)),
        lambda: _archive(_parse_folder(path, files, options, inventory), frame, inventory),
        inventory.notes(),
    )
    return archive.astype(dict.fromkeys(stations.KEYS, frame["time"].dtype))


def _archive(parsed_tables: list[ParsedTable], frame: pd.DataFrame, inventory: Inventory) -> pd.DataFrame:
    infer_weather_units(parsed_tables, frame)
    forecasts = {each.forecast: name for name, each in WEATHER.items()}
    others = [column for column in frame if column not in COLUMNS]
    for parsed in parsed_tables:
        if "issued_at" not in parsed.rows:
            raise InputError(
                f"{parsed.name} does not say when it was issued. Add a column issued_at, or put the time in "
                "the name of each issue's file, as in 2024-03-01T06Z.csv."
            )
        if (blank := parsed.rows["issued_at"].isna()).any():
            raise InputError(f"{parsed.name}: issued_at is empty for {parsed.rows['time'][blank].iloc[0]}.")
        as_forecasts(parsed)
        numbers = [name for name in parsed.rows.select_dtypes("float") if name in (*forecasts, *others)]
        kept = [*numbers, "series", "second", LEAD, *stations.KEYS]
        dropped = [name for name in parsed.rows if name not in kept]
        parsed.explain(
            dropped, "the archive is read only for weather, and for numeric columns that the data has too"
        )
        parsed.rows = parsed.rows.drop(columns=dropped)
    notes = [note for parsed in parsed_tables for note in parsed.notes]
    readings = stations.gather_readings(parsed_tables, frame, notes)
    frames = []
    for label, own in stations.stations_by_series(readings, parsed_tables, frame, notes).items():
        rows = own[0] if len(own) == 1 else stations.mean_of_stations(pd.concat(own), notes)
        frames.append(rows.assign(series=label) if label and "series" in frame else rows)
    rows = pd.concat(frames, ignore_index=True)
    for key in stations.KEYS:
        rows[key] = clock.from_instants(rows[key].to_numpy(), frame["time"].dt.tz).astype(frame["time"].dtype)
    archive = rows[[name for name in (*stations.KEYS, "series", *forecasts, *others) if name in rows]]
    archive = archive.rename(columns=forecasts)
    archive.attrs = {**stations.place_of(parsed_tables), **notes_as_attrs(notes)}
    return inventory.noted(archive)


def _parse_folder(
    folder: Path, files: list[Path], options: ReadOptions, inventory: Inventory
) -> list[ParsedTable]:
    """Read the files of one layout as one table, which is much faster than one by one."""
    checksums.verify(folder)
    try:
        return [
            parsed
            for table, origins in stacked_tables(
                [one for file in files for one in unpack(file, inventory)], options
            )
            for parsed in _parse(table, options, inventory, origins, folder)
        ]
    except InputError:  # one by one, so that the message names the file and its line
        return [parsed for file in files for parsed in _parse_file(file, folder, options, inventory)]


def _parse_file(file: Path, folder: Path, options: ReadOptions, inventory: Inventory) -> list[ParsedTable]:
    return [
        parsed
        for source in unpack(file, inventory)
        for table in read_tables(source, options)
        for parsed in _parse(table, options, inventory, pd.Series(source.name, table.cells.index), folder)
    ]


def _parse(
    table: RawTable,
    options: ReadOptions,
    inventory: Inventory,
    files: pd.Series | None = None,
    folder: Path = Path(),
) -> list[ParsedTable]:
    """`files` names the file of each row."""
    if known_columns.issue_column(table, weather=True):
        return parse_tables([table], options, True, inventory)
    if mentioning(list(table.cells), PREVIOUS_DAY):
        return _previous_runs(table, options, inventory)
    notes: list[str] = []
    if files is not None:
        issues = {file: _issue_in(file.removeprefix(str(folder)), notes) for file in files.unique()}
        if all(issues.values()):
            table = replace(table, cells=table.cells.assign(issued_at=files.map(issues)))
        elif any(issues.values()):
            raise InputError(f"{table.name}: only some files' names hold a time.")
    table = lead_times.with_issue_times(table, options.date_order, notes)
    parsed_tables = parse_tables([table], options, True, inventory)
    parsed_tables[0].notes += notes
    return parsed_tables


def _issue_in(name: str, notes: list[str]) -> str | None:
    """The time in a file's name, or in its folders'."""
    match = _STAMP.search(Path(name).name)
    if not match or not match[4]:
        match = next((found for found in _STAMP.finditer(name) if found[4]), match or _STAMP.search(name))
    if not match:
        return None
    year, month, day, hour, minute, utc = match.groups()
    if hour is None:
        hour = "23"
        minute = "59"
        notes.append(
            WarningNote("files' names give a day but no hour, so each counts as issued at that day's end")
        )
    elif utc:
        notes.append("issue times come from the files' names, in UTC")
    else:
        notes.append(
            WarningNote("issue times come from the files' names, on the clock of their times (add Z for UTC)")
        )
    return f"{year}-{month}-{day} {hour}:{minute or '00'}:00{'Z' if utc else ''}"


def _previous_runs(table: RawTable, options: ReadOptions, inventory: Inventory) -> list[ParsedTable]:
    """Open-Meteo's `_previous_dayN` was forecast N times 24 hours before its time."""
    by_lead: dict[int, dict[str, str]] = defaultdict(dict)
    for name in table.cells:
        if match := re.search(PREVIOUS_DAY, words(name)):
            by_lead[int(match[1])][name] = re.sub(r"(?i)[\W_]?previous[\W_]?day[\W_]?\d+", "", name)
    by_lead.pop(0, None)
    shared = matching(list(table.cells), "time|date|series|location id")
    taken = [*shared, *(name for names in by_lead.values() for name in names)]
    inventory.add(
        "column",
        [name for name in table.cells if name not in taken],
        "only columns named previous_day1 or later are forecasts",
    )
    parsed_tables = []
    for days, names in sorted(by_lead.items()):
        cells = table.cells[[*shared, *names]].rename(columns=names)
        for parsed in parse_tables([replace(table, cells=cells)], options, True, inventory):
            parsed.rows["issued_at"] = parsed.rows["time"] - np.timedelta64(days, "D")
            parsed.notes.append("previous_dayN counts as issued N days before its time; day 0 is left out")
            parsed_tables.append(parsed)
    if not parsed_tables:
        raise InputError(
            f"{table.name} has only the forecasts of day 0, which were not known a day ahead. Export "
            "previous_day1 and later too."
        )
    return parsed_tables
