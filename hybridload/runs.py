"""A finished backtest, and the folder that stores it."""

import json
import platform
from dataclasses import dataclass
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from hybridload.errors import InputError
from hybridload.scores.csv import write_csv
from hybridload.scores.metrics import daily_losses, score_days, scored_rows
from hybridload.storage import atomic

FORMAT_VERSION = 1
_INFO = ("name", "created", "config", "data", "test", "models", "failures", "notes", "versions")
_COLUMNS = (
    *("model", "day", "slot", "time", "origin", "horizon", "forecast", "actual", "regular"),
    *("day_type", "pair_class", "temperature", "naive", "fallback"),
)


@dataclass
class Run:
    forecasts: pd.DataFrame  # the forecast table
    info: dict[str, Any]  # run.json
    repairs: pd.DataFrame  # start, end, column, kind, intervals

    @cached_property
    def daily(self) -> pd.DataFrame:
        """The losses summed per model, horizon, series ("" if one) and scored day, and what the day was."""
        rows = scored_rows(self.forecasts)
        rows = rows.assign(series=rows.get("series", ""))
        return daily_losses(rows, ["model", "horizon", "regular", "day_type"])

    @cached_property
    def metrics(self) -> pd.DataFrame:
        return score_days(self.daily)


def versions() -> dict[str, str]:
    packages = ("hybridload", "numpy", "scipy", "pandas", "pygam", "numba", "holidays", "scikit-learn")
    return {"python": platform.python_version(), **{name: version(name) for name in packages}}


def save_run(run: Run, folder: Path) -> None:
    """Write the run's tables. run.json comes last, and marks the folder as whole."""
    for name in ("forecasts", "repairs"):
        with atomic(folder / f"{name}.parquet") as path:
            getattr(run, name).to_parquet(path, index=False)
    write_csv(run.metrics, folder / "metrics.csv")
    save_info(run, folder)


def save_info(run: Run, folder: Path) -> None:
    with atomic(folder / "run.json") as path:
        path.write_text(json.dumps(run.info, indent=2, ensure_ascii=False) + "\n", encoding="utf-8")


def load_run(folder: Path) -> Run:
    path = folder / "run.json"
    if not path.is_file():
        raise InputError(f"{folder} is not a finished run: it has no run.json.")
    try:
        info = json.loads(path.read_text(encoding="utf-8"))
        _require(("format_version",), info)
        if info["format_version"] > FORMAT_VERSION:
            raise InputError(f"{path} has format {info['format_version']}; upgrade hybridload to open it.")
        _require(_INFO, info)
        path = folder / "repairs.parquet"
        repairs = pd.read_parquet(path)
        path = folder / "forecasts.parquet"
        forecasts = pd.read_parquet(path)
        _require(_COLUMNS, forecasts)
        if forecasts.empty:
            raise ValueError("it has no rows")
        if unknown := set(forecasts["model"].unique()) - set(info["models"]):
            raise ValueError(f"run.json does not describe its model {min(unknown)}")
    except InputError:
        raise
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"{path} is missing or damaged: {error}.") from error
    return Run(forecasts, info, repairs)


def _require(names: tuple[str, ...], holder: Any) -> None:
    if lacking := [name for name in names if name not in holder]:
        raise ValueError(f"it lacks {', '.join(lacking)}")
