"""What a forecast flow does beside forecasting: check the inputs, and keep what it issues."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from hybridload.backtest.plan import Plan
from hybridload.forecasting import issued
from hybridload.forecasting.page import recent_load
from hybridload.monitoring.inputs import input_warnings
from hybridload.monitoring.issued import is_hindsight, save_issued_forecast, weather_used
from hybridload.runs.run import Run
from hybridload.runs.stored_table import in_zone
from hybridload.runtime.turns import slug


@dataclass(frozen=True)
class Seen:
    """What is needed of a series beside its forecasts. In a fleet, the worker that holds it gathers this."""

    warnings: list[str]  # about its inputs
    hindsight: bool
    weather: pd.DataFrame
    recent: pd.DataFrame


def watch(plan: Plan, fleet: int = 1) -> dict[str, Seen]:
    """For each of the plan's series, of `fleet` in all."""
    recent = recent_load(plan)
    return {
        series: Seen(
            input_warnings(dataset, plan.experiment, series, fleet),
            is_hindsight(dataset, plan.tested[series]),
            weather_used(dataset, plan.tested[series], series),
            recent[series],
        )
        for series, dataset in plan.datasets.items()
    }


def issued_folder(out: Path, name: str) -> Path:
    """Where the experiment `name` keeps the forecasts that it writes into the folder `out`."""
    return out / "issued" / slug(name)


def keep_issued(seen: Mapping[str, Seen], run: Run, out: Path) -> None:
    """A forecast of a day whose load had already come is no part of the record."""
    if not all(each.hindsight for each in seen.values()):
        forecasts = issued(run)
        zone = forecasts["time"].dt.tz
        weather = [each.weather.assign(time=in_zone(each.weather["time"], zone)) for each in seen.values()]
        save_issued_forecast(issued_folder(out, run.info["name"]), forecasts, pd.concat(weather))
