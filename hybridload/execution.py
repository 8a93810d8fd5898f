"""Run one series or a fleet, on any executor. Every backtest and every forecast comes through here."""

import time

import pandas as pd

from hybridload.backtest.incumbent import check_incumbent_runs, with_incumbent
from hybridload.backtest.plan import Plan, make_plan
from hybridload.backtest.series_forecasts import SeriesForecasts
from hybridload.cache.blocks import BlockCache
from hybridload.cache.reuse import CachedPlan, CacheUse
from hybridload.config import Experiment
from hybridload.config.run_dates import with_dates
from hybridload.engine.blocks import run_blocks, tracebacks
from hybridload.engine.executor import Executor
from hybridload.engine.result import RunResult
from hybridload.files.fleet_data import FleetData
from hybridload.fleets.fleet import Fleet
from hybridload.fleets.series import Inspect
from hybridload.models.registry import carried_code_notes
from hybridload.unused_settings import ranking_notes, unused_settings


def prepare_backtest(experiment: Experiment, data: pd.DataFrame | FleetData) -> Plan | Fleet:
    """Check the experiment against what `open_data` gave."""
    experiment = with_dates(with_incumbent(experiment))
    if isinstance(data, FleetData):
        fleet = Fleet(experiment, data)
        check_incumbent_runs(experiment, fleet.plans())
        return fleet
    plan = make_plan(experiment, data)
    check_incumbent_runs(experiment, [plan])
    return plan


def execute(
    job: Plan | Fleet,
    executor: Executor,
    cache: BlockCache | None = None,
    inspect: Inspect | None = None,
    scheduled: bool = False,
) -> RunResult:
    """Forecast and score. `inspect` is called with each series' plan, in the process that holds it."""
    result = _run(job, executor, cache, inspect)
    description = result.run.description
    unused = unused_settings(job.experiment, job.variants, description, not job.scored, scheduled)
    if job.scored:
        unused += ranking_notes(result.run)
    result.run.update_description(notes=[*description.notes, *unused, *carried_code_notes(job.experiment)])
    return result


def _run(
    job: Plan | Fleet, executor: Executor, cache: BlockCache | None, inspect: Inspect | None
) -> RunResult:
    use = CacheUse.begin(cache, job.variants)
    began = time.perf_counter()
    try:
        if isinstance(job, Fleet):
            result = job.run(executor, use, inspect)
            result.run.add_timings(forecast_seconds=time.perf_counter() - began)
            return result
        inspected = {job.series: inspect(job)} if inspect else {}
        outcomes = run_blocks(CachedPlan(job, use), executor)
    finally:
        use.tidy(job.variants)
    finished = time.perf_counter()
    run = SeriesForecasts(job, outcomes).to_run()
    run.add_timings(forecast_seconds=finished - began, assemble_seconds=time.perf_counter() - finished)
    return RunResult(run, tracebacks(outcomes), use, inspected)
