"""Nights of a benchmark on simulated load, with no Prefect or MLflow, in the working directory."""

import datetime as dt
from collections import namedtuple
from functools import cache
from pathlib import Path

import pandas as pd

import hybridload
from hybridload.config import load_experiment
from hybridload.monitoring.issued import issued_folder, save_issued_forecast
from hybridload.runs.folders import fresh_folder
from hybridload.runs.run import save_run
from hybridload.tracking.benchmark_night import check_and_record_night

Backtest = namedtuple("Backtest", "run experiment folder")
SETTINGS = {"models": "naive", "last_days": 10, "schedule.max_data_age_hours": None}


@cache
def _grid():
    grid = hybridload.simulate(2009, 2009, 60)
    return grid.loc[grid["time"] >= "2009-08-01", ["time", "load", "temperature"]]


def load_before(day):
    return _grid()[_grid()["time"] < day].copy()


def fleet_before(**days):
    return pd.concat([load_before(day).assign(series=name) for name, day in days.items()], ignore_index=True)


def issue(load, **request):
    """Keep naive's forecast of the day after `load` as an issued forecast."""
    made = hybridload.run_forecast(load, models="naive", with_quantiles=False, **request)
    return save_issued_forecast(issued_folder(Path("runs/forecasts"), "benchmark"), made, pd.DataFrame())


@cache
def _backtest(content, **settings):
    return hybridload.run_backtest(preset="benchmark", **settings)


def backtest(load=None, data="load.parquet", harm=0.0, days_ago=0, **changes):
    """A saved run of `load`, its experiment and its folder. `harm` is added to every forecast, in MW."""
    if load is not None:
        load.to_parquet(data, index=False)
    settings = SETTINGS | {"data": str(Path(data).absolute())} | changes
    made = _backtest(Path(data).read_bytes(), **settings)
    forecasts = made.forecasts.assign(forecast=made.forecasts["forecast"] + harm)
    run = hybridload.Run(forecasts, dict(made.info), made.repairs)
    created = dt.datetime.now(dt.UTC) - dt.timedelta(days_ago)
    run.info["created"] = created.isoformat(timespec="seconds")
    folder = fresh_folder("benchmark")
    save_run(run, folder)
    (folder / "report.html").touch()  # drawing it would take longer than the night
    return Backtest(run, load_experiment("benchmark", settings), folder)


def night(*arguments, **settings):
    return check_and_record_night(*backtest(*arguments, **settings))


def checks_of(flags):
    return sorted(flag.check or flag.kind for flag in flags)
