"""The forecast flow: the coming days' blocks in parallel, then a CSV file and its plot."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from prefect import flow, get_run_logger

from hybridload.backtest.assemble import assemble
from hybridload.backtest.plan import Plan
from hybridload.data.sources import read_frame
from hybridload.errors import HybridloadError
from hybridload.forecasting import Request, plan_forecast
from hybridload.runtime.deployed_runs import at_work
from hybridload.runtime.dispatch import run_blocks
from hybridload.runtime.notices import failure_told
from hybridload.runtime.sealed import Sealed
from hybridload.runtime.terminal import say
from hybridload.tasks.forecasting import BLOCK_TASKS
from hybridload.tasks.monitoring import check_forecast_inputs, keep_forecast
from hybridload.tasks.outputs import write_forecast
from hybridload.tracking.sources import open_experiment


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
        frame = read_frame(experiment)
        # A simulated grid does not follow the clock.
        wanted = None if day == "due" and frame.attrs.get("simulated") else day
        plan = plan_forecast(
            experiment, frame, Request(wanted, days, weather=tuple(map(Path, weather or ())))
        )
        _deliver(plan, Path(out), workers, cache=True)


@flow(name="forecast once", flow_run_name="{name}", validate_parameters=False, persist_result=False)
def forecast_once(name: str, plan: Sealed[Plan], out: Path, workers: int | None, cache: bool) -> None:
    """Make a forecast whose data is checked already. `out` is a CSV file or a folder."""
    _deliver(plan.value, out, workers, cache)


def _deliver(plan: Plan, out: Path, workers: int | None, cache: bool) -> None:
    plan = replace(plan, notes=[*check_forecast_inputs(Sealed(plan)), *plan.notes])
    for note in plan.notes:
        get_run_logger().warning("%s", note)
    run = assemble(plan, run_blocks(plan, BLOCK_TASKS, workers=workers, cache=cache))
    path = out if out.suffix.lower() == ".csv" else out / f"{run.info['test']['start']}.csv"
    if path != out:
        keep_forecast(Sealed(plan), Sealed(run), out)
    say(write_forecast(Sealed(plan), Sealed(run), path))
    if failures := run.info["failures"]:
        raise HybridloadError("\n".join([*failures.values(), f"{path} holds the other models' forecasts."]))
