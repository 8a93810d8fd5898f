"""The stated limits on input, checked before the work that they guard."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from hybridload.errors import InputError

MEGABYTE = 2**20
MAX_FILE_BYTES = 256 * MEGABYTE
MAX_UNPACKED_BYTES = 512 * MEGABYTE
MAX_CELLS = 200_000_000
MAX_YEARS = 50
STEPS = (5, 6, 10, 12, 15, 20, 30, 60)
FORMAT_VERSIONS = (1, 2)  # of tidy files; 2 has issued_at
_STRAY_ROWS = 3


def check_size(size: int, name: str, unpacked: bool = False) -> None:
    limit = MAX_UNPACKED_BYTES if unpacked else MAX_FILE_BYTES
    if size > limit:
        verb = "unpacks to" if unpacked else "holds"
        raise InputError(f"{name} {verb} more than the limit of {limit // MEGABYTE} MB. Split it by year.")


def check_table(size: int, name: str) -> None:
    """A Parquet file may unpack to as much as the most cells would, as numbers."""
    if size > 8 * MAX_CELLS:
        raise InputError(f"{name} unpacks to more than the limit of {8 * MAX_CELLS // MEGABYTE} MB.")


def check_version(attrs: Mapping[Hashable, Any], name: str) -> None:
    if (version := attrs.get("format_version", 1)) not in FORMAT_VERSIONS:
        raise InputError(
            f"{name} has format version {version}, which is newer than ours. Upgrade hybridload."
        )


def check_cells(rows: int, columns: int, name: str) -> None:
    if rows * columns > MAX_CELLS:
        raise InputError(
            f"{name} has {rows:,} rows of {columns:,} columns, past the limit of {MAX_CELLS:,} cells."
        )


def check_span(times: pd.Series, name: str, lines: bool = False) -> None:
    """Refuse times that a mistyped year would give, before anything is laid on a grid.

    With `lines`, the index of `times` holds line numbers, and the message names one.
    """
    times = times.dropna()
    if times.empty:
        return
    days = times.dt.tz_localize(None).to_numpy().astype("datetime64[D]").astype(np.int64)
    farthest = int(np.abs(days - np.median(days)).argmax())
    if np.ptp(days) > MAX_YEARS * 366:
        fault = f"makes the data span more than the limit of {MAX_YEARS} years"
    elif (np.abs(days - days[farthest]) < 300).sum() <= _STRAY_ROWS < len(days) / 4:
        fault = "stands alone, about a year or more from the other times"
    else:
        return
    place = f", line {times.index[farthest]}" if lines else ""
    raise InputError(f"{name}{place}: {times.iloc[farthest]} {fault}. Is its year mistyped?")
