"""The forecast flow: the coming days' blocks in parallel, then a CSV file and its plot."""

from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from prefect import flow, get_run_logger

from hybridload.cache.blocks import BlockCache
from hybridload.config.addresses import as_source
from hybridload.errors import HybridloadError
from hybridload.forecasting import ForecastRequest, PlannedForecast, make_forecast, open_forecast
from hybridload.forecasting.delivery import check_not_an_input, update_suffix
from hybridload.monitoring.flags import first_lines
from hybridload.runtime.deployed_runs import at_work
from hybridload.runtime.local_executor import LocalExecutor
from hybridload.runtime.notifications import failure_told
from hybridload.runtime.saving import copy_to_latest, filed_name, own_folder, unscored_notes
from hybridload.runtime.terminal import say
from hybridload.runtime.workers import Worker, worker_count
from hybridload.tasks.arguments import opaque
from hybridload.tasks.forecasting import forecast_task, log_cache_use
from hybridload.tasks.monitoring import keep_forecast
from hybridload.tasks.outputs import deliver_forecast, write_forecast
from hybridload.tracking.experiment_sources import open_experiment


@flow(name="forecast", flow_run_name="forecast {day}", persist_result=False)
def forecast(
    preset: str = "best",
    overrides: dict[str, Any] | None = None,
    out: str = "forecasts",
    day: str | None = "due",
    days: int | None = None,
    weather: list[str] | None = None,
    workers: int | None = None,
    directory: str | None = None,
) -> None:
    """Re-read the data, write DAY.csv and DAY.html into the folder `out`, and deliver the forecast.

    Stale load fails the run. Without `weather`, it is the experiment's `schedule.forecast_weather`.
    """
    with at_work(directory), failure_told("forecast", preset, overrides):
        experiment = open_experiment(preset, overrides)
        request = ForecastRequest(day, days, weather=tuple(map(as_source, weather or ())))
        job = open_forecast(experiment, request, scheduled=True)
        _make_and_save(job, Path(out), workers, cache=True, scheduled=True)


@flow(name="update", flow_run_name="update {at}", persist_result=False)
def update(
    preset: str = "best",
    overrides: dict[str, Any] | None = None,
    out: str = "forecasts",
    at: str = "due",
    days: int | None = None,
    weather: list[str] | None = None,
    workers: int | None = None,
    directory: str | None = None,
) -> None:
    """As `forecast`, for the rest of the day from `at`: by default, the latest of `updates`."""
    with at_work(directory), failure_told("update", preset, overrides):
        experiment = open_experiment(preset, overrides)
        request = ForecastRequest(days=days, weather=tuple(map(as_source, weather or ())), at=at)
        job = open_forecast(experiment, request, scheduled=True)
        _make_and_save(job, Path(out), workers, cache=True, scheduled=True)


def forecast_once(job: PlannedForecast, out: Path, workers: int | None, cache: bool) -> None:
    """Run a flow for a forecast whose data is checked already. `out` is a CSV file or a folder."""

    # Prefect records a flow's arguments, so the data is not one of them.
    @flow(name="forecast once", flow_run_name="{name}", persist_result=False)
    def once(name: str) -> None:
        _make_and_save(job, out, workers, cache, scheduled=False)

    once(job.experiment.name)


def _make_and_save(
    job: PlannedForecast, out: Path, workers: int | None, cache: bool, scheduled: bool
) -> None:
    with ExitStack() as stack:
        processes = [stack.enter_context(closing(Worker())) for _ in range(worker_count(workers))]
        with LocalExecutor(forecast_task, processes) as executor:
            result = make_forecast(job, executor, BlockCache() if cache else None, scheduled)
        log_cache_use(result.cache_use)
        description = result.run.description
        is_folder = out.suffix.lower() != ".csv"
        path = out
        if is_folder:
            name = filed_name(result, out)
            path = own_folder(out, name) / f"{description.test.start}{update_suffix(job.experiment)}.csv"
            if path.exists():
                check_not_an_input(path, str(path), job.experiment, ())
        for note in result.run.description.notes:
            get_run_logger().warning("%s", note)
        say(write_forecast(opaque(result), path))
        if is_folder:
            copy_to_latest(path)
        if job.experiment.deliver:
            say("Delivering it.")
            lines = deliver_forecast(opaque(result), opaque(job.experiment), opaque(processes[0]))
            for line in [*lines, *unscored_notes(job.experiment, out)]:
                get_run_logger().info("%s", line)
                say(line)
    # Only a forecast that has gone out counts as issued.
    if is_folder:
        keep_forecast(opaque(result), out, name)
    if failures := description.failure_lines():
        raise HybridloadError("\n".join([*first_lines(failures), f"{path} holds the other forecasts."]))
