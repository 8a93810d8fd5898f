"""One table of a file, with its times, load and weather recognised."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd

from hybridload.files.interpreting.publishers import Publisher
from hybridload.files.inventory import Inventory
from hybridload.inputs import Unit

READING = "Reading"  # the column of the load in MW or MWh, before an energy is divided by its step
LEAD = "Lead"  # the column of lead times, where `time` was made from them


@dataclass
class ParsedTable:
    """Rows of `time` (in UTC, or naive), `second` (see `clock.second_pass`), `series` and tidy columns."""

    name: str
    rows: pd.DataFrame
    publisher: Publisher
    inventory: Inventory
    zone: str | None = None  # that the file itself tells; may be `clock.STANDARD`
    notes: list[str] = field(default_factory=list)
    sources: dict[str, list[str]] = field(default_factory=dict)  # the file's columns behind each tidy one
    other_columns: list[str] = field(default_factory=list)  # beside its time, series, load and weather
    attrs: dict[Hashable, Any] = field(default_factory=dict)
    names_series: bool = False  # its labels are in a column `series`, as a tidy file's are
    place: dict[str, float] = field(default_factory=dict)  # latitude and longitude
    units: dict[str, Unit] = field(default_factory=dict)  # that its weather was converted from
    unknown_units: dict[str, str] = field(
        default_factory=dict
    )  # weather yet to convert, and its name in the file
    states_power: bool = False  # the load's unit is one of power, or it is a tidy file's
    states_energy: bool = False
    reads_at_end: bool = False  # each row's time was written as an interval's end, a range or a period
    # Where nothing says which end the times mark: what their span points to, and how to read them as ends.
    marks: set[Literal["start", "end"]] | None = None
    parse_as_ends: "Callable[[], ParsedTable] | None" = None

    def use_columns(self) -> None:
        """Record that the file's columns behind the present `rows` count in the result."""
        for column in self.sources.keys() & set(self.rows):
            self.inventory.use("column", self.sources[column], self.name)

    def explain(self, columns: list[str], reason: str) -> None:
        """Give the reason why some tidy columns are about to be dropped."""
        for column in self.sources.keys() & set(columns):
            self.inventory.add("column", self.sources[column], reason, self.name)
