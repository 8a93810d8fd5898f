"""Copy the result of a query to a Parquet file, a chunk of rows at a time."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import sqlalchemy as sa

from hybridload.config.addresses import VARIABLE, Address
from hybridload.connectors.databases import on_database
from hybridload.connectors.expansion import ExpandedAddress, dates_of
from hybridload.connectors.retries import Refused
from hybridload.errors import InputError, suggestion
from hybridload.scratch_file import ScratchFile
from hybridload.storage import writing

CHUNK_ROWS = 20_000  # as Python objects, these take about 10 MB
_TIDY_NAMES = ("series", "time", "load")
_TIME_WITHOUT_ZONE = r"^\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d(\.\d{1,6})?)?$"


def download(address: Address, place: ExpandedAddress, target: Path) -> None:
    """Run the address's query, with the run's dates as bound parameters. Nothing is ever committed."""
    statement = _statement(address)

    def copy(connection: Any) -> None:
        options = {"stream_results": True, "max_row_buffer": CHUNK_ROWS}
        if connection.dialect.name == "postgresql":
            options["postgresql_readonly"] = True
        elif connection.dialect.name == "sqlite":
            connection.exec_driver_sql("PRAGMA query_only = ON")
        result = connection.execution_options(**options).execute(statement)
        names = _column_names(list(result.keys()))
        _write((_as_table(rows, names) for rows in result.partitions(CHUNK_ROWS)), target)

    on_database(place, "read", copy)


def _statement(address: Address) -> Any:
    query = str(address.query)
    if variable := VARIABLE.search(query):
        raise InputError(f"{address}: {variable[0]} can be used in an address, but not in its query.")
    dates = dates_of(address)
    # SQLAlchemy does not see a parameter that PostgreSQL's cast follows, as in :start::date.
    statement = sa.text(re.sub(r"(?<![:\w]):(\w+)::", r"(:\1)::", query))
    names = list(statement.compile().params)
    for name in names:
        if name not in dates:
            raise InputError(f"{address}: :{name} in its query is no date. {suggestion(name, dates)}")
    return statement.bindparams(*(sa.bindparam(name, dates[name], type_=sa.Date) for name in names))


def _column_names(names: list[str]) -> list[str]:
    names = [name.lower() if name.lower() in _TIDY_NAMES else name for name in names]
    for name in names:
        if names.count(name) > 1:
            raise Refused(f"its query gives two columns named '{name}'. Rename one with AS")
    return names


def _as_table(rows: Sequence[Any], names: list[str]) -> pa.Table:
    return pa.table([_as_column(values) for values in zip(*rows, strict=True)], names=names)


def _as_column(values: Sequence[Any]) -> pa.Array:
    """Numbers, times or else text. Times with a zone are in UTC, whatever the session's zone is."""
    try:
        column = pa.array(values)
    except (pa.ArrowException, TypeError, OverflowError):  # SQLite lets a column mix types
        return _as_text(values)
    if pa.types.is_decimal(column.type):
        return column.cast(pa.float64())
    if pa.types.is_timestamp(column.type) and column.type.tz:
        return column.cast(pa.timestamp("us", "UTC"))
    is_plain = pa.types.is_primitive(column.type) or column.type in (pa.string(), pa.null())
    return column if is_plain else _as_text(values)


def _as_text(values: Sequence[Any]) -> pa.Array:
    return pa.array([None if value is None else str(value) for value in values], pa.string())


def _write(chunks: Iterator[pa.Table], target: Path) -> None:
    """The chunks wait on disk until the last has come, as only then is each column's type known."""
    scratch = ScratchFile()
    places = []
    schemas = []
    has_times_as_text = True
    for chunk in chunks:
        places.append(scratch.put(chunk.combine_chunks().to_batches()[0].serialize()))
        schemas.append(chunk.schema)
        has_times_as_text = has_times_as_text and _has_times_as_text(chunk)
    if not places:
        raise Refused("its query gave no rows")
    types = {name: _common_type([schema.field(name) for schema in schemas]) for name in schemas[0].names}
    if has_times_as_text:  # as in SQLite; with typed times, a fleet is read a series at a time
        types["time"] = pa.timestamp("us")
    common = pa.schema(types)
    with writing(target), pq.ParquetWriter(target, common) as writer:
        for place, schema in zip(places, schemas, strict=True):
            writer.write_batch(pa.ipc.read_record_batch(scratch.get(place), schema).cast(common))


def _has_times_as_text(chunk: pa.Table) -> bool:
    if "time" not in chunk.schema.names or chunk["time"].type != pa.string():
        return False
    return bool(pc.all(pc.match_substring_regex(chunk["time"], _TIME_WITHOUT_ZONE)).as_py())


def _common_type(fields: list[pa.Field]) -> pa.DataType:
    try:
        common = pa.unify_schemas([pa.schema([each]) for each in fields], promote_options="permissive")
    except pa.ArrowException:
        return pa.string()
    return pa.float64() if common.types[0] == pa.null() else common.types[0]
