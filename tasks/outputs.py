"""The Prefect tasks that store a finished run."""

from pathlib import Path

from prefect import task
from prefect.cache_policies import NO_CACHE

from hybridload.config import Experiment
from hybridload.engine.result import RunResult
from hybridload.errors import HybridloadError
from hybridload.forecasting.delivery import deliver, needs_champion
from hybridload.report import write_report
from hybridload.runs.run import Run
from hybridload.runtime.saving import save_backtest, save_forecast
from hybridload.runtime.workers import Worker, WorkerLost
from hybridload.tracking.in_worker import find_champion, log_folder


@task(task_run_name="save forecasts", cache_policy=NO_CACHE, persist_result=False)
def save_forecasts(result: RunResult, folder: Path) -> None:
    save_backtest(result, folder)


@task(task_run_name="write report", cache_policy=NO_CACHE, persist_result=False)
def write_run_report(run: Run, folder: Path) -> None:
    write_report(run, folder)


@task(task_run_name="log to MLflow", cache_policy=NO_CACHE, persist_result=False)
def log_to_mlflow(worker: Worker, folder: Path) -> str:
    try:
        return worker.call(log_folder, folder.resolve())
    except WorkerLost as error:
        raise WorkerLost(f"Cannot log to MLflow: {error}.") from error


@task(task_run_name="write forecast", cache_policy=NO_CACHE, persist_result=False)
def write_forecast(result: RunResult, path: Path) -> str:
    return save_forecast(result, path)


@task(task_run_name="deliver", cache_policy=NO_CACHE, persist_result=False)
def deliver_forecast(result: RunResult, experiment: Experiment, worker: Worker) -> list[str]:
    """Returns a line on each delivery. The forecast goes out even while MLflow is down."""
    champion = None
    lines = []
    if needs_champion(result.run, experiment):
        try:
            champion = worker.call(find_champion, experiment.name)
        except HybridloadError as error:
            lines.append(f"warning: It is not known whether a champion was promoted. {error}")
    return [*lines, *deliver(result, experiment, champion)]
