"""Forecasts as they were issued: kept unchanged, with the weather that they used, and scored later."""

import uuid
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from hybridload.data.dataset import Dataset
from hybridload.data.origins import Origin
from hybridload.inputs import WEATHER
from hybridload.scores.metrics import daily_losses
from hybridload.storage import atomic, slug

FORMAT_VERSION = 1
MOST_SERIES_FILES = 3000  # series times files that are held in memory at once
_KEYS = ["series", "model", "horizon", "time", "update"]


def issued_folder(out: Path, name: str) -> Path:
    """Where the experiment `name` keeps the forecasts that it writes into the folder `out`."""
    return out / "issued" / slug(name)


def is_hindsight(dataset: Dataset, rows: np.ndarray) -> bool:
    """Whether the data already has the whole load of the first day to forecast."""
    return bool(np.isfinite(dataset.curves.values["load"][rows[0], -1]))


def is_update(forecasts: pd.DataFrame) -> bool:
    """Whether a forecast's table begins within a day."""
    return bool((forecasts["horizon"] == 0).any())


def weather_used(dataset: Dataset, rows: np.ndarray, series: str, origin: Origin) -> pd.DataFrame:
    """One series' weather for the times forecast from `origin`, as given: `time`, then the inputs."""
    curves = dataset.curves
    real = curves.intervals[curves.intervals["row"].isin(rows) & (curves.cells >= origin.ended)]
    table = real[["time"]].assign(series=series) if series else real[["time"]].copy()
    row = real["row"].to_numpy()
    slot = real["slot"].to_numpy()
    for name, variable in dataset.inputs.items():
        if name in WEATHER and variable.newest is not None:
            table[name] = variable.newest[0, row, slot]
        elif name in WEATHER and variable.issued is not None:
            table[name] = variable.issued[1 + row - rows[0], row, slot]
        elif name in WEATHER:
            table[name] = curves.values[name][row, slot]
    return table.dropna(axis="columns", how="all")


def save_issued_forecast(folder: Path, forecasts: pd.DataFrame, weather: pd.DataFrame) -> Path:
    """Add a file to `folder`/forecasts and one to `folder`/weather, which is a `weather_archive`."""
    now = pd.Timestamp.now("UTC")
    origin = forecasts["origin"].max()
    name = f"{forecasts['day'].min():%Y-%m-%d}-issued-{now:%Y%m%dT%H%M%SZ}-{uuid.uuid4().hex[:4]}.parquet"
    if len(weather.columns.intersection(list(WEATHER))):
        # Dated at the origin, at which the forecast took it as known, so that a backtest replays it.
        with atomic(folder / "weather" / name) as path:
            weather.assign(issued_at=origin).to_parquet(path, index=False)
    if is_update(forecasts):
        # Its later days would otherwise take the place of the day-ahead forecasts, as the first counts.
        forecasts = forecasts[forecasts["horizon"] == 0]
    table = forecasts.assign(issued_at=now)
    table.attrs = {"format_version": FORMAT_VERSION}
    with atomic(folder / "forecasts" / name) as path:
        table.to_parquet(path, index=False)
    return folder / "forecasts" / name


def issued_files_from(folder: Path, first: str) -> list[Path]:
    """The kept files whose first day is `first` or later."""
    return sorted(path for path in (folder / "forecasts").glob("[0-9]*.parquet") if path.name >= first)


class IssuedForecasts:
    """The forecasts in some kept files. A fleet's are read a batch of series at a time."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self._paths = paths
        self._batch: dict[str, pd.DataFrame | None] = {}
        self.unreadable: dict[Path, str] = {}  # why a file was left out

    def of(self, series: str, order: Sequence[str]) -> pd.DataFrame | None:
        """None if it has no forecast. `order` lists the series as they will be asked for."""
        if series not in self._batch:
            size = max(MOST_SERIES_FILES // max(len(self._paths), 1), 1)
            start = order.index(series)
            self._batch = self._read(order[start : start + size])
        return self._batch[series]

    def _read(self, names: Sequence[str]) -> dict[str, pd.DataFrame | None]:
        tables = []
        for path in self._paths:
            try:
                table = _read_file(path)
            except (OSError, ValueError) as error:
                cause = str(error).partition("\n")[0].rstrip(".")
                self.unreadable[path] = f"{path} cannot be read, and is not scored: {cause}. Move it away."
            else:
                tables.append(table[table["series"].isin(names)])
        batch: dict[str, pd.DataFrame | None] = dict.fromkeys(names)
        if tables:
            # Of several forecasts for one interval and horizon, the first counts: a score is final.
            rows = pd.concat(tables).sort_values("issued_at", kind="stable")
            first = rows.assign(update=rows["origin"].where(rows["horizon"] == 0)).drop_duplicates(_KEYS)
            batch |= {str(series): own for series, own in first.groupby("series", observed=True)}
        return batch


def _read_file(path: Path) -> pd.DataFrame:
    table = pd.read_parquet(path)
    if table.attrs.get("format_version", FORMAT_VERSION) > FORMAT_VERSION:
        raise ValueError("a newer hybridload wrote it")
    if lacking := {"model", "horizon", "time", "origin", "issued_at"} - set(table):
        raise ValueError(f"it lacks {min(lacking)}")
    return table.assign(series=table.get("series", ""))


def score_issued_forecasts(forecasts: pd.DataFrame, dataset: Dataset) -> pd.DataFrame:
    """`daily_losses` of one series' issued forecasts, on the days whose load has come."""
    real = dataset.curves.intervals
    true = dataset.load.faults[real["row"], real["slot"]] == 0
    actual = real["load"].where(true).set_axis(pd.DatetimeIndex(real["time"]))
    rows = forecasts.assign(actual=actual.reindex(pd.DatetimeIndex(forecasts["time"])).to_numpy())
    last_interval = rows["day"] + pd.Timedelta(days=1, minutes=-dataset.curves.step)
    last_load = real["time"][real["load"].notna()].iloc[-1].tz_localize(None)
    rows = rows[last_interval <= last_load].dropna(subset=["forecast", "actual"]).reset_index(drop=True)
    return daily_losses(rows, ["model", "horizon"])
