"""Make a planned forecast, and check the inputs that it rests on."""

from dataclasses import dataclass
from functools import partial

import pandas as pd

from hybridload.backtest.plan import Plan
from hybridload.cache.blocks import BlockCache
from hybridload.engine.executor import Executor
from hybridload.engine.result import RunResult
from hybridload.execution import execute
from hybridload.fleets.fleet import Fleet
from hybridload.monitoring.flags import first_lines
from hybridload.monitoring.inputs import input_warnings
from hybridload.monitoring.issued import is_hindsight, weather_used

PAST_DAYS = 2  # of load on the forecast's page


@dataclass(frozen=True)
class ForecastInputs:
    """What one series' forecast was made from."""

    warnings: list[str]
    is_hindsight: bool  # the load of its first day had already come
    weather: pd.DataFrame  # of the days that it forecasts
    recent_load: pd.DataFrame  # `time` and true `load`


def make_forecast(job: Plan | Fleet, executor: Executor, cache: BlockCache | None = None) -> RunResult:
    """Run what `prepare_forecast` gave. The result's `inspected` holds each series' `ForecastInputs`."""
    count = len(job.names) if isinstance(job, Fleet) else 1
    result = execute(job, executor, cache, partial(_inputs_of, fleet_size=count))
    warnings = first_lines([text for inputs in result.inspected.values() for text in inputs.warnings])
    description = result.run.description
    result.run.update_description(
        warnings=[*warnings, *description.warnings], notes=[*warnings, *description.notes]
    )
    return result


def _inputs_of(plan: Plan, fleet_size: int) -> ForecastInputs:
    dataset = plan.dataset
    rows = plan.test_rows
    intervals = dataset.curves.intervals
    recent = intervals[intervals["row"].between(rows[0] - PAST_DAYS, rows[-1])]
    is_true = dataset.load.faults[recent["row"], recent["slot"]] == 0
    return ForecastInputs(
        warnings=input_warnings(dataset, plan.experiment, plan.series, fleet_size),
        is_hindsight=is_hindsight(dataset, rows),
        weather=weather_used(dataset, rows, plan.series),
        recent_load=pd.DataFrame({"time": recent["time"], "load": recent["load"].where(is_true)}),
    )
