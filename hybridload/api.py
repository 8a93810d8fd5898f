"""DataFrames in and out, in this process, with neither Prefect nor MLflow."""

import datetime as dt
import logging
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import pandas as pd
import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, so that the thread limit reaches it)
from threadpoolctl import threadpool_limits

from hybridload import files
from hybridload.config import Experiment, load_experiment, revise
from hybridload.config.addresses import Address, as_source
from hybridload.data import simulator
from hybridload.data.sources import open_data, whole
from hybridload.engine.executor import Executor
from hybridload.engine.result import RunResult
from hybridload.errors import InputError
from hybridload.execution import execute, prepare_backtest
from hybridload.files.fleet_data import FleetData
from hybridload.forecasting import ForecastRequest, issued, make_forecast, open_forecast, prepare_forecast
from hybridload.forecasting.delivery import deliver
from hybridload.runs import run as runs
from hybridload.runs.run import Run
from hybridload.storage import import_path_kept

Job = TypeVar("Job")
Data: TypeAlias = Any  # a path, an address, or a table of pandas, Polars or Arrow


@import_path_kept()
def run_backtest(data: Data | None = None, preset: str | Path = "demo", **settings: Any) -> Run:
    """Backtest on a tidy DataFrame, a file or a folder. Keywords are the keys of an experiment file."""
    return _run(prepare_backtest(*_prepare(data, preset, settings)), execute).run


@import_path_kept()
def run_forecast(
    data: Data | None = None,
    preset: str | Path = "best",
    *,
    day: dt.date | str | None = None,
    days: int | None = None,
    at: dt.datetime | dt.time | str | None = None,
    weather_forecast: Data | None = None,
    with_quantiles: bool = True,
    **settings: Any,
) -> pd.DataFrame:
    """Forecast `days` days from `day`, by default the day after the load ends, and `deliver` them.

    With `at`, such as "now" or "2026-03-01 12:00", the first of the days is the rest of that one.
    """
    weather = _source(weather_forecast) if _is_source(weather_forecast) else weather_forecast
    request = ForecastRequest(day, days, with_quantiles, () if weather is None else (weather,), at=at)
    job = open_forecast(_experiment(data, preset, settings), request, None if _is_source(data) else data)
    result = _run(job, make_forecast)
    forecasts = _table_of(result.run)
    forecasts.attrs["notes"] = [*forecasts.attrs["notes"], *deliver(result, job.experiment)]
    return forecasts


def forecast_without_delivery(
    experiment: Experiment, data: pd.DataFrame | FleetData, request: ForecastRequest
) -> pd.DataFrame:
    """`run_forecast` on open data, with no delivery. Registered models forecast through this."""
    # As in a schedule, the settings are a backtest's too, and those need no note.
    return _table_of(
        _run(prepare_forecast(experiment, data, request), partial(make_forecast, scheduled=True)).run
    )


def _table_of(run: Run) -> pd.DataFrame:
    forecasts = issued(run)
    description = run.description
    forecasts.attrs = {"notes": description.notes, "simulated": description.data.simulated}
    if failures := description.failure_lines():
        forecasts.attrs["failures"] = failures
    return forecasts


def read_data(
    path: str | Path | dict[str, str], timezone: str | None = None, query: str | None = None
) -> pd.DataFrame:
    """The tidy DataFrame of a file, a folder of files, an address, or a database's `query`."""
    return files.read_data(_source({"url": path, "query": query} if query else path), timezone)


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
    return simulator.simulate_archive(whole(*_prepare(data, "demo", {})), issues_a_day, days, seed)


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
) -> tuple[Experiment, pd.DataFrame | FleetData]:
    experiment = _experiment(data, preset, settings)
    return experiment, open_data(experiment, None if _is_source(data) else data)


def _experiment(data: Data | None, preset: str | Path, settings: dict[str, Any]) -> Experiment:
    if _is_source(data):
        settings = {**settings, "data": data}
    experiment = load_experiment(preset, settings)
    if own := [name for name in settings.get("custom", ()) if name not in experiment.models]:
        experiment = revise(experiment, {"models": [*experiment.models, *own]})
    return experiment


def _is_source(data: Data | None) -> bool:
    return isinstance(data, str | Path) or (isinstance(data, dict) and "url" in data)


def _source(given: Any) -> Path | Address:
    try:
        return as_source(given)
    except ValueError as error:
        raise InputError(f"{error}.") from None


def _run(job: Job, how: Callable[[Job, Executor], RunResult]) -> RunResult:
    """With one series, a model that fails raises. In a fleet, what fails is logged and named in the run."""
    # The matrices are small: more BLAS threads only slow them down.
    with threadpool_limits(1, "blas"):
        result = how(job, Executor(raise_errors=True))
    description = result.run.description
    for note in (*description.failure_lines(), *description.notes):
        logging.getLogger("hybridload").warning(note)
    return result
