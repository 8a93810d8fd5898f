"""The backtest flow: blocks or series in parallel, then the run's folder, its report and MLflow.

Its imports wait until they are needed. So the server and the workers start while the data loads, and bad
input is refused before Prefect is imported.
"""

from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hybridload.errors import HybridloadError
from hybridload.runs.folders import claim, replacing
from hybridload.runtime.backtest_job import BacktestJob, RunKept
from hybridload.runtime.orchestrator import Orchestrator

if TYPE_CHECKING:
    from hybridload.config import Experiment
    from hybridload.engine.result import RunResult
    from hybridload.runs.run import Run

__all__ = ["RunKept", "run_backtest"]

# From about so many series, the report is the peak of memory. MLflow is then opened after it, not beside it.
LARGE_FLEET = 30


class _ModelsFailed(Exception):
    """Marks the flow run as failed, although the other models' run is whole."""


def run_backtest(
    experiment: "Experiment",
    out: Path,
    *,
    workers: int | None = None,
    cluster: str | None = None,
    cache: bool = True,
    overwrite: bool = False,
    scheduled: bool = False,
) -> "Run":
    """Forecast, score, report and log. Inside a flow, this is a subflow.

    `run.info` names what failed, under "failures" and, in a fleet, "failed_series" and "failed_models".
    Where a service fails after the forecasts were saved, `RunKept` is raised, and carries the run.
    A `scheduled` run gets no note on the keys that only a schedule or a forecast reads.
    """
    job = BacktestJob(Path(out), workers, cluster, cache, scheduled)
    with claim(job.out, overwrite), Orchestrator() as orchestrator, closing(job):
        job.plan(experiment)
        try:
            with ExitStack() as connection, suppress(_ModelsFailed):
                with job.timed("start_services", "Starting Prefect"):
                    from prefect import flow

                    # Prefect records a flow's arguments, so the job, with its data, is not one of them.
                    @flow(
                        name="backtest",
                        flow_run_name="{name}",
                        validate_parameters=False,
                        persist_result=False,
                    )
                    def backtest(name: str, settings: dict[str, Any]) -> None:
                        """A rolling backtest of load forecasts."""
                        _backtest(job)

                    connection.enter_context(orchestrator.connected())
                settings = job.planned.experiment.model_dump(mode="json", exclude_defaults=True)
                backtest(experiment.name, settings)
        except HybridloadError as error:
            if job.saved and not isinstance(error, RunKept):
                raise RunKept(str(error), job.saved, job.out) from error
            raise
    assert job.saved
    return job.saved


def _backtest(job: BacktestJob) -> None:
    from hybridload.runs.run import save_info
    from hybridload.tasks.arguments import opaque
    from hybridload.tasks.outputs import log_to_mlflow, save_forecasts, write_run_report
    from hybridload.tracking.in_worker import open_tracker

    result = _forecast(job)
    run = result.run
    mlflow_worker, *others = job.workers
    for worker in others:
        worker.close()
    if len(run.description.data.series) < LARGE_FLEET:
        mlflow_worker.prepare(open_tracker)

    with replacing(job.out):
        with job.timed("save", "Saving"):
            job.record_timings(run)
            save_forecasts(opaque(result), job.out)
            job.saved = run
        with job.timed("report", "Writing the report"):
            write_run_report(opaque(run), job.out)
        unlogged = None
        try:
            with job.timed("track", "Logging to MLflow"):
                run.update_description(mlflow_run_id=log_to_mlflow(mlflow_worker, job.out))
        except HybridloadError as error:
            unlogged = error
        job.record_timings(run)
        save_info(run, job.out)
    if unlogged:
        raise RunKept(str(unlogged), run, job.out)
    if failures := run.description.failure_lines():
        raise _ModelsFailed("\n".join(failures))


def _forecast(job: BacktestJob) -> "RunResult":
    """Run a task for each block of one series, or for each series of a fleet."""
    from hybridload.cache.blocks import BlockCache
    from hybridload.execution import execute
    from hybridload.runtime.local_executor import LocalExecutor
    from hybridload.tasks.forecasting import forecast_task, log_cache_use

    with ExitStack() as stack:
        if job.cluster:
            from hybridload.runtime.cluster_executor import cluster_executor

            executor: Any = cluster_executor(forecast_task, job.cluster, job.planned.experiment)
        else:
            executor = LocalExecutor(forecast_task, job.workers)
        cache = BlockCache() if job.cache else None
        result = execute(job.planned, stack.enter_context(executor), cache, scheduled=job.scheduled)
    log_cache_use(result.cache_use)
    counts = {"cached": result.cache_use.cached, "computed": result.cache_use.computed}
    result.run.update_description(blocks=counts if job.cluster else counts | {"workers": len(job.workers)})
    return result
