"""The forecast flow: the coming days' blocks in parallel, then a CSV file and its plot."""

from pathlib import Path
from typing import Any

from prefect import flow, get_run_logger, task
from prefect.cache_policies import NO_CACHE

from hybridload.backtest.assemble import assemble
from hybridload.backtest.plan import Plan
from hybridload.config import load_experiment
from hybridload.data.dataset import read_frame
from hybridload.errors import HybridloadError
from hybridload.forecasting import Request, issued, plan_forecast
from hybridload.forecasting.page import daily_summary, write_forecast_page
from hybridload.runs import Run
from hybridload.runtime.dispatch import run_blocks
from hybridload.scores.csv import write_csv
from hybridload.tasks.blocks import Sealed


@flow(name="forecast", flow_run_name="forecast {day}", persist_result=False)
def forecast(
    preset: str = "best",
    overrides: dict[str, Any] | None = None,
    out: str = "forecasts",
    day: str | None = "due",
    days: int | None = None,
    weather: list[str] | None = None,
    workers: int | None = None,
) -> None:
    """Re-read the data and write DAY.csv and DAY.html into the folder `out`. Stale load fails the run."""
    experiment = load_experiment(preset, overrides)
    frame = read_frame(experiment)
    # A simulated grid does not follow the clock.
    wanted = None if day == "due" and frame.attrs.get("simulated") else day
    plan = plan_forecast(experiment, frame, Request(wanted, days, weather=tuple(map(Path, weather or ()))))
    _deliver(plan, Path(out), workers, cache=True)


@flow(name="forecast once", flow_run_name="{name}", validate_parameters=False, persist_result=False)
def forecast_once(name: str, plan: Sealed[Plan], out: Path, workers: int | None, cache: bool) -> None:
    """Make a forecast whose data is checked already. `out` is a CSV file or a folder."""
    _deliver(plan.value, out, workers, cache)


def _deliver(plan: Plan, out: Path, workers: int | None, cache: bool) -> None:
    for note in plan.notes:
        get_run_logger().warning("%s", note)
    run = assemble(plan, run_blocks(plan, workers=workers, cache=cache))
    path = out if out.suffix.lower() == ".csv" else out / f"{run.info['test']['start']}.csv"
    write_forecast(Sealed(plan), Sealed(run), path)
    if failures := run.info["failures"]:
        raise HybridloadError("\n".join([*failures.values(), f"{path} holds the other models' forecasts."]))


@task(task_run_name="write forecast", cache_policy=NO_CACHE, persist_result=False)
def write_forecast(plan: Sealed[Plan], run: Sealed[Run], path: Path) -> None:
    forecasts, data = issued(run.value), plan.value.data
    write_csv(forecasts.assign(simulated=True) if data["simulated"] else forecasts, path)
    plot = write_forecast_page(plan.value, forecasts, path.with_suffix(".html"))
    label = " (simulated)" if data["simulated"] and "simulated" not in data["name"].lower() else ""
    heading = f"{data['name']}{label}, from load up to {forecasts['origin'].max():%Y-%m-%d %H:%M}"
    table = daily_summary(forecasts).to_string(index=False)
    parts = [heading, table, "\n".join(plan.value.notes), f"Forecast:  {path}\nPlot:      {plot}"]
    print("\n\n".join(filter(None, parts)))
