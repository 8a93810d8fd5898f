"""A forecast table that stays on disk, written and read a series at a time."""

import shutil
import tempfile
import weakref
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import IO

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from hybridload.storage import writing

HELD_BYTES = 32 * 2**20  # a smaller file is kept in memory, and so outlives its folder
_CLOCKS = ("time", "origin")
_NAMES = ("series", "model", "day_type")
_REPETITIVE = (*_NAMES, "day", "slot", "origin", "horizon", "pair_class", "holiday", "fallback", "mase_scale")


class StoredTable:
    def __init__(self, source: Path | IO[bytes]) -> None:
        self._source: Path | IO[bytes] | bytes = source
        if isinstance(source, Path) and source.stat().st_size <= HELD_BYTES:
            self._source = source.read_bytes()
        elif not isinstance(source, Path) and source.tell() <= HELD_BYTES:
            with source:
                source.seek(0)
                self._source = source.read()
        elif not isinstance(source, Path):
            weakref.finalize(self, source.close)
        with self._open() as file:
            self.columns = file.schema_arrow.names
            self.rows = file.metadata.num_rows

    def read(self, columns: Sequence[str] | None = None) -> pd.DataFrame:
        with self._open() as file:
            return file.read(columns).to_pandas()

    def models(self) -> set[str]:
        """The models of its first series."""
        with self._open() as file:
            return set(file.read_row_group(0, ["model"])["model"].unique().to_pylist())

    def days(self, wanted: pd.DataFrame, columns: Sequence[str]) -> pd.DataFrame:
        """The `columns` of the rows whose `series` and `day` are `wanted`. Names come as categories."""
        days = {name: pa.array(each) for name, each in wanted.groupby("series")["day"]}
        parts = []
        with self._open([name for name in _NAMES if name in columns]) as file:
            for index in range(file.num_row_groups):
                name = self._only_series(file, index)
                if name is None or name in days:
                    part = file.read_row_group(index, columns, use_threads=False)
                    chosen = pa.array(wanted["day"].unique()) if name is None else days[name]
                    parts.append(part.filter(pc.is_in(part["day"], chosen.cast(part["day"].type))))
        return pa.concat_tables(parts).to_pandas()

    def copy_to(self, path: Path) -> None:
        if isinstance(self._source, bytes):
            path.write_bytes(self._source)
        elif isinstance(self._source, Path):
            shutil.copyfile(self._source, path)
        else:
            self._source.seek(0)
            with path.open("wb") as copy:
                shutil.copyfileobj(self._source, copy, 2**22)

    def _only_series(self, file: pq.ParquetFile, index: int) -> str | None:
        if "series" not in self.columns:
            return None
        names = file.metadata.row_group(index).column(self.columns.index("series")).statistics
        return names.min if names and names.has_min_max and names.min == names.max else None

    def _open(self, categories: Sequence[str] = ()) -> pq.ParquetFile:
        source = pa.BufferReader(self._source) if isinstance(self._source, bytes) else self._source
        return pq.ParquetFile(source, read_dictionary=categories)


class TableWriter:
    """Appends a row group a series to a scratch file, which no crash can leave behind.

    The first series sets the clock. `optional` columns of numbers are empty where a series lacks them.
    """

    def __init__(self, optional: Collection[str]) -> None:
        self._optional = optional
        self._writer: pq.ParquetWriter | None = None
        with writing(Path(tempfile.gettempdir())):
            self._file = tempfile.TemporaryFile()  # noqa: SIM115

    def append(self, table: pa.Table) -> None:
        with writing(Path(tempfile.gettempdir())):
            if self._writer is None:
                lacking = [(name, pa.float64()) for name in self._optional if name not in table.schema.names]
                self._writer = self._new_writer([*table.schema, *lacking])
            elif new := [field for field in table.schema if field.name not in self._writer.schema.names]:
                self._add_columns(self._writer, new)
            schema = self._writer.schema
            self._writer.write_table(pa.table(list(_fitted(table, schema)), schema=schema), len(table))

    def _new_writer(self, fields: list[pa.Field]) -> pq.ParquetWriter:
        return pq.ParquetWriter(
            self._file,
            pa.schema(fields),
            use_dictionary=list(_REPETITIVE),
            write_statistics=["series", "day"],
        )

    def _add_columns(self, writer: pq.ParquetWriter, fields: list[pa.Field]) -> None:
        """Write the file again. A model's own quantiles come late if it failed on the first series."""
        writer.close()
        with self._file as narrow, pq.ParquetFile(narrow) as earlier:
            self._file = tempfile.TemporaryFile()  # noqa: SIM115
            self._writer = self._new_writer([*writer.schema, *fields])
            for index in range(earlier.num_row_groups):
                self.append(earlier.read_row_group(index))

    def finish(self) -> StoredTable:
        assert self._writer
        with writing(Path(tempfile.gettempdir())):
            self._writer.close()
            self._file.flush()
        return StoredTable(self._file)

    def abandon(self) -> None:
        if self._writer:
            self._writer.is_open = False  # or it would write its footer into a closed file
        self._file.close()


def in_zone(times: pd.Series, zone: object) -> pd.Series:
    """One series' times in another's zone. A fixed clock keeps its hours."""
    if times.dt.tz is not None:
        return times.dt.tz_convert(str(zone)) if zone else times.dt.tz_localize(None)
    summer = [True] * len(times)
    return times.dt.tz_localize(str(zone), ambiguous=summer, nonexistent="shift_forward") if zone else times


def _fitted(table: pa.Table, schema: pa.Schema) -> Iterator[pa.Array]:
    for field in schema:
        if field.name not in table.schema.names:
            yield pa.nulls(len(table), field.type)
        elif field.name in _CLOCKS and table[field.name].type != field.type:
            yield pa.array(in_zone(table[field.name].to_pandas(), field.type.tz)).cast(field.type)
        else:
            yield table[field.name].cast(field.type)
