"""Run a backtest. The services start while the data loads, and bad input is refused before any is awaited."""

from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from hybridload.errors import HybridloadError
from hybridload.run_folders import claim
from hybridload.runtime.job import Job, RunKept
from hybridload.runtime.orchestrator import Orchestrator
from hybridload.runtime.workers import Worker, worker_count

if TYPE_CHECKING:
    from hybridload.config import Experiment
    from hybridload.runs import Run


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

    Models that failed are named in `run.info["failures"]`. Where a service fails after the forecasts
    were saved, `RunKept` is raised, and carries the run.
    """
    job = Job(Path(out), cluster, cache)
    with ExitStack() as stack:
        stack.enter_context(claim(job.out, overwrite))
        orchestrator = stack.enter_context(Orchestrator())
        with job.timed("load_data"):
            from hybridload.backtest.code_digest import model_module
            from hybridload.backtest.plan import make_plan
            from hybridload.models.registry import resolve

            modules = [model_module(resolve(model, experiment)[1]) for model in experiment.models]
            for _ in range(0 if cluster else worker_count(workers)):
                job.workers.append(Worker(modules))
                stack.callback(job.workers[-1].close)
            job.plan = make_plan(experiment)
        try:
            with ExitStack() as connection:
                with job.timed("start_services"):
                    from hybridload.flows.backtest_flow import start_flow

                    job.open_tracker()
                    connection.enter_context(orchestrator.connected())
                return start_flow(job)
        except HybridloadError as error:
            if job.saved and not isinstance(error, RunKept):
                raise RunKept(str(error), job.saved, job.out) from error
            raise
