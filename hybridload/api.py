"""DataFrames in and out, in this process, with neither Prefect nor MLflow."""

import datetime as dt
import logging
import tempfile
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
from hybridload.data.dataset import read_frame
from hybridload.errors import InputError
from hybridload.forecasting import Request, issued, plan_forecast
from hybridload.runs import Run

Data: TypeAlias = pd.DataFrame | str | Path


def run_backtest(data: Data | None = None, preset: str | Path = "demo", **settings: Any) -> Run:
    """Backtest on a tidy DataFrame, a file or a folder. Keywords are the keys of an experiment file."""
    return _run(make_plan(*_prepare(data, preset, settings)))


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
    with tempfile.TemporaryDirectory() as folder:
        if isinstance(weather_forecast, pd.DataFrame):
            # Through a file, so that its columns, units and zone are read as the command line reads them.
            path = Path(folder) / "weather_forecast.parquet"
            timed = isinstance(weather_forecast.index, pd.DatetimeIndex) and "time" not in weather_forecast
            (weather_forecast.reset_index(names="time") if timed else weather_forecast).to_parquet(
                path, index=False
            )
            weather_forecast = path
        weather = () if weather_forecast is None else (Path(weather_forecast),)
        plan = plan_forecast(experiment, frame, Request(day, days, with_quantiles, weather))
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
    if not isinstance(data, Data | None):
        raise InputError(f"data must be a DataFrame or a path, not {type(data).__name__}.")
    if isinstance(data, str | Path):
        settings = {**settings, "data": data}
    experiment = load_experiment(preset, settings)
    if own := [name for name in settings.get("custom", ()) if name not in experiment.models]:
        experiment = revise(experiment, {"models": [*experiment.models, *own]})
    if isinstance(data, pd.DataFrame):
        return experiment, files.tidy_frame(data, experiment.timezone)
    return experiment, read_frame(experiment)


def _run(plan: Plan) -> Run:
    for note in plan.notes:
        logging.getLogger("hybridload").warning(note)
    # The matrices are small: more BLAS threads only slow them down.
    with threadpool_limits(1, "blas"):
        return run_plan(plan)
