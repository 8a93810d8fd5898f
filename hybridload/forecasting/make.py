"""Make a planned forecast, and check the inputs that it rests on."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from hybridload.backtest.plan import Plan
from hybridload.cache.blocks import BlockCache
from hybridload.data.dataset import Dataset
from hybridload.engine.executor import Executor
from hybridload.engine.result import RunResult
from hybridload.execution import execute
from hybridload.fleets.fleet import Fleet
from hybridload.inputs import WEATHER
from hybridload.monitoring.flags import first_lines
from hybridload.monitoring.inputs import input_warnings
from hybridload.monitoring.issued import is_hindsight, weather_used

PAST_DAYS = 2  # of load and weather on the forecast's page


@dataclass(frozen=True)
class ForecastInputs:
    """What one series' forecast was made from."""

    warnings: list[str]
    is_hindsight: bool  # the load of its first day had already come
    weather: pd.DataFrame  # of the days that it forecasts
    recent: pd.DataFrame  # `time`, true `load`, and the weather that was measured before the origin


def make_forecast(
    job: Plan | Fleet, executor: Executor, cache: BlockCache | None = None, scheduled: bool = False
) -> RunResult:
    """Run what `prepare_forecast` gave. The result's `inspected` holds each series' `ForecastInputs`."""
    count = len(job.names) if isinstance(job, Fleet) else 1
    result = execute(job, executor, cache, partial(_inputs_of, fleet_size=count), scheduled)
    warnings = first_lines([text for inputs in result.inspected.values() for text in inputs.warnings])
    description = result.run.description
    result.run.update_description(
        warnings=[*warnings, *description.warnings], notes=[*warnings, *description.notes]
    )
    return result


def _inputs_of(plan: Plan, fleet_size: int) -> ForecastInputs:
    dataset = plan.dataset
    rows = plan.test_rows
    return ForecastInputs(
        warnings=input_warnings(dataset, plan.experiment, plan.series, fleet_size),
        is_hindsight=is_hindsight(dataset, rows),
        weather=weather_used(dataset, rows, plan.series),
        recent=_recent(dataset, rows),
    )


def _recent(dataset: Dataset, rows: np.ndarray) -> pd.DataFrame:
    curves = dataset.curves
    intervals = curves.intervals[curves.intervals["row"].between(rows[0] - PAST_DAYS, rows[-1])]
    cells = intervals["row"].to_numpy(), intervals["slot"].to_numpy()
    is_true = dataset.load.faults[cells] == 0
    table = pd.DataFrame({"time": intervals["time"], "load": intervals["load"].where(is_true)})
    is_past = curves.ends[cells] <= dataset.origins[rows[0]].instant
    for name in WEATHER.keys() & curves.values.keys():
        table[name] = np.where(is_past, curves.values[name][cells], np.nan)
    return table
