"""The backtest flow: blocks in parallel, then the run's folder, its report and MLflow."""

from concurrent.futures import wait
from contextlib import suppress
from pathlib import Path
from typing import Any

from prefect import flow, get_run_logger

from hybridload.backtest.assemble import Outcome, assemble
from hybridload.backtest.blocks import ModelError
from hybridload.errors import HybridloadError
from hybridload.run_folders import replacing
from hybridload.runs import Run, save_info
from hybridload.runtime.dispatch import run_blocks
from hybridload.runtime.job import Job, RunKept
from hybridload.storage import atomic
from hybridload.tasks.blocks import Sealed
from hybridload.tasks.outputs import log_to_mlflow, save_forecasts, write_run_report


class _ModelsFailed(Exception):
    """Marks the flow run as failed, although the other models' run is whole."""


def start_flow(job: Job) -> Run:
    experiment = job.plan.experiment
    with suppress(_ModelsFailed):
        backtest(experiment.name, experiment.model_dump(mode="json", exclude_defaults=True), job)
    assert job.saved
    return job.saved


@flow(name="backtest", flow_run_name="{name}", validate_parameters=False, persist_result=False)
def backtest(name: str, settings: dict[str, Any], job: Job) -> None:
    """A rolling backtest of load forecasts."""
    counts: dict[str, int] = {}
    with job.timed("forecast"):
        outcomes = run_blocks(
            job.plan, workers=job.workers, cluster=job.cluster, cache=job.cache, counts=counts
        )
    get_run_logger().info("%(computed)d blocks computed, %(cached)d from the cache.", counts)
    with job.timed("assemble"):
        run = assemble(job.plan, outcomes)
    run.info["blocks"] = counts | ({} if job.cluster else {"workers": len(job.workers)})

    with replacing(job.out):
        with job.timed("save"):
            run.info["timings"] |= job.timings()
            try:
                _save_failures(outcomes, job.out)
                save_forecasts(Sealed(run), job.out)
            except HybridloadError as error:
                kept = "; it reuses the blocks that reached the cache" if job.cache else ""
                raise HybridloadError(
                    f"{error} Make room or choose another --out, and run again{kept}."
                ) from error
            job.saved = run
        with job.timed("report"):
            wait([job.tracker])
            write_run_report(Sealed(run), job.out)
        unlogged = None
        try:
            with job.timed("track"):
                run.info["mlflow_run_id"] = log_to_mlflow(Sealed(job.tracker.result()), Sealed(run), job.out)
        except HybridloadError as error:
            unlogged = error
        run.info["timings"] |= job.timings()
        save_info(run, job.out)
    if unlogged:
        raise RunKept(str(unlogged), run, job.out)
    if run.info["failures"]:
        raise _ModelsFailed("\n".join(run.info["failures"].values()))


def _save_failures(outcomes: list[Outcome], folder: Path) -> None:
    """Each failed block's message and traceback, for the model's author."""
    if errors := [outcome for outcome in outcomes if isinstance(outcome, ModelError)]:
        lines = [line for error in errors for line in (str(error), *getattr(error, "__notes__", ()))]
        with atomic(folder / "failures.log") as path:
            path.write_text("\n".join(lines) + "\n", encoding="utf-8")
