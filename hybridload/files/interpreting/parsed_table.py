"""One table of a file, with its times, load and weather recognised."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from hybridload.files.interpreting.publishers import Publisher
from hybridload.inputs import Unit


@dataclass
class ParsedTable:
    """Rows of `time` (in UTC, or naive), `second` (see `clock.second_pass`), `series` and tidy columns."""

    name: str
    rows: pd.DataFrame
    publisher: Publisher
    zone: str | None = None  # that the file itself tells; may be `clock.STANDARD`
    notes: list[str] = field(default_factory=list)
    columns: list[str] = field(default_factory=list)  # those that were read
    attrs: dict[Hashable, Any] = field(default_factory=dict)
    names_series: bool = False  # its labels are in a column `series`, as a tidy file's are
    place: dict[str, float] = field(default_factory=dict)  # latitude and longitude
    units: dict[str, Unit] = field(default_factory=dict)  # that its weather was converted from
    unknown_units: dict[str, str] = field(
        default_factory=dict
    )  # weather yet to convert, and its name in the file
