"""A finished backtest, and the folder that stores it."""

import datetime as dt
import json
import platform
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, cached_property
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from hybridload.errors import InputError
from hybridload.runs.description import FORMAT_VERSION, RunDescription, read_description
from hybridload.runs.notebook_html import run_as_html
from hybridload.runs.stored_table import StoredTable
from hybridload.scores.csv import write_csv
from hybridload.scores.metrics import score_days
from hybridload.scores.ranking import Ranking, rank_models, subsets
from hybridload.scores.series import score_series
from hybridload.scores.sums import LossSums, comparable, comparable_with, sum_losses
from hybridload.scores.updates import score_updates
from hybridload.scores.verdict import Verdict, judge
from hybridload.storage import atomic

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_COLUMNS = (
    *("model", "day", "slot", "time", "origin", "horizon", "forecast", "actual", "regular"),
    *("day_type", "pair_class", "temperature", "naive", "fallback"),
)
_version = cache(version)


class _Forecasts:
    """`Run.forecasts`, which is read from disk when it is first asked for."""

    def __get__(self, run: "Run | None", owner: object = None) -> pd.DataFrame:
        if run is None:
            raise AttributeError  # the field has no default
        if isinstance(run.table, StoredTable):
            run.table = run.table.read()
        return run.table

    def __set__(self, run: "Run", table: pd.DataFrame | StoredTable) -> None:
        run.table = table
        for derived in ("sums", "pooled", "metrics", "series_metrics", "update_metrics"):
            vars(run).pop(derived, None)


@dataclass(init=False, repr=False)
class Run:
    """A finished backtest. `info` alone holds what it says of itself; `description` is read from it."""

    forecasts: _Forecasts = _Forecasts()  # the forecast table
    info: dict[str, Any]  # type: ignore[misc]  # run.json
    repairs: pd.DataFrame  # type: ignore[misc]  # start, end, column, kind, intervals

    def __init__(
        self,
        forecasts: pd.DataFrame | StoredTable,
        info: dict[str, Any] | RunDescription,
        repairs: pd.DataFrame,
    ) -> None:
        self.table = forecasts  # `forecasts`, read or not
        self.info = info.to_dict() if isinstance(info, RunDescription) else info
        self.repairs = repairs

    def __repr__(self) -> str:
        return f"Run({self.info.get('name')!r}, {self.rows:,} rows of forecasts)"

    def _repr_html_(self) -> str:
        """What a notebook shows: the verdict and the leaderboard."""
        return run_as_html(self)

    def plot_day(
        self,
        day: dt.date | str | None = None,
        models: Sequence[str] | None = None,
        series: str | None = None,
        horizon: int = 1,
    ) -> "Figure":
        """A plotly figure of one test day's load, and of the forecasts made `horizon` days ahead of it.

        By default it shows the last scored day, the best model beside the incumbent, and a fleet's total
        or else its first series. The first of `models` is drawn with its band and its updates, if any.
        """
        from hybridload.runs.day_plot import plot_day  # commands need not import plotly

        return plot_day(self, day, models, series, horizon)

    @property
    def description(self) -> RunDescription:
        """A typed copy of `info` as it is now. Change it with `update_description`."""
        return read_description(self.info, "run.info")

    def update_description(self, **changes: Any) -> None:
        """Check the new values, which may be parts or plain data, and set those keys of `info`."""
        self.info.update(read_description(self.info | changes, "run.info").to_dict(changes))

    def add_timings(self, **seconds: float) -> None:
        """Record how long stages took, by their names in `Timings`."""
        rounded = {stage: round(value, 3) for stage, value in seconds.items()}
        self.update_description(timings=self.description.timings.to_dict() | rounded)

    @property
    def rows(self) -> int:
        return self.table.rows if isinstance(self.table, StoredTable) else len(self.table)

    @cached_property
    def sums(self) -> LossSums:
        return sum_losses(self.forecasts)

    @property
    def daily(self) -> pd.DataFrame:
        """The losses summed per model, horizon, series ("" if one) and scored day, and what the day was."""
        return self.sums.daily

    @cached_property
    def pooled(self) -> LossSums:
        """The part of `sums` on which models can be compared across series."""
        return comparable(self.sums)

    @cached_property
    def metrics(self) -> pd.DataFrame:
        return score_days(self.pooled.daily)

    @cached_property
    def series_metrics(self) -> pd.DataFrame:
        return score_series(self.daily)

    @cached_property
    def update_metrics(self) -> pd.DataFrame:
        """The scores of the `updates`, by model, update and hours ahead. Empty for a run without them."""
        return score_updates(self.pooled.updates)

    @property
    def ranking(self) -> Ranking:
        return rank_models(self.pooled.daily, self.description)

    @property
    def verdict(self) -> Verdict | None:
        """Whether any model beats the incumbent a day ahead, on the days that rank. None without one."""
        return self.verdict_at(1)

    def verdict_at(self, horizon: int, subset: str | None = None) -> Verdict | None:
        """`verdict`, for the forecasts made `horizon` days ahead, on "all" or "regular" days."""
        description = self.description
        if description.incumbent is None or self.daily.empty:
            return None
        sums = self.pooled
        if not (sums.daily["model"] == description.incumbent).any():
            # It ran on few series, as an operator may forecast only their total.
            sums = comparable_with(self.sums, description.incumbent)
        return judge(
            sums, description, subset or subsets(self.pooled.daily, description.settings)[0], horizon
        )

    def days(self, wanted: pd.DataFrame, columns: Sequence[str]) -> pd.DataFrame:
        """The forecasts of the `wanted` pairs of `series` and `day`, without reading the others."""
        columns = [*(["series"] if "series" in self.table.columns else []), "day", *columns]
        table = self.table
        rows = table.days(wanted, columns) if isinstance(table, StoredTable) else table[columns]
        rows = rows.assign(series=rows.get("series", ""))
        pairs = pd.MultiIndex.from_frame(wanted[["series", "day"]])
        return rows[pd.MultiIndex.from_frame(rows[["series", "day"]]).isin(pairs)]


def versions() -> dict[str, str]:
    packages = ("hybridload", "numpy", "scipy", "pandas", "pygam", "numba", "holidays", "scikit-learn")
    return {"python": platform.python_version(), **{name: _version(name) for name in packages}}


def save_run(run: Run, folder: Path) -> None:
    """Write the run's tables. run.json comes last, and marks the folder as whole."""
    with atomic(folder / "forecasts.parquet") as path:
        if isinstance(run.table, StoredTable):
            run.table.copy_to(path)
        else:
            run.table.to_parquet(path, index=False)
    with atomic(folder / "repairs.parquet") as path:
        run.repairs.to_parquet(path, index=False)
    for name in _names_of_sums(run.description):
        stamped = getattr(run.sums, name).copy(deep=False)
        stamped.attrs = _stamp(folder)
        with atomic(folder / f"{name}.parquet") as path:
            stamped.to_parquet(path, index=False)
    write_csv(run.metrics, folder / "metrics.csv")
    write_csv(run.series_metrics, folder / "series.csv")
    if len(run.update_metrics):
        write_csv(run.update_metrics, folder / "updates.csv")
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
        description = read_description(info, str(path))
        path = folder / "repairs.parquet"
        repairs = pd.read_parquet(path)
        path = folder / "forecasts.parquet"
        table = StoredTable(path.resolve())
        _require(_COLUMNS, table.columns)
        if not table.rows:
            raise ValueError("it has no rows")
        if unknown := table.models() - set(description.models):
            raise ValueError(f"run.json does not describe its model {min(unknown)}")
        sums = _stored_sums(folder, _names_of_sums(description))
        run = Run(table if sums else table.read(), info, repairs)
    except InputError:
        raise
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"{path} is missing or damaged: {error}.") from error
    if sums:
        run.sums = sums
    return run


def _stamp(folder: Path) -> dict[Any, Any]:
    """Ties the sums to the table that they were made from."""
    return {"format_version": FORMAT_VERSION, "forecast_bytes": (folder / "forecasts.parquet").stat().st_size}


def _names_of_sums(description: RunDescription) -> list[str]:
    """The parts of `LossSums` that the run stores, each as NAME.parquet."""
    return ["daily", "slots", "updates"] if description.settings.updates else ["daily", "slots"]


def _stored_sums(folder: Path, names: list[str]) -> LossSums | None:
    """None if they are absent, damaged or of another table: they can be made again."""
    with suppress(OSError, ValueError):
        tables = [pd.read_parquet(folder / f"{name}.parquet") for name in names]
        if all(table.attrs == _stamp(folder) for table in tables):
            for table in tables:
                table.attrs = {}
            return LossSums(*tables)
    return None


def _require(names: tuple[str, ...], holder: Any) -> None:
    if lacking := [name for name in names if name not in holder]:
        raise ValueError(f"it lacks {', '.join(lacking)}")
