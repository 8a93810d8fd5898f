"""The Prefect tasks that store a finished run."""

from pathlib import Path

import pandas as pd
from prefect import task
from prefect.cache_policies import NO_CACHE

from hybridload.report import write_report
from hybridload.runs.run import Run
from hybridload.runtime.delivery import deliver_forecast, save_backtest
from hybridload.runtime.sealed import Sealed
from hybridload.tracking import Tracker


@task(task_run_name="save forecasts", cache_policy=NO_CACHE, persist_result=False)
def save_forecasts(run: Sealed[Run], log: Sealed[list[str]], folder: Path, cached: bool) -> None:
    save_backtest(run.value, log.value, folder, cached)


@task(task_run_name="write report", cache_policy=NO_CACHE, persist_result=False)
def write_run_report(run: Sealed[Run], folder: Path) -> None:
    write_report(run.value, folder)


@task(task_run_name="log to MLflow", cache_policy=NO_CACHE, persist_result=False)
def log_to_mlflow(tracker: Sealed[Tracker], run: Sealed[Run], folder: Path) -> str:
    return tracker.value.log_run(run.value, folder)


@task(task_run_name="write forecast", cache_policy=NO_CACHE, persist_result=False)
def write_forecast(run: Sealed[Run], recent: Sealed[dict[str, pd.DataFrame]], path: Path) -> str:
    return deliver_forecast(run.value, recent.value, path)
