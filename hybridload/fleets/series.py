"""What a worker does for one series of a fleet: from its stored rows to its scored forecasts."""

import pickle
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import cloudpickle
import numpy as np
import pandas as pd
import pyarrow as pa

from hybridload.backtest.plan import Plan
from hybridload.backtest.series_forecasts import SeriesForecasts
from hybridload.cache.portable import PortableCache
from hybridload.cache.reuse import CachedPlan, CacheUse
from hybridload.cache.states import SeriesStates
from hybridload.config import Experiment
from hybridload.data.built_totals import faults_by_day
from hybridload.engine.blocks import run_blocks, tracebacks
from hybridload.engine.executor import Executor
from hybridload.errors import HybridloadError, InputError
from hybridload.files.fleet_data import StoredSeries
from hybridload.postprocess.totals import SeriesDays, days_to_reconcile
from hybridload.runs.description import RunDescription
from hybridload.scores.quantile_columns import quantile_levels
from hybridload.scores.sums import LossSums

Planner = Callable[[Experiment, pd.DataFrame], Plan]
Inspect = Callable[[Plan], Any]


@dataclass(frozen=True)
class SeriesInstructions:
    planner: Planner
    cache_use: CacheUse  # the series' own, which comes back with its result
    states: SeriesStates | None
    inspect: Inspect | None


@dataclass(frozen=True)
class ScoredSeries:
    """One series' share of a run."""

    table: pa.Table
    sums: LossSums | None  # None for days that are still to come
    repairs: pd.DataFrame
    description: RunDescription


@dataclass(frozen=True)
class UnreconciledSeries:
    """A series that cannot be scored until the others of its totals have their forecasts."""

    days: SeriesDays
    actual: np.ndarray
    curves: dict[str, np.ndarray]  # by label
    faults: pd.DataFrame  # those of its load, with a row for each day and a column for each slot
    levels: dict[str, set[float]]  # by label, those of its quantiles
    pickled: bytes  # its `SeriesForecasts`


@dataclass
class SeriesResult:
    """It ends with an `error`, or `scored`, or `unreconciled`."""

    error: HybridloadError | None = None
    scored: ScoredSeries | None = None
    unreconciled: UnreconciledSeries | None = None
    tracebacks: list[str] = field(default_factory=list)
    cache_use: CacheUse | None = None
    inspected: Any = None


def forecast_series(stored: StoredSeries, experiment: Experiment, how: SeriesInstructions) -> SeriesResult:
    """Check, clean and forecast a series. It is scored too, unless it belongs to a total."""
    result = SeriesResult(cache_use=how.cache_use)
    with failing_alone(result):
        plan = how.planner(experiment, stored.frame())
        outcomes = run_blocks(CachedPlan(plan, how.cache_use, how.states), Executor())
        result.tracebacks = tracebacks(outcomes)
        forecasts = SeriesForecasts(plan, outcomes)
        if how.inspect:
            result.inspected = how.inspect(plan)
        if experiment.totals:
            result.unreconciled = _unreconciled(forecasts)
        else:
            result.scored = scored_series(forecasts)
    if isinstance(how.cache_use.cache, PortableCache):
        how.cache_use.cache.sent.clear()  # the caller has those
    return result


def _unreconciled(forecasts: SeriesForecasts) -> UnreconciledSeries:
    plan = forecasts.plan
    days, rows, actual = days_to_reconcile(plan.dataset, plan.experiment, plan.test_rows)
    return UnreconciledSeries(
        days=days,
        actual=actual,
        curves={label: forecasts.to_reconcile(label)[rows] for label in forecasts.ours()},
        faults=faults_by_day(plan.dataset),
        levels={
            label: set(quantile_levels(each.extras).values()) for label, each in forecasts.models.items()
        },
        pickled=cloudpickle.dumps(forecasts),
    )


def score_reconciled(pickled: bytes, experiment: Experiment, curves: dict[str, np.ndarray]) -> SeriesResult:
    """Give an `UnreconciledSeries` its reconciled `curves`, by label, and score it."""
    result = SeriesResult()
    with failing_alone(result):
        forecasts: SeriesForecasts = pickle.loads(pickled)
        for label, reconciled in curves.items():
            forecasts.set_reconciled(label, reconciled)
        result.scored = scored_series(forecasts)
    return result


def scored_series(forecasts: SeriesForecasts) -> ScoredSeries:
    run = forecasts.to_run()
    table = pa.Table.from_pandas(run.forecasts, preserve_index=False, nthreads=1).replace_schema_metadata()
    return ScoredSeries(table, run.sums if forecasts.plan.scored else None, run.repairs, run.description)


@contextmanager
def failing_alone(result: SeriesResult) -> Iterator[None]:
    """Whatever goes wrong in one series, the others must finish. The error is made plain enough to pickle."""
    try:
        yield
    except InputError as error:
        result.error = InputError(str(error))
    except HybridloadError as error:
        result.error = HybridloadError(str(error))
    except Exception as error:
        result.error = HybridloadError(f"{type(error).__name__}: {error}")
        result.tracebacks.append("".join(traceback.format_exception(error)))
