"""The files of a fleet: which are tidy, which series each holds, and a Parquet file's rows by series."""

import json
from collections.abc import Hashable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.dataset as ds
import pyarrow.parquet as pq

from hybridload.errors import InputError
from hybridload.files import limits
from hybridload.files.formats.data_files import head_of, names_load

BATCH_ROWS = 500_000
_HIVE = ds.HivePartitioning(pa.schema([("series", pa.string())]))  # as text, so that 01 keeps its zero


def tidy_schema(file: Path) -> pa.Schema | None:
    """The schema of a Parquet file that has `load`, and typed times in `time`."""
    if file.suffix.lower() not in (".parquet", ".pq") or not file.is_file():
        return None
    try:
        schema = pq.read_schema(file)
    except (pa.ArrowException, OSError):
        return None
    tidy = schema.names.count("time") == schema.names.count("load") == 1
    return schema if tidy and pa.types.is_timestamp(schema.field("time").type) else None


def stored_attrs(schema: pa.Schema) -> dict[Hashable, Any]:
    """A frame's `attrs`, where pandas or pyarrow put them."""
    own = json.loads((schema.metadata or {}).get(b"PANDAS_ATTRS", b"{}"))
    return own or (schema.pandas_metadata or {}).get("attributes") or {}


def has_tidy_header(file: Path) -> bool:
    """Whether it is tidy Parquet, or text, packed or not, whose first line names a `load` column."""
    if file.suffix.lower() in (".parquet", ".pq"):
        return tidy_schema(file) is not None
    return names_load(head_of(file))


def partition_of(file: Path, root: Path) -> str | None:
    """The series that a folder such as `series=north` gives its files."""
    folders = file.relative_to(root).parent.as_posix()
    return ds.get_partition_keys(_HIVE.parse(f"{folders}/")).get("series")


def rows_by_series(file: Path, partition: str | None) -> Iterator[tuple[str, pa.Table]]:
    """Read a Parquet file in batches, and yield each series' name with its rows of the batch.

    `pyarrow.dataset` does not do the reading. On 100 series stored by time, its filter on each series took
    27 times as long, and one pass of its scanner took over 30% more time and at least 10% more memory.
    """
    columns = [name for name in pq.read_schema(file).names if not name.startswith("__index_level_")]
    coded = [name for name in columns if name == "series"]
    with pq.ParquetFile(file, buffer_size=2**20, read_dictionary=coded) as parquet:
        # Group by group, as one iterator over a whole file keeps what it has read.
        for group in range(parquet.num_row_groups):
            for batch in parquet.iter_batches(BATCH_ROWS, [group], columns):
                limits.check_size(batch.nbytes, str(file), unpacked=True)
                rows = pa.table(batch).replace_schema_metadata()
                if partition is not None and "series" not in columns:
                    yield partition, rows
                elif "series" not in columns or rows["series"].null_count:
                    raise InputError(f"{file}: 'series' is empty in some rows.")
                else:
                    yield from _split(rows)


def _split(rows: pa.Table) -> Iterator[tuple[str, pa.Table]]:
    coded = pc.dictionary_encode(rows["series"]).combine_chunks()
    codes = coded.indices.to_numpy()
    rows = rows.drop_columns("series")
    if (np.diff(codes) < 0).any():
        rows = rows.take(np.argsort(codes, kind="stable"))
    names = coded.dictionary.cast(pa.large_string())
    counts = np.bincount(codes)
    ends = counts.cumsum()
    for code in np.flatnonzero(counts):
        yield names[code].as_py(), rows.slice(ends[code] - counts[code], counts[code])
