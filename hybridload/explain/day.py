"""The day that is explained: its plan, and its forecasts from a run, the cache or a fresh fit."""

import datetime as dt
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from hybridload.backtest.plan import Plan, make_plan
from hybridload.backtest.series_forecasts import SeriesForecasts
from hybridload.cache.blocks import BlockCache
from hybridload.cache.reuse import CachedPlan, CacheUse
from hybridload.config import Experiment, revise
from hybridload.config.run_dates import with_dates
from hybridload.data.built_totals import totals_to_build, with_parts
from hybridload.data.dataset import Dataset
from hybridload.data.sources import check_one_series, only_series, open_data, whole
from hybridload.engine.blocks import run_blocks
from hybridload.engine.executor import Executor
from hybridload.errors import InputError
from hybridload.files.fleet_data import FleetData
from hybridload.runs.run import Run


@dataclass(frozen=True)
class ExplainedDay:
    plan: Plan
    series: str
    model: str
    forecasts: pd.DataFrame  # the day's rows of the forecast table
    notes: tuple[str, ...]

    @property
    def experiment(self) -> Experiment:
        return self.plan.experiment

    @property
    def dataset(self) -> Dataset:
        return self.plan.dataset

    @property
    def row(self) -> int:
        return int(self.plan.test_rows[0])

    @property
    def own(self) -> pd.DataFrame:
        """The explained model's rows of `forecasts`."""
        return self.forecasts[self.forecasts["model"] == self.model]

    @cached_property
    def level(self) -> float:
        """The load's usual size, which sets the precision of figures."""
        return float(np.abs(self.dataset.load.values[: self.row]).mean())

    @property
    def title(self) -> str:
        day = self.dataset.curves.days[self.row].item()
        return f"{self.model} on {day:%A} {day.day} {day:%B %Y}"


def one_series(experiment: Experiment, frame: pd.DataFrame | None) -> tuple[pd.DataFrame, str]:
    """The data, read unless `frame` stands in for it, and the name of its only series."""
    data = open_data(experiment) if frame is None else frame
    if isinstance(data, FleetData):
        check_one_series(experiment.series or list(data.readers), data.name)
        _refuse_built_total(experiment, data)
    name, rows = only_series(whole(experiment, data), experiment)
    return rows, name


def _refuse_built_total(experiment: Experiment, data: FleetData) -> None:
    """No model forecasts a total that the data lacks, so there is nothing to refit."""
    built = totals_to_build(experiment, data)
    for name in experiment.series or ():
        if name in built:
            parts = [part for part in with_parts(built[name], built) if part not in built]
            raise InputError(
                f"{name} is not in the data: its forecast is the sum of those of {', '.join(parts)}. "
                f"Explain one of these, such as --set series={parts[0]}."
            )


def day_plan(experiment: Experiment, day: dt.date, frame: pd.DataFrame) -> Plan:
    alone = {
        "start": day,
        "end": day,
        "years": (),
        "horizon": 1,
        "updates": (),
        "quantiles.levels": (),
        "weather_cost": False,
    }
    try:
        return make_plan(with_dates(revise(experiment, alone)), frame)
    except InputError as error:
        # The user named a day, not the end of a test window.
        raise InputError(str(error).removeprefix("end ")) from error


def forecast_day(plan: Plan) -> pd.DataFrame:
    """An ensemble's weights need weeks of its members' forecasts, which a backtest may have cached."""
    cached = CachedPlan(plan, CacheUse.begin(BlockCache(), plan.variants))
    results = run_blocks(cached, Executor(raise_errors=True))
    return SeriesForecasts(plan, results).to_run().forecasts


def stored_day(run: Run, series: str, day: dt.date) -> pd.DataFrame:
    wanted = pd.DataFrame({"series": [series], "day": [pd.Timestamp(day)]})
    rows = run.days(wanted, [name for name in run.table.columns if name not in ("series", "day")])
    return rows[rows["horizon"] == 1].astype(dict.fromkeys(rows.select_dtypes("category"), "str"))


def as_modelled(rows: pd.DataFrame) -> pd.Series:
    """The forecasts of these rows of a run as the model made them, before any totals were made to add up."""
    return rows["unreconciled"].fillna(rows["forecast"]) if "unreconciled" in rows else rows["forecast"]


def reconciling_notes(rows: pd.DataFrame, model: str) -> list[str]:
    """A note on how far the run's totals moved the model's forecast, if they did."""
    own = rows[rows["model"] == model]
    moved = (own["forecast"] - as_modelled(own)).abs().max()
    if not moved > 0:
        return []
    return [
        f"To make its totals add up, the run moved this forecast by up to {moved:,.4g} MW. "
        "What is explained is the forecast before that."
    ]
