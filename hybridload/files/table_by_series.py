"""A table that goes with a fleet, such as its weather, read once and handed out a series at a time."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from hybridload.connectors.downloads import takes_addresses
from hybridload.errors import InputError
from hybridload.files.formats.frames import as_pandas
from hybridload.files.formats.headers import read_tables
from hybridload.files.formats.unpacking import unpack
from hybridload.files.inventory import Inventory
from hybridload.files.notes import notes_as_attrs
from hybridload.files.text_type import TEXT


class TableBySeries:
    """`of` gives the rows of a series. `names` is empty unless the source has a `series` column."""

    @takes_addresses
    def __init__(self, source: Any, keep_lines: bool = False) -> None:
        """With `keep_lines`, the source is a table that is indexed by its file's line numbers."""
        warnings = []
        if keep_lines:
            self.table = source
        elif not isinstance(source, str | Path):
            self.table = as_pandas(source, "the table")
        elif Path(source).expanduser().is_dir():
            self.table = pd.DataFrame()
        else:
            first = read_tables(unpack(Path(source).expanduser())[0])[0]
            self.table = first.cells
            warnings = notes_as_attrs(first.notes)["warnings"]
            if first.preamble:  # which may state the zone
                self.table.attrs["preamble"] = first.preamble
        self.columns = [str(column).strip().lower() for column in self.table.columns]
        self.names: dict[Any, Any] = {}  # the positions of each one's rows, by its name in lower case
        if self.columns.count("series") == 1:
            labels = self.table.iloc[:, self.columns.index("series")].astype(TEXT).str.casefold()
            self.names = labels.groupby(labels.to_numpy()).indices
            if warnings:  # the rows are handed out without them, and they must not be lost
                raise InputError(f"{warnings[0]}.")

    def unmatched_notes(self, fleet: Iterable[str]) -> list[str]:
        """The reader's note of the series in the table that the fleet lacks, where it has others of them."""
        known = {name.casefold() for name in fleet}
        if not known & self.names.keys():
            return []
        labels = self.table.iloc[:, self.columns.index("series")]
        inventory = Inventory()
        unmatched = [str(labels.iloc[rows[0]]) for name, rows in self.names.items() if name not in known]
        inventory.add("series", unmatched, "not in the data")
        return inventory.notes()

    def of(self, series: str) -> pd.DataFrame:
        return self.table.iloc[self.names.get(series.casefold(), [])]
