"""A table that goes with a fleet, such as its weather, read once and handed out a series at a time."""

from pathlib import Path
from typing import Any

import pandas as pd

from hybridload.connectors.downloads import takes_addresses
from hybridload.files.formats.frames import as_pandas
from hybridload.files.formats.headers import read_table


class TableBySeries:
    """`of` gives the rows of a series. `names` is empty unless the source has a `series` column."""

    @takes_addresses
    def __init__(self, source: Any) -> None:
        if not isinstance(source, str | Path):
            self.table = as_pandas(source, "the table")
        else:
            path = Path(source).expanduser()
            self.table = pd.DataFrame() if path.is_dir() else read_table(path)
        self.columns = [str(column).strip().lower() for column in self.table.columns]
        self.names: dict[Any, Any] = {}  # the positions of each one's rows, by its name in lower case
        if self.columns.count("series") == 1:
            labels = self.table.iloc[:, self.columns.index("series")].astype("str").str.casefold()
            self.names = labels.groupby(labels.to_numpy()).indices

    def of(self, series: str) -> pd.DataFrame:
        return self.table.iloc[self.names.get(series.casefold(), [])]
