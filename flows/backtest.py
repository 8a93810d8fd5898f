"""The backtest flow: blocks or series in parallel, then the run's folder, its report and MLflow.

Its imports wait until they are needed. So the server and the workers start while the data loads, and bad
input is refused before Prefect is imported.
"""

from concurrent.futures import wait
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hybridload.errors import HybridloadError
from hybridload.runs.folders import claim, replacing
from hybridload.runtime.job import Job, RunKept
from hybridload.runtime.orchestrator import Orchestrator
from hybridload.runtime.sealed import Sealed

if TYPE_CHECKING:
    from hybridload.config import Experiment
    from hybridload.runs.run import Run

__all__ = ["RunKept", "run_backtest"]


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
) -> "Run":
    """Forecast, score, report and log. Inside a flow, this is a subflow.

    `run.info` names what failed, under "failures" and, in a fleet, "failed_series" and "failed_models".
    Where a service fails after the forecasts were saved, `RunKept` is raised, and carries the run.
    """
    job = Job(Path(out), cluster, cache)
    with claim(job.out, overwrite), Orchestrator() as orchestrator, job.planned(experiment, workers):
        try:
            with ExitStack() as connection, suppress(_ModelsFailed):
                with job.timed("start_services", "Starting Prefect"):
                    from prefect import flow

                    from hybridload.tracking.tracker import open_in_background

                    backtest = flow(
                        name="backtest",
                        flow_run_name="{name}",
                        validate_parameters=False,
                        persist_result=False,
                    )(_backtest)
                    job.tracker = open_in_background()
                    connection.enter_context(orchestrator.connected())
                settings = job.work.experiment.model_dump(mode="json", exclude_defaults=True)
                backtest(experiment.name, settings, job)
        except HybridloadError as error:
            if job.saved and not isinstance(error, RunKept):
                raise RunKept(str(error), job.saved, job.out) from error
            raise
    assert job.saved
    return job.saved


def _backtest(name: str, settings: dict[str, Any], job: Job) -> None:
    """A rolling backtest of load forecasts."""
    from prefect import get_run_logger

    from hybridload.runs.run import failure_lines, save_info
    from hybridload.tasks.outputs import log_to_mlflow, save_forecasts, write_run_report

    run, log, counts = _forecast(job)
    get_run_logger().info("%(computed)d blocks computed, %(cached)d from the cache.", counts)
    run.info["blocks"] = counts | ({} if job.cluster else {"workers": len(job.workers)})

    with replacing(job.out):
        with job.timed("save", "Saving"):
            run.info["timings"] |= job.timings()
            save_forecasts(Sealed(run), Sealed(log), job.out, job.cache)
            job.saved = run
        with job.timed("report", "Writing the report"):
            wait([job.tracker])
            write_run_report(Sealed(run), job.out)
        unlogged = None
        try:
            with job.timed("track", "Logging to MLflow"):
                run.info["mlflow_run_id"] = log_to_mlflow(Sealed(job.tracker.result()), Sealed(run), job.out)
        except HybridloadError as error:
            unlogged = error
        run.info["timings"] |= job.timings()
        save_info(run, job.out)
    if unlogged:
        raise RunKept(str(unlogged), run, job.out)
    if failures := failure_lines(run.info):
        raise _ModelsFailed("\n".join(failures))


def _forecast(job: Job) -> tuple["Run", list[str], dict[str, int]]:
    """A task a series for a fleet, and a task a block for one series. Also the tracebacks and the counts."""
    from hybridload.backtest.assemble import assemble, tracebacks
    from hybridload.fleets.fleet import Fleet
    from hybridload.runtime.dispatch import run_blocks
    from hybridload.runtime.fleets import run_fleet
    from hybridload.tasks.forecasting import BLOCK_TASKS, SERIES_TASKS

    where: dict[str, Any] = {"workers": job.workers, "cluster": job.cluster, "cache": job.cache}
    counts: dict[str, int] = {}
    with job.timed("forecast"):
        if isinstance(job.work, Fleet):
            harvest = run_fleet(job.work, SERIES_TASKS, **where)
            return harvest.run, harvest.log, dict(harvest.counts)
        outcomes = run_blocks(job.work, BLOCK_TASKS, counts=counts, **where)
    with job.timed("assemble", "Scoring"):
        return assemble(job.work, outcomes), tracebacks(outcomes), counts
