"""The forecast flow: the coming days' blocks in parallel, then a CSV file and its plot."""

from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from prefect import flow, get_run_logger

from hybridload.backtest.plan import Plan
from hybridload.cache.blocks import BlockCache
from hybridload.data.sources import open_data
from hybridload.errors import HybridloadError
from hybridload.fleets.fleet import Fleet
from hybridload.forecasting import ForecastRequest, make_forecast, prepare_forecast
from hybridload.monitoring.flags import first_lines
from hybridload.runtime.deployed_runs import at_work
from hybridload.runtime.local_executor import LocalExecutor
from hybridload.runtime.notifications import failure_told
from hybridload.runtime.terminal import say
from hybridload.runtime.workers import Worker, worker_count
from hybridload.tasks.arguments import opaque
from hybridload.tasks.forecasting import forecast_task, log_cache_use
from hybridload.tasks.monitoring import keep_forecast
from hybridload.tasks.outputs import write_forecast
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
    """Re-read the data and write DAY.csv and DAY.html into the folder `out`. Stale load fails the run."""
    with at_work(directory), failure_told("forecast", preset):
        experiment = open_experiment(preset, overrides)
        data = open_data(experiment)
        # A simulated grid does not follow the clock.
        wanted = None if day == "due" and data.attrs.get("simulated") else day
        request = ForecastRequest(wanted, days, weather=tuple(map(Path, weather or ())))
        _make_and_save(prepare_forecast(experiment, data, request), Path(out), workers, cache=True)


def forecast_once(job: Plan | Fleet, out: Path, workers: int | None, cache: bool) -> None:
    """Run a flow for a forecast whose data is checked already. `out` is a CSV file or a folder."""

    # Prefect records a flow's arguments, so the data is not one of them.
    @flow(name="forecast once", flow_run_name="{name}", persist_result=False)
    def once(name: str) -> None:
        _make_and_save(job, out, workers, cache)

    once(job.experiment.name)


def _make_and_save(job: Plan | Fleet, out: Path, workers: int | None, cache: bool) -> None:
    with ExitStack() as stack:
        processes = [stack.enter_context(closing(Worker())) for _ in range(worker_count(workers))]
        executor = stack.enter_context(LocalExecutor(forecast_task, processes))
        result = make_forecast(job, executor, BlockCache() if cache else None)
    log_cache_use(result.cache_use)
    description = result.run.description
    path = out
    if out.suffix.lower() != ".csv":
        keep_forecast(opaque(result), out)
        path = out / f"{description.test.start}.csv"
    for note in description.notes:
        get_run_logger().warning("%s", note)
    say(write_forecast(opaque(result), path))
    if failures := description.failure_lines():
        raise HybridloadError("\n".join([*first_lines(failures), f"{path} holds the other forecasts."]))
