"""What a fleet's forecast needs of each series beside its forecasts, gathered on the worker that holds it."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from hybridload.backtest.plan import Plan
from hybridload.forecasting import issued
from hybridload.forecasting.page import recent_load
from hybridload.monitoring.inputs import input_warnings
from hybridload.monitoring.issued import is_hindsight, keep_issue, weather_used
from hybridload.runs import Run
from hybridload.runtime.issuing import issued_folder
from hybridload.stored_table import on_clock


@dataclass(frozen=True)
class Seen:
    warnings: list[str]  # about its inputs
    hindsight: bool
    weather: pd.DataFrame
    recent: pd.DataFrame


def watch(plan: Plan, fleet: int) -> Seen:
    """`plan` has one series, of `fleet` in all."""
    ((series, dataset),), (rows,) = plan.datasets.items(), plan.tested.values()
    return Seen(
        input_warnings(dataset, plan.experiment, series, fleet),
        is_hindsight(dataset, rows),
        weather_used(dataset, rows, series),
        recent_load(plan)[series],
    )


def keep_fleet(seen: Mapping[str, Seen], run: Run, out: Path) -> None:
    """`keep_issued`, for a fleet."""
    if not all(each.hindsight for each in seen.values()):
        forecasts = issued(run)
        zone = forecasts["time"].dt.tz
        weather = [each.weather.assign(time=on_clock(each.weather["time"], zone)) for each in seen.values()]
        keep_issue(issued_folder(out, run.info["name"]), forecasts, pd.concat(weather))
