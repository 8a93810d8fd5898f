"""The forecast flow: the coming days' blocks in parallel, then a CSV file and its plot."""

from functools import partial
from pathlib import Path
from typing import Any

from prefect import flow, get_run_logger

from hybridload.backtest.assemble import assemble
from hybridload.backtest.plan import Plan
from hybridload.data.sources import open_data
from hybridload.errors import HybridloadError
from hybridload.fleets.fleet import Fleet
from hybridload.forecasting import Request, prepare_forecast
from hybridload.monitoring.flags import first_lines
from hybridload.runs.run import failure_lines
from hybridload.runtime.deployed_runs import at_work
from hybridload.runtime.dispatch import run_blocks
from hybridload.runtime.fleets import run_fleet
from hybridload.runtime.issuing import watch
from hybridload.runtime.notices import failure_told
from hybridload.runtime.sealed import Sealed
from hybridload.runtime.terminal import say
from hybridload.tasks.forecasting import BLOCK_TASKS, SERIES_TASKS
from hybridload.tasks.monitoring import check_forecast_inputs, keep_forecast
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
        request = Request(wanted, days, weather=tuple(map(Path, weather or ())))
        _deliver(prepare_forecast(experiment, data, request), Path(out), workers, cache=True)


@flow(name="forecast once", flow_run_name="{name}", validate_parameters=False, persist_result=False)
def forecast_once(name: str, plan: Sealed[Plan | Fleet], out: Path, workers: int | None, cache: bool) -> None:
    """Make a forecast whose data is checked already. `out` is a CSV file or a folder."""
    _deliver(plan.value, out, workers, cache)


def _deliver(work: Plan | Fleet, out: Path, workers: int | None, cache: bool) -> None:
    is_folder = out.suffix.lower() != ".csv"
    if isinstance(work, Fleet):
        work.watcher = partial(watch, fleet=len(work.names))
        harvest = run_fleet(work, SERIES_TASKS, workers=workers, cache=cache)
        run, seen = harvest.run, {name: harvest.seen[name] for name in harvest.run.info["data"]["series"]}
    else:
        seen = check_forecast_inputs(Sealed(work)).value
        run = assemble(work, run_blocks(work, BLOCK_TASKS, workers=workers, cache=cache))
    run.info["notes"][:0] = first_lines([text for each in seen.values() for text in each.warnings])
    if is_folder:
        keep_forecast(Sealed(seen), Sealed(run), out)
    for note in run.info["notes"]:
        get_run_logger().warning("%s", note)
    path = out / f"{run.info['test']['start']}.csv" if is_folder else out
    say(write_forecast(Sealed(run), Sealed({series: each.recent for series, each in seen.items()}), path))
    if failures := failure_lines(run.info):
        raise HybridloadError("\n".join([*first_lines(failures), f"{path} holds the other forecasts."]))
