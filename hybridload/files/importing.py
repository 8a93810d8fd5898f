"""The ways in: any files and folders to one tidy frame."""

import os
import re
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from hybridload.connectors.downloads import takes_addresses
from hybridload.errors import InputError
from hybridload.files import checksums, clock, folder_cache
from hybridload.files.fleet_files import tidy_schema
from hybridload.files.formats.content import FileContent
from hybridload.files.formats.data_files import SUMS, data_files
from hybridload.files.formats.frames import as_pandas
from hybridload.files.formats.headers import read_parquet, read_tables, typed_table
from hybridload.files.formats.unpacking import unpack, unpacked
from hybridload.files.interpreting import synop
from hybridload.files.interpreting.column_names import find_column
from hybridload.files.interpreting.parsed_table import ParsedTable
from hybridload.files.interpreting.parsing import parse_tables
from hybridload.files.inventory import Inventory
from hybridload.files.joining.loads import merge
from hybridload.files.joining.stations import clock_question
from hybridload.files.joining.weather import align, weather_alone
from hybridload.files.options import INFER, ReadOptions, without_options
from hybridload.files.tidy import COLUMNS, checked_tidy_frame

_THREADS = min(4, os.cpu_count() or 1)  # unpacking and splitting text release the GIL
_STRIDE = 16
_IMPORT_FIRST = (
    "Such options belong to `hybridload data import`: run it first, and use the file that it writes."
)
TIDY_WEATHER = (
    "Such options belong to `hybridload data import`. Here, give a CSV file with ISO 8601 times in a column "
    "`time`, and columns named as in a tidy file, such as `temperature`."
)
_FOR_WEATHER_FILES = (
    "weather_timezone",
    "weather_time_columns",
    "weather_date_order",
    "station_column",
    "stations",
)


@takes_addresses
@without_options(_IMPORT_FIRST)
def read_data(path: Path, timezone: str | None = None) -> pd.DataFrame:
    """Read a tidy file, a publisher's file, or a folder of load and weather files as a tidy frame."""
    frame = import_files([path], options=ReadOptions(timezone=timezone))
    if "load" not in frame:
        raise _no_load(str(path))
    return frame


@without_options(_IMPORT_FIRST)
def read_content(source: FileContent, timezone: str | None = None) -> pd.DataFrame:
    """`read_data`, from the bytes of one file of load."""
    options = ReadOptions(timezone=timezone)
    if source.data.startswith(b"PAR1"):
        frame = _tidy(read_parquet(source), source.name, timezone)
        if frame is not None:
            return frame
    inventory = Inventory()
    tables = [table for member in unpacked(source, inventory) for table in read_tables(member)]
    parsed_tables = parse_tables(tables, options, False, inventory)
    return inventory.noted(_joined(parsed_tables, options, source.name, needs_load=True))


@takes_addresses
def import_files(
    paths: Sequence[Path],
    weather: Sequence[Path] = (),
    options: ReadOptions = INFER,
    weather_forecast: Sequence[Path] = (),
) -> pd.DataFrame:
    """Merge files and folders into one tidy frame. `attrs["notes"]` says what was inferred or left out.

    A weather service's files alone give a frame without `load`.
    """
    groups = [[Path(path).expanduser() for path in group] for group in (paths, weather, weather_forecast)]
    for zone in filter(None, (options.timezone, options.file_timezone, options.weather_timezone)):
        clock.zone_named(zone)
    skipped = Inventory()
    files = [file for group in groups for path in group for file in data_files(path, skipped)]
    if not any(path.is_dir() for path in groups[0]):
        return _import(groups, options)
    files += [listing for path in groups[0] for listing in sorted(path.rglob(SUMS))]
    request = repr(([[path.resolve() for path in group] for group in groups], options))
    return folder_cache.cached(files, request, lambda: _import(groups, options), skipped.notes())


@takes_addresses
@without_options(TIDY_WEATHER)
def attach_weather(
    frame: pd.DataFrame,
    paths: Sequence[Any],
    options: ReadOptions = INFER,
    as_forecast: bool = False,
    keep_existing: bool = True,
    known_by: pd.Timestamp | None = None,
) -> pd.DataFrame:
    """Align weather files or tables to a tidy frame, adding rows where they reach past its end.

    With `as_forecast`, each weather input goes to its `_forecast`. Issues become rows with `issued_at`,
    unless `known_by`, a time on the frame's clock, settles each interval on the latest issue by then.
    """
    inventory = Inventory()
    options = keeping_inputs_of(frame, options)
    parsed_tables = []
    for source in paths:
        if isinstance(source, str | Path):
            parsed_tables += _parse([Path(source).expanduser()], options, True, inventory)
        else:
            parsed_tables += parse_tables(
                [typed_table(source, "the weather table")], options, True, inventory
            )
    if not parsed_tables:
        return frame
    if options.timezone:
        _check_clock(frame, parsed_tables)
    return inventory.noted(align(frame, parsed_tables, keep_existing, as_forecast, known_by))


def keeping_inputs_of(frame: pd.DataFrame, options: ReadOptions) -> ReadOptions:
    """Options with which a weather table also gives the frame's other inputs."""
    others = tuple(column for column in frame if column not in COLUMNS)
    return replace(options, keep_columns=options.keep_columns + others)


def _import(groups: list[list[Path]], options: ReadOptions) -> pd.DataFrame:
    paths, weather, weather_forecast = groups
    name = str(paths[0]) + (f" (with {len(paths) - 1} more)" if len(paths) > 1 else "")
    inventory = Inventory(options)
    inventory.use_option("timezone")
    frame = _tidy_parquet(paths, options)
    parsed_tables = _parse(paths, options, False, inventory) if frame is None else []
    parsed_tables += _parse(weather, options, True, inventory)
    if frame is None:
        frame = _joined(parsed_tables, options, name, needs_load=bool(weather_forecast))
        frame.attrs["name"] = dataset_name(paths)
    elif parsed_tables:
        _check_clock(frame, parsed_tables)
        frame = align(frame, parsed_tables)
    forecasts = _parse(weather_forecast, keeping_inputs_of(frame, options), True, inventory)
    _check_asked_columns(parsed_tables + forecasts, options, name, inventory)
    if forecasts:
        if options.timezone:
            _check_clock(frame, forecasts)
        frame = align(frame, forecasts, as_forecast=True)
    return inventory.noted(frame)


def _joined(tables: list[ParsedTable], options: ReadOptions, name: str, needs_load: bool) -> pd.DataFrame:
    """The tables of load end to end, with those of weather aligned to them."""
    loads = [table for table in tables if "load" in table.rows]
    weather = [table for table in tables if "load" not in table.rows]
    if not loads:
        if needs_load or not all(table.publisher.only_weather for table in weather):
            raise _no_load(name)
        return weather_alone(weather, options.timezone)
    frame = merge(loads, options, name)
    if not weather:
        return frame
    _check_clock(frame, weather)
    return align(frame, weather)


def _check_asked_columns(
    tables: list[ParsedTable], options: ReadOptions, name: str, inventory: Inventory
) -> None:
    """Refuse to go on without a column of weather, or one to keep, that the user has named."""
    asked = [wanted for names in options.asked_weather.values() for wanted in names]
    asked += [wanted for wanted in options.keep_columns if wanted.lower() != "all"]
    columns = [column for table in tables for names in table.sources.values() for column in names]
    for wanted in asked:
        if not find_column(columns, wanted):
            raise InputError(
                f"Neither {name} nor a weather file has a column '{wanted}' that can be an input."
            )
    for field in ("temperature_column", "cloud_column", "weather_columns", "keep_columns"):
        inventory.use_option(field)


def _check_clock(frame: pd.DataFrame, weather: list[ParsedTable]) -> None:
    """Weather that knows its zone cannot be laid on a load whose clock is in doubt."""
    zoned = [parsed for parsed in weather if parsed.rows["time"].dt.tz or parsed.zone == clock.STANDARD]
    if zoned and frame.attrs.get("clock_in_doubt"):
        raise InputError(f"{zoned[0].name} cannot be aligned. {clock_question(frame)}")


def _no_load(name: str) -> InputError:
    return InputError(
        f"{name} holds weather, but no column known as load. With `hybridload data import`, "
        "name one with --load-column, or give this after the load's files as --weather."
    )


def _tidy_parquet(paths: list[Path], options: ReadOptions) -> pd.DataFrame | None:
    """A lone tidy Parquet file needs no inference, and keeps its attributes."""
    own = replace(options, timezone=None, **{key: getattr(INFER, key) for key in _FOR_WEATHER_FILES})
    if (
        len(paths) > 1
        or own != INFER
        or paths[0].suffix.lower() not in (".parquet", ".pq")
        or paths[0].is_dir()
    ):
        return None
    if tidy_schema(paths[0]):  # read in place: what counts is its table's size, not the file's
        return _tidy(read_parquet(paths[0]), str(paths[0]), options.timezone)
    source = unpack(paths[0])[0]
    return _tidy(read_parquet(source), source.name, options.timezone)


def _tidy(frame: pd.DataFrame, name: str, timezone: str | None) -> pd.DataFrame | None:
    if not {"time", "load"} <= set(frame.columns) or not pd.api.types.is_datetime64_any_dtype(frame["time"]):
        return None
    frame.attrs.setdefault("name", dataset_name([Path(name)]))
    return checked_tidy_frame(as_pandas(frame, name), timezone, name, "format_version" not in frame.attrs)


def without_suffixes(name: str) -> str:
    return re.sub(r"(\.[A-Za-z]\w{1,6}){1,2}$", "", name)


def dataset_name(paths: list[Path]) -> str:
    stems = [without_suffixes(path.resolve().name) for path in paths]
    shared = os.path.commonprefix(stems)  # noqa: RUF071
    return (shared.rstrip("0123456789_-. ") if len(paths) > 1 else shared) or stems[0] or "data"


def _parse(paths: list[Path], options: ReadOptions, weather: bool, inventory: Inventory) -> list[ParsedTable]:
    def read(file: Path) -> list[ParsedTable]:
        tables = (
            table
            for source in unpack(file, inventory)
            for table in synop.quick_tables(source) or read_tables(source, options, inventory)
        )
        return parse_tables(tables, options, weather, inventory)

    if weather:
        options = replace(options, sheet=None)
    parsed_tables = []
    pool = ThreadPoolExecutor(_THREADS)
    try:
        for path in paths:
            if path.is_dir():
                checksums.verify(path)
            files = data_files(path, inventory)
            # Mixing the kinds lets one thread unpack weather while another reads workbooks in Python.
            mixed = [file for start in range(_STRIDE) for file in files[start::_STRIDE]]
            jobs = {file: pool.submit(read, file) for file in mixed}
            found = [parsed for file in files for parsed in jobs[file].result()]
            if path.is_dir():
                checksums.check_complete(found, path)
            parsed_tables += found
    finally:
        pool.shutdown(cancel_futures=True)
    return parsed_tables
