"""A fleet's data, handed out a series at a time, so that no process holds it all."""

from collections import Counter
from collections.abc import Callable, Collection, Hashable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from hybridload.connectors.downloads import takes_addresses
from hybridload.errors import InputError
from hybridload.files import checksums, limits
from hybridload.files.fleet_files import (
    has_tidy_header,
    partition_of,
    rows_by_series,
    stored_attrs,
    tidy_schema,
)
from hybridload.files.formats.content import FileContent
from hybridload.files.formats.data_files import data_files
from hybridload.files.formats.frames import as_pandas
from hybridload.files.formats.unpacking import read_file
from hybridload.files.importing import dataset_name, read_content, without_suffixes
from hybridload.files.inventory import Inventory
from hybridload.files.notes import notes_as_attrs, notes_of
from hybridload.files.tidy import checked_tidy_frame
from hybridload.scratch_file import Place, ScratchFile

PEEKED_FILES = 5


@dataclass(frozen=True)
class StoredSeries:
    """One series as it was stored. It travels to the worker that checks it."""

    series: str
    rows: pd.DataFrame | pa.Table | FileContent
    place: str  # for messages
    attrs: Mapping[Hashable, Any]
    timezone: str | None = None
    is_checked: bool = False

    def frame(self) -> pd.DataFrame:
        """The tidy frame, with its `series` column."""
        if isinstance(self.rows, FileContent):
            frame = read_content(self.rows, self.timezone)
            if "series" in frame and frame["series"].nunique() > 1:
                raise InputError(
                    f"{self.rows.name} holds several series, but each file in this folder must hold one. "
                    "Split it by series."
                )
            frame = frame.assign(series=self.series)
            notes = notes_of(frame.attrs) + notes_of(self.attrs)
            frame.attrs |= {**self.attrs, **notes_as_attrs(notes)}
            return frame
        rows = self.rows
        place = self.place
        if isinstance(rows, pa.Table):
            rows = as_pandas(rows.to_pandas(use_threads=False), place)
            place += f", series {self.series}"
        rows.attrs = dict(self.attrs)
        if not self.is_checked:
            rows = checked_tidy_frame(rows, self.timezone, place, "format_version" not in self.attrs)
        if "series" not in rows:
            rows.insert(0, "series", self.series)
        # A column that other series fill is no input of this one.
        return rows.drop(columns=[name for name in rows if name != "load" and rows[name].isna().all()])


@dataclass(frozen=True)
class FleetData:
    """The data of many series. `take` reads one of them."""

    attrs: Mapping[Hashable, Any]  # as a tidy frame's
    readers: Mapping[str, Callable[[], StoredSeries]]  # by series, in order
    left_out: dict[str, str] = field(default_factory=dict)  # series that cannot be read, and why

    @property
    def name(self) -> str:
        return self.attrs.get("name", "the data")

    def take(self, series: str) -> StoredSeries:
        if series in self.left_out:
            raise InputError(self.left_out[series])
        return self.readers[series]()

    def renamed(self, rename: Callable[[str], str]) -> "FleetData":
        """The same data, with `rename` applied to the names of files in its messages."""

        def read(series: str) -> StoredSeries:
            try:
                stored = self.readers[series]()
            except InputError as error:
                raise InputError(rename(str(error))) from None
            rows = stored.rows
            if isinstance(rows, FileContent):
                rows = replace(rows, name=rename(rows.name))
            return replace(stored, rows=rows, place=rename(stored.place))

        left_out = {series: rename(cause) for series, cause in self.left_out.items()}
        return FleetData(self.attrs, {series: partial(read, series) for series in self.readers}, left_out)


def fleet_from_frame(frame: pd.DataFrame) -> FleetData:
    """Split a tidy frame, which is checked already, into its series."""
    name = frame.attrs.get("name", "the data")
    attrs = dict(frame.attrs)
    left_out = attrs.pop("left_out", {})
    attrs["warnings"] = [text for text in attrs.get("warnings", ()) if text not in left_out.values()]
    make = partial(StoredSeries, place=name, attrs=attrs, is_checked=True)
    return FleetData(attrs, _readers_of_rows(frame, "series", make), left_out)


def fleet_from_table(table: Any, timezone: str | None, name: str = "the DataFrame") -> FleetData | None:
    """The series of a user's table, each to be checked on its own. None unless it names several."""
    frame = as_pandas(table, name)
    by_name = {column.strip().lower(): column for column in frame}
    column = by_name.get("series", by_name.get("unique_id"))
    if column is None or list(frame).count(column) > 1 or frame[column].hasnans:
        return None
    attrs = {"name": "data", **frame.attrs}
    readers = _readers_of_rows(
        frame, column, partial(StoredSeries, place=name, attrs=attrs, timezone=timezone)
    )
    return FleetData(attrs, readers) if len(readers) > 1 else None


@takes_addresses
def fleet_from_path(
    path: Path, timezone: str | None, wanted: Collection[str] | None = None
) -> FleetData | None:
    """Tidy Parquet with several series, partitioned or not, or a folder with a file a series. Else None.

    Only the rows of the `wanted` series are kept.
    """
    path = path.expanduser()
    inventory = Inventory()
    files = data_files(path, inventory)
    schema = next(filter(None, map(tidy_schema, files[:PEEKED_FILES])), None)
    partitioned = all(partition_of(file, path) is not None for file in files)
    if schema and (partitioned or all("series" in getattr(tidy_schema(f), "names", ()) for f in files)):
        fleet = _fleet_from_parquet(path, files, schema, timezone, wanted, inventory.notes())
    elif path.is_dir() and 2 * sum(map(has_tidy_header, files)) > len(files):
        fleet = _fleet_from_files(path, files, timezone, inventory.notes())
    else:
        return None
    if fleet and path.is_dir():
        checksums.verify(path)
    return fleet


def _readers_of_rows(
    frame: pd.DataFrame, column: str, make: Callable[..., StoredSeries]
) -> dict[str, Callable[[], StoredSeries]]:
    def read(series: str, positions: np.ndarray) -> StoredSeries:
        return make(series, frame.iloc[positions].reset_index(drop=True))

    groups = frame.groupby(column, observed=True, sort=False).indices
    return {str(key): partial(read, str(key), groups[key]) for key in sorted(groups, key=str)}


def _fleet_from_files(
    folder: Path, files: list[Path], timezone: str | None, notes: list[str]
) -> FleetData | None:
    """Files are series where they give different loads for the same times. Otherwise they are periods."""

    def read(series: str, file: Path) -> StoredSeries:
        return StoredSeries(series, read_file(file), str(file), attrs, timezone)

    attrs: dict[Hashable, Any] = {"name": dataset_name([folder]), **notes_as_attrs(notes)}
    named = {without_suffixes(file.relative_to(folder).as_posix()): file for file in files}
    loads = []
    for series, file in list(named.items())[:: max(1, len(named) // PEEKED_FILES)]:
        with suppress(InputError):
            frame = read_content(read_file(file), timezone)
            if "issued_at" in frame or ("series" in frame and (frame["series"] != series).any()):
                return None
            wall = frame["time"].dt.tz_localize(None)
            loads.append(frame["load"].groupby(wall).first().dropna())
    for one, other in combinations(loads, 2):
        differing = ((one - other).abs() > 0).sum()
        if len(named) == len(files) and differing > max(24, min(len(one), len(other)) / 2):
            return FleetData(attrs, {series: partial(read, series, file) for series, file in named.items()})
    return None


def _fleet_from_parquet(
    path: Path,
    files: list[Path],
    schema: pa.Schema,
    timezone: str | None,
    wanted: Collection[str] | None,
    notes: list[str],
) -> FleetData | None:
    """One pass sorts the rows into a scratch file by series, whatever their order and row groups."""
    attrs: dict[Hashable, Any] = {"name": dataset_name([path])} | stored_attrs(schema)
    limits.check_version(attrs, str(path))
    if notes:
        attrs |= notes_as_attrs(notes_of(attrs) + notes)
    scratch = ScratchFile()
    left_out = {}
    places: dict[str, list[Place]] = {}
    sizes: Counter[str] = Counter()
    for file in files:
        partition = partition_of(file, path)
        try:
            for series, rows in rows_by_series(file, partition):
                places.setdefault(series, [])
                if wanted is None or series in wanted:
                    places[series].append(scratch.put(_packed(rows)))
                    sizes[series] += len(rows)
        except (pa.ArrowException, OSError) as error:
            cause = f"{file} is a truncated or damaged Parquet file."
            if partition is None:
                raise InputError(cause) from error
            left_out[partition] = cause

    def read(series: str) -> StoredSeries:
        limits.check_cells(sizes[series], len(schema), f"{path}, series {series}")
        batches = [pa.ipc.open_stream(scratch.get(place)).read_all() for place in places[series]]
        try:
            rows = pa.concat_tables(batches, promote_options="permissive")
        except pa.ArrowException as error:
            raise InputError(f"{path}, series {series}: its files give a column different types.") from error
        return StoredSeries(series, rows, str(path), attrs, timezone)

    readers = {series: partial(read, series) for series in sorted(places.keys() - left_out.keys())}
    return FleetData(attrs, readers, left_out) if len(readers) > 1 or path.is_dir() else None


def _packed(rows: pa.Table) -> memoryview:
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, rows.schema) as stream:
        stream.write_table(rows)
    return memoryview(sink.getvalue())
