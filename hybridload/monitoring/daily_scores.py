"""A history's daily losses, of its backtests or of its issued forecasts: by series, and summed over them.

A day keeps the first score that it got, unless a later one covers more of it. So adding the same losses twice
changes nothing, and load that comes late is counted when it comes.
"""

from pathlib import Path

import pandas as pd

from hybridload.errors import InputError
from hybridload.monitoring.recorded_night import FORMAT_VERSION
from hybridload.scores.metrics import PRICE_AND_PEAK_SUMS, QUANTILE_SUMS, SUMS
from hybridload.storage import atomic

_ALL_SUMS = [*SUMS, *QUANTILE_SUMS, *PRICE_AND_PEAK_SUMS]
_TOTAL_KEYS = ["model", "horizon", "day"]
_SERIES_KEYS = ["series", *_TOTAL_KEYS]


class DailyScores:
    """The totals are in `NAME.parquet`. A fleet's series are many, so they have a file for each month."""

    def __init__(self, folder: Path, name: str) -> None:
        self._totals_path = folder / f"{name}.parquet"
        self._months_folder = folder / "by-series" / name
        self.totals = _read(self._totals_path, _TOTAL_KEYS)

    def add(self, losses: pd.DataFrame) -> None:
        """Store `daily_losses`, which have a row for each series, model, horizon and day."""
        if losses.empty:
            return
        kept = losses.columns.intersection([*_SERIES_KEYS, "regular", *_ALL_SUMS])
        losses = losses[kept].astype({"series": "str", "model": "str"})
        for month, rows in losses.groupby(losses["day"].dt.to_period("M")):
            path = self._months_folder / f"{month}.parquet"
            stored = _read(path, _SERIES_KEYS)
            by_series = _fullest(stored, rows, _SERIES_KEYS)
            if by_series is stored:
                continue
            # The totals go first: once the month is stored, the same losses are passed over.
            sums = list(by_series.columns.intersection(_ALL_SUMS))
            self.add_totals(by_series.groupby(_TOTAL_KEYS)[sums].sum(min_count=1).reset_index())
            _write(by_series, path)

    def add_totals(self, totals: pd.DataFrame) -> None:
        merged = _fullest(self.totals, totals, _TOTAL_KEYS)
        if merged is not self.totals:
            _write(merged, self._totals_path)
            self.totals = merged

    def new_rows(self, losses: pd.DataFrame) -> pd.DataFrame:
        """Those of `losses` that cover more of their series' day than anything stored."""
        parts = []
        for month, rows in losses.groupby(losses["day"].dt.to_period("M")):
            stored = _read(self._months_folder / f"{month}.parquet", _SERIES_KEYS)
            parts.append(_covering_more(rows, stored, ["series", "day"]))
        return pd.concat(parts) if parts else losses


def _covering_more(new: pd.DataFrame, stored: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    if new.empty or stored.empty:
        return new
    intervals = stored.groupby(keys)["count"].max()
    stored_intervals = intervals.reindex(pd.MultiIndex.from_frame(new[keys]), fill_value=0)
    return new[new["count"].to_numpy() > stored_intervals.to_numpy()]


def _fullest(stored: pd.DataFrame, new: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """`stored` with the rows of `new` that cover more. It is `stored` itself where none does."""
    new = _covering_more(new, stored, keys)
    if new.empty:
        return stored
    both = pd.concat([stored, new]) if len(stored) else new
    return both.drop_duplicates(keys, keep="last").sort_values("day", kind="stable", ignore_index=True)


def _read(path: Path, keys: list[str]) -> pd.DataFrame:
    if not path.exists():
        return pd.DataFrame(columns=keys)
    try:
        table = pd.read_parquet(path)
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read: {error}. Move it away, and run again.") from error
    version = table.attrs.pop("format_version", 1)
    if version > FORMAT_VERSION:
        raise InputError(f"{path} has format {version}; upgrade hybridload to open it.")
    return table


def _write(table: pd.DataFrame, path: Path) -> None:
    stamped = table.copy(deep=False)
    stamped.attrs = {"format_version": FORMAT_VERSION}
    with atomic(path) as scratch:
        stamped.to_parquet(scratch, index=False)
