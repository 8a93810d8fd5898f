"""Make a planned forecast, and check the inputs that it rests on."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from hybridload.backtest.plan import Plan
from hybridload.cache.blocks import BlockCache
from hybridload.data.dataset import Dataset
from hybridload.data.origins import Origin, update_origins
from hybridload.engine.executor import Executor
from hybridload.engine.result import RunResult
from hybridload.execution import execute
from hybridload.fleets.fleet import Fleet
from hybridload.forecasting.prepare import PlannedForecast
from hybridload.inputs import WEATHER
from hybridload.monitoring.flags import first_lines
from hybridload.monitoring.grid_names import digests_before
from hybridload.monitoring.inputs import input_warnings
from hybridload.monitoring.issued import is_hindsight, weather_used
from hybridload.runs.run import Run

PAST_DAYS = 2  # of load and weather on the forecast's page


@dataclass(frozen=True)
class ForecastInputs:
    """What one series' forecast was made from."""

    warnings: list[str]
    is_hindsight: bool  # the load of its first day had already come
    weather: pd.DataFrame  # of the days that it forecasts
    recent: pd.DataFrame  # `time`, true `load`, and the weather that was measured before the origin
    day_digests: list[str]  # of its latest load, by which its grid is known


def make_forecast(
    planned: PlannedForecast, executor: Executor, cache: BlockCache | None = None, scheduled: bool = False
) -> RunResult:
    """Run what `prepare_forecast` gave. The result's `inspected` holds each series' `ForecastInputs`."""
    count = len(planned.first.names) if isinstance(planned.first, Fleet) else 1
    inspect = partial(_inputs_of, fleet_size=count)
    result = execute(planned.first, executor, cache, inspect, scheduled)
    if planned.later:
        result = _joined(result, execute(planned.later, executor, cache, inspect, scheduled))
    warnings = first_lines([text for inputs in result.inspected.values() for text in inputs.warnings])
    description = result.run.description
    result.run.update_description(
        warnings=[*warnings, *description.warnings], notes=[*warnings, *description.notes]
    )
    return result


def _joined(update: RunResult, later: RunResult) -> RunResult:
    """One result of an update and of the days after it."""
    own = update.run.description
    other = later.run.description
    run = Run(
        pd.concat([update.run.forecasts, later.run.forecasts], ignore_index=True), own, update.run.repairs
    )
    run.update_description(
        notes=[*own.notes, *(f"For the later days: {note}" for note in other.notes if note not in own.notes)],
        warnings=list(dict.fromkeys([*own.warnings, *other.warnings])),
        failures=other.failures | own.failures,
        failed_series=other.failed_series | own.failed_series,
        failed_models=other.failed_models | own.failed_models,
    )
    inspected = later.inspected | update.inspected
    for series in update.inspected.keys() & later.inspected.keys():
        weather = pd.concat([update.inspected[series].weather, later.inspected[series].weather])
        inspected[series] = replace(update.inspected[series], weather=weather)
    update.cache_use.add(later.cache_use)
    return RunResult(run, update.tracebacks + later.tracebacks, update.cache_use, inspected)


def _inputs_of(plan: Plan, fleet_size: int) -> ForecastInputs:
    dataset = plan.dataset
    rows = plan.test_rows
    (origins,) = update_origins(dataset.curves, plan.experiment) or [dataset.origins]
    origin = origins[rows[0]]
    return ForecastInputs(
        warnings=input_warnings(dataset, plan.experiment, plan.series, fleet_size),
        is_hindsight=is_hindsight(dataset, rows),
        weather=weather_used(dataset, rows, plan.series, origin),
        recent=_recent(dataset, rows, origin),
        day_digests=digests_before(dataset, rows[0]),
    )


def _recent(dataset: Dataset, rows: np.ndarray, origin: Origin) -> pd.DataFrame:
    curves = dataset.curves
    intervals = curves.intervals[curves.intervals["row"].between(rows[0] - PAST_DAYS, rows[-1])]
    cells = intervals["row"].to_numpy(), intervals["slot"].to_numpy()
    is_true = dataset.load.faults[cells] == 0
    table = pd.DataFrame({"time": intervals["time"], "load": intervals["load"].where(is_true)})
    is_past = curves.ends[cells] <= origin.instant
    for name in WEATHER.keys() & curves.values.keys():
        table[name] = np.where(is_past, curves.values[name][cells], np.nan)
    return table
