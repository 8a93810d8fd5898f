"""The Prefect tasks that store a finished run."""

from pathlib import Path
from typing import TYPE_CHECKING

from prefect import task
from prefect.cache_policies import NO_CACHE

from hybridload.runs import Run, save_run
from hybridload.tasks.blocks import Sealed

if TYPE_CHECKING:
    from hybridload.tracking import Tracker


@task(task_run_name="save forecasts", cache_policy=NO_CACHE, persist_result=False)
def save_forecasts(run: Sealed[Run], folder: Path) -> None:
    save_run(run.value, folder)


@task(task_run_name="write report", cache_policy=NO_CACHE, persist_result=False)
def write_run_report(run: Sealed[Run], folder: Path) -> None:
    from hybridload.report import write_report

    write_report(run.value, folder)


@task(task_run_name="log to MLflow", cache_policy=NO_CACHE, persist_result=False)
def log_to_mlflow(tracker: "Sealed[Tracker]", run: Sealed[Run], folder: Path) -> str:
    return tracker.value.log_run(run.value, folder)
