"""DataFrames in and out, in this process, with neither Prefect nor MLflow."""

import datetime as dt
import logging
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd
import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, so that the thread limit reaches it)
from threadpoolctl import threadpool_limits

from hybridload import files, runs
from hybridload.backtest.assemble import run_plan
from hybridload.backtest.plan import Plan, make_plan
from hybridload.config import Experiment, load_experiment, revise
from hybridload.data import simulator
from hybridload.data.sources import read_frame
from hybridload.errors import InputError
from hybridload.forecasting import Request, issued, plan_forecast
from hybridload.runs import Run
from hybridload.storage import import_path_kept

Data: TypeAlias = Any  # a path, or a table of pandas, Polars or Arrow


@import_path_kept()
def run_backtest(data: Data | None = None, preset: str | Path = "demo", **settings: Any) -> Run:
    """Backtest on a tidy DataFrame, a file or a folder. Keywords are the keys of an experiment file."""
    return _run(make_plan(*_prepare(data, preset, settings)))


@import_path_kept()
def run_forecast(
    data: Data | None = None,
    preset: str | Path = "best",
    *,
    day: dt.date | str | None = None,
    days: int | None = None,
    weather_forecast: Data | None = None,
    with_quantiles: bool = True,
    **settings: Any,
) -> pd.DataFrame:
    """Forecast `days` days from `day`, by default the day after the load ends."""
    experiment, frame = _prepare(data, preset, settings)
    weather = Path(weather_forecast) if isinstance(weather_forecast, str) else weather_forecast
    request = Request(day, days, with_quantiles, () if weather is None else (weather,))
    plan = plan_forecast(experiment, frame, request)
    forecasts = issued(_run(plan))
    forecasts.attrs = {"notes": plan.notes, "simulated": plan.data["simulated"]}
    return forecasts


def read_data(path: str | Path, timezone: str | None = None) -> pd.DataFrame:
    """The tidy DataFrame of a tidy file, a publisher's file, or a folder of load and weather files."""
    return files.read_data(Path(path), timezone)


def simulate(
    first_year: int = 2005, last_year: int = 2009, step_minutes: int = 30, seed: int = 1
) -> pd.DataFrame:
    """The tidy DataFrame of a simulated, France-like grid."""
    chosen = {"first_year": first_year, "last_year": last_year, "step_minutes": step_minutes, "seed": seed}
    return simulator.simulate(load_experiment("demo", {"simulation": chosen}).simulation)


def simulate_archive(data: Data, issues_a_day: int = 4, days: int = 7, seed: int = 1) -> pd.DataFrame:
    """A simulated `weather_archive` for the data's weather, whose error grows with lead time."""
    if issues_a_day not in (1, 2, 3, 4, 6, 8, 12, 24) or not 1 <= days <= 31:
        raise InputError("issues_a_day must divide 24, and days lie between 1 and 31.")
    return simulator.simulate_archive(_prepare(data, "demo", {})[1], issues_a_day, days, seed)


def save_run(run: Run, folder: str | Path, overwrite: bool = False) -> Path:
    """Write the folder that `hybridload backtest` writes, and return the path of its report."""
    from hybridload.report import write_report

    folder = Path(folder).expanduser()
    if (folder / "run.json").exists() and not overwrite:
        raise InputError(f"{folder} already holds a run. Choose another folder, or pass overwrite=True.")
    runs.save_run(run, folder)
    return write_report(run, folder)


def load_run(folder: str | Path) -> Run:
    """Read a run's folder."""
    return runs.load_run(Path(folder).expanduser())


def _prepare(
    data: Data | None, preset: str | Path, settings: dict[str, Any]
) -> tuple[Experiment, pd.DataFrame]:
    if isinstance(data, str | Path):
        settings = {**settings, "data": data}
    experiment = load_experiment(preset, settings)
    if own := [name for name in settings.get("custom", ()) if name not in experiment.models]:
        experiment = revise(experiment, {"models": [*experiment.models, *own]})
    if data is None or isinstance(data, str | Path):
        return experiment, read_frame(experiment)
    return experiment, files.tidy_frame(data, experiment.timezone)


def _run(plan: Plan) -> Run:
    for note in plan.notes:
        logging.getLogger("hybridload").warning(note)
    # The matrices are small: more BLAS threads only slow them down.
    with threadpool_limits(1, "blas"):
        return run_plan(plan)
