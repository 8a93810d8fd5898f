"""Forecasts as they were issued: kept unchanged, with the weather that they used, and scored later."""

import uuid
from collections.abc import Collection, Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from hybridload.data.dataset import Dataset
from hybridload.errors import InputError
from hybridload.inputs import WEATHER
from hybridload.scores.metrics import daily_losses
from hybridload.storage import atomic, slug

FORMAT_VERSION = 1
_KEYS = ["series", "model", "horizon", "time"]


def issued_folder(out: Path, name: str) -> Path:
    """Where the experiment `name` keeps the forecasts that it writes into the folder `out`."""
    return out / "issued" / slug(name)


def is_hindsight(dataset: Dataset, rows: np.ndarray) -> bool:
    """Whether the data already has the whole load of the first day to forecast."""
    return bool(np.isfinite(dataset.curves.values["load"][rows[0], -1]))


def weather_used(dataset: Dataset, rows: np.ndarray, series: str = "") -> pd.DataFrame:
    """One series' weather for the days that it forecasts, as it was given: `time`, then the inputs."""
    curves = dataset.curves
    real = curves.intervals[curves.intervals["row"].isin(rows)]
    table = real[["time"]].assign(series=series) if series else real[["time"]].copy()
    row, slot = real["row"].to_numpy(), real["slot"].to_numpy()
    for name, variable in dataset.inputs.items():
        if name in WEATHER and variable.issued is not None:
            table[name] = variable.issued[1 + row - rows[0], row, slot]
        elif name in WEATHER:
            table[name] = curves.values[name][row, slot]
    return table.dropna(axis="columns", how="all")


def save_issued_forecast(folder: Path, forecasts: pd.DataFrame, weather: pd.DataFrame) -> Path:
    """Add a file to `folder`/forecasts and one to `folder`/weather, which is a `weather_archive`."""
    now, origin = pd.Timestamp.now("UTC").floor("s"), forecasts["origin"].max()
    name = f"{forecasts['day'].min():%Y-%m-%d}-issued-{now:%Y%m%dT%H%M%SZ}-{uuid.uuid4().hex[:4]}.parquet"
    if len(weather.columns.intersection(list(WEATHER))):
        # Dated at the origin, at which the forecast took it as known, so that a backtest replays it.
        with atomic(folder / "weather" / name) as path:
            weather.assign(issued_at=origin).to_parquet(path, index=False)
    table = forecasts.assign(issued_at=pd.Timestamp.now("UTC"))
    table.attrs = {"format_version": FORMAT_VERSION}
    with atomic(folder / "forecasts" / name) as path:
        table.to_parquet(path, index=False)
    return folder / "forecasts" / name


def issued_files_from(folder: Path, first: str) -> list[Path]:
    """The kept files whose first day is `first` or later."""
    return sorted(path for path in (folder / "forecasts").glob("[0-9]*.parquet") if path.name >= first)


def read_issued_forecasts(paths: Iterable[Path], series: Collection[str] = ("",)) -> pd.DataFrame:
    """Of several forecasts for one interval and horizon, the first issued: a score is final."""
    tables = []
    for path in paths:
        try:
            table = pd.read_parquet(path)
            if table.attrs.get("format_version", FORMAT_VERSION) > FORMAT_VERSION:
                raise ValueError("a newer hybridload wrote it")
            if lacking := {"model", "horizon", "time", "issued_at"} - set(table):
                raise ValueError(f"it lacks {min(lacking)}")
            table = table.assign(series=table.get("series", ""))
            tables.append(table[table["series"].isin(series)])
        except (OSError, ValueError) as error:
            raise InputError(f"{path} cannot be read: {str(error).splitlines()[0]}. Move it away.") from error
    if not tables:
        return pd.DataFrame(columns=_KEYS)
    return pd.concat(tables).sort_values("issued_at", kind="stable").drop_duplicates(_KEYS)


def score_issued_forecasts(forecasts: pd.DataFrame, dataset: Dataset) -> pd.DataFrame:
    """`daily_losses` of one series' issued forecasts, on the days whose load has come."""
    real = dataset.curves.intervals
    true = dataset.load.faults[real["row"], real["slot"]] == 0
    actual = real["load"].where(true).set_axis(pd.DatetimeIndex(real["time"]))
    rows = forecasts.assign(actual=actual.reindex(pd.DatetimeIndex(forecasts["time"])).to_numpy())
    whole = rows["day"] + pd.Timedelta(days=1, minutes=-dataset.curves.step)
    ended = real["time"][real["load"].notna()].iloc[-1].tz_localize(None)
    rows = rows[whole <= ended].dropna(subset=["forecast", "actual"]).reset_index(drop=True)
    return daily_losses(rows, ["model", "horizon"])
