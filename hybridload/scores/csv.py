"""CSV that a spreadsheet opens without running any of it."""

from pathlib import Path

import pandas as pd

from hybridload.storage import atomic


def write_csv(table: pd.DataFrame, path: Path) -> None:
    with atomic(path) as scratch:
        _defused(table).to_csv(scratch, index=False)


def csv_text(table: pd.DataFrame) -> str:
    return _defused(table).to_csv(index=False)


def _defused(table: pd.DataFrame) -> pd.DataFrame:
    """Text that a spreadsheet would take for a formula gets a leading apostrophe."""
    safe = table.copy()
    for name in table.select_dtypes(["object", "string", "category"]):
        safe[name] = table[name].map(_as_text)
    return safe.rename(columns=_as_text)


def _as_text(value: object) -> object:
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return "'" + value
    return value
