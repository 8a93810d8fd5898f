"""Rows that look like load and are not: stand-ins for the future, and readings between the intervals."""

import numpy as np
import pandas as pd

from hybridload.files import clock
from hybridload.files.cells.times import WrittenTimes
from hybridload.files.formats.headers import RawTable
from hybridload.files.interpreting.column_names import matching
from hybridload.files.notes import WarningNote
from hybridload.files.text_type import TEXT

_INDICATOR = r"(forecast (or )?actual|actual (or )?forecast)( indicator| flag)?"


def placeholders(
    table: RawTable, load: pd.Series, wall: np.ndarray, tidy: bool, notes: list[str]
) -> np.ndarray:
    """Rows that are marked as forecasts, and a run of zeros that ends a file which has few others."""
    marked = np.zeros(len(load), dtype=bool)
    for name in matching(list(table.cells), _INDICATOR):
        marked |= table.cells[name].astype(TEXT).str.match("(?i)f", na=False).to_numpy(bool)
        table.use(name)
        if marked.any():
            notes.append(f"{marked.sum()} rows that '{name}' marks as forecasts have no load")
    zero = (load == 0).to_numpy() & ~marked
    real = load.notna().to_numpy() & ~zero & ~marked & ~np.isnat(wall)
    if tidy or not real.any():
        return marked
    closing = zero & (wall > wall[real].max())
    if closing.sum() < 2 or (zero & ~closing).sum() > 0.01 * real.sum():
        return marked
    notes.append(
        WarningNote(
            f"the last {closing.sum()} values of '{load.name}' are 0, and are taken for placeholders of "
            "readings still to come"
        )
    )
    return marked | closing


def extra_readings(stamps: WrittenTimes, notes: list[str]) -> np.ndarray:
    """A few extra readings at odd moments, each beside one that is on the step."""
    placed = ~np.isnat(stamps.wall)
    odd = placed & ((stamps.seconds != 0) | (stamps.wall.astype("datetime64[m]").astype(np.int64) % 5 != 0))
    even, rows = np.unique(stamps.wall[placed & ~odd], return_counts=True)
    if not 0 < odd.mean() < 0.25 or len(even) < 2:
        return np.zeros(len(odd), dtype=bool)
    later = np.searchsorted(even, stamps.wall).clip(1, len(even) - 1)
    nearest = later - (stamps.wall - even[later - 1] < even[later] - stamps.wall)
    beside = 2 * abs(stamps.wall - even[nearest]) <= clock.steps(even)[nearest] * clock.MINUTE
    extra = odd & beside & (rows[nearest] >= rows.max())  # else some series needs it, stamped a little late
    if extra.any():
        notes.append(f"{extra.sum()} extra readings between the intervals are left out")
    return extra
