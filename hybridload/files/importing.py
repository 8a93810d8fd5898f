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
from hybridload.files.formats.frames import as_pandas
from hybridload.files.formats.headers import read_parquet, read_tables, typed_table
from hybridload.files.formats.unpacking import FileContent, data_files, unpack, unpacked
from hybridload.files.interpreting import synop
from hybridload.files.interpreting.column_names import find_column
from hybridload.files.interpreting.parsed_table import ParsedTable
from hybridload.files.interpreting.parsing import parse_tables
from hybridload.files.joining.loads import merge
from hybridload.files.joining.stations import clock_question
from hybridload.files.joining.weather import align, weather_alone
from hybridload.files.options import ReadOptions
from hybridload.files.tidy import COLUMNS, checked_tidy_frame

_THREADS = min(4, os.cpu_count() or 1)  # unpacking and splitting text release the GIL
_STRIDE = 16
_INFER = ReadOptions()
_FOR_WEATHER_FILES = (
    "weather_timezone",
    "weather_time_columns",
    "weather_date_order",
    "station_column",
    "stations",
)


@takes_addresses
def read_data(path: Path, timezone: str | None = None) -> pd.DataFrame:
    """Read a tidy file, a publisher's file, or a folder of load and weather files as a tidy frame."""
    frame = import_files([path], options=ReadOptions(timezone=timezone))
    if "load" not in frame:
        raise _no_load(str(path))
    return frame


def read_content(source: FileContent, timezone: str | None = None) -> pd.DataFrame:
    """`read_data`, from the bytes of one file of load."""
    options = ReadOptions(timezone=timezone)
    if source.data.startswith(b"PAR1"):
        frame = _tidy(read_parquet(source), source.name, timezone)
        if frame is not None:
            return frame
    parsed_tables = parse_tables(
        [table for one in unpacked(source) for table in read_tables(one)], options, False
    )
    if not (loads := [parsed for parsed in parsed_tables if "load" in parsed.rows]):
        raise _no_load(source.name)
    return merge(loads, options, source.name)


@takes_addresses
def import_files(
    paths: Sequence[Path], weather: Sequence[Path] = (), options: ReadOptions = _INFER
) -> pd.DataFrame:
    """Merge files and folders into one tidy frame. `attrs["notes"]` says what was inferred.

    A weather service's files alone give a frame without `load`.
    """
    paths, weather = ([Path(path).expanduser() for path in group] for group in (paths, weather))
    for zone in filter(None, (options.timezone, options.file_timezone, options.weather_timezone)):
        clock.zone_named(zone)
    files = [file for path in [*paths, *weather] for file in data_files(path)]
    if not any(path.is_dir() for path in paths):
        return _import(paths, weather, options)
    files += [listing for path in paths for listing in sorted(path.rglob(checksums.SUMS))]
    request = repr(([path.resolve() for path in paths], [path.resolve() for path in weather], options))
    return folder_cache.cached(files, request, lambda: _import(paths, weather, options))


@takes_addresses
def attach_weather(
    frame: pd.DataFrame,
    paths: Sequence[Any],
    options: ReadOptions = _INFER,
    as_forecast: bool = False,
    keep_existing: bool = True,
    known_by: pd.Timestamp | None = None,
) -> pd.DataFrame:
    """Align weather files or tables to a tidy frame, adding rows where they reach past its end.

    With `as_forecast`, each weather input goes to its `_forecast`. Issues become rows with `issued_at`,
    unless `known_by`, a time on the frame's clock, settles each interval on the latest issue by then.
    """
    others = tuple(column for column in frame if column not in COLUMNS)
    options = replace(options, keep_columns=options.keep_columns + others)
    parsed_tables = []
    for source in paths:
        if isinstance(source, str | Path):
            parsed_tables += _parse([Path(source).expanduser()], options, weather=True)
        else:
            parsed_tables += parse_tables([typed_table(source, "the weather table")], options, weather=True)
    if options.timezone:
        _check_clock(frame, parsed_tables)
    return align(frame, parsed_tables, keep_existing, as_forecast, known_by) if parsed_tables else frame


def _import(paths: list[Path], weather: list[Path], options: ReadOptions) -> pd.DataFrame:
    name = str(paths[0]) + (f" (with {len(paths) - 1} more)" if len(paths) > 1 else "")
    frame = _tidy_parquet(paths, options)
    parsed_tables = _parse(paths, options, weather=False) if frame is None else []
    parsed_tables += _parse(weather, options, weather=True)
    asked = [name for names in options.asked_weather.values() for name in names]
    asked += [name for name in options.keep_columns if name.lower() != "all"]
    for wanted in asked:
        if not any(find_column(parsed.columns, wanted) for parsed in parsed_tables):
            raise InputError(f"Neither {name} nor a weather file has a column '{wanted}'.")
    loads = [parsed for parsed in parsed_tables if "load" in parsed.rows]
    readings = [parsed for parsed in parsed_tables if "load" not in parsed.rows]
    if frame is None:
        if not loads and not all(parsed.publisher.only_weather for parsed in readings):
            raise _no_load(name)
        frame = merge(loads, options, name) if loads else weather_alone(readings, options.timezone)
        frame.attrs["name"] = dataset_name(paths)
    if not readings or "load" not in frame:
        return frame
    _check_clock(frame, readings)
    return align(frame, readings)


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
    own = replace(options, timezone=None, **{key: getattr(_INFER, key) for key in _FOR_WEATHER_FILES})
    if (
        len(paths) > 1
        or own != _INFER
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


def _parse(paths: list[Path], options: ReadOptions, weather: bool) -> list[ParsedTable]:
    def read(file: Path) -> list[ParsedTable]:
        sheet = None if weather else options.sheet
        tables = (
            table
            for source in unpack(file)
            for table in synop.quick_tables(source)
            or read_tables(source, options.encoding, sheet, options.separator)
        )
        return parse_tables(tables, options, weather)

    parsed_tables = []
    pool = ThreadPoolExecutor(_THREADS)
    try:
        for path in paths:
            if path.is_dir():
                checksums.verify(path)
            files = data_files(path)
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
