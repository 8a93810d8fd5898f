"""From users' files to one tidy frame of load and weather."""

from pathlib import Path

import pandas as pd

from hybridload.files.numbers import parse_numbers
from hybridload.files.tidy import tidy_frame, write_tidy
from hybridload.files.times import parse_times

__all__ = ["parse_numbers", "parse_times", "read_data", "tidy_frame", "write_tidy"]


def read_data(path: Path, timezone: str | None = None) -> pd.DataFrame:
    """Read a tidy file."""
    path = Path(path)
    frame = pd.read_csv(path) if path.suffix == ".csv" else pd.read_parquet(path)
    frame.attrs.setdefault("name", path.stem)
    return tidy_frame(frame, timezone, str(path))
