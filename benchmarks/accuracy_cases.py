"""The backtests behind the accuracy tables, ours and OpenSTEF's, each scored against the raw load."""

import json
import logging
import os
import subprocess
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks.grids import RTE_2009, read_grid
from hybridload import run_backtest
from hybridload.config import load_experiment
from hybridload.data.sun import place_of

MODELS = "ensemble,GBM,H2,GSARIMA"  # and so the ensemble's members
AT_TEN = {"issue_time": "10:00"}


@dataclass(frozen=True)
class Case:
    name: str
    grid: str
    start: str
    end: str
    metric: str = "MAPE"
    settings: dict[str, Any] = field(default_factory=dict)
    series: str = ""
    openstef_refit_days: int = 0  # none: OpenSTEF is not run
    preset: str = "best"


CASES = (
    Case("paper", "France to 2009", "2009-01-01", "2009-12-31", preset="paper"),
    Case("France 2009", "France to 2009", "2009-01-01", "2009-12-31"),
    Case("France 2009, 10:00", "France to 2009", "2009-01-01", "2009-12-31", settings=AT_TEN),
    Case("France 2019, 10:00", "France", "2019-01-01", "2019-12-31", settings=AT_TEN),
    Case("France, lockdown", "France", "2020-03-16", "2020-06-07", settings=AT_TEN),
    Case("England and Wales", "England and Wales", "2015-01-01", "2015-12-31"),
    Case("Victoria", "Victoria", "2014-01-01", "2014-12-31"),
    Case("GEFCom2014-E", "GEFCom2014-E", "2014-01-01", "2014-12-31"),
    Case("BigDEAL", "BigDEAL", "2018-01-01", "2018-10-31", settings=AT_TEN | {"weather": "forecast"}),
    Case(
        "city",
        "city",
        "2020-03-15",
        "2021-01-17",
        "MAE",
        {"issue_time": "08:00", "weather": "forecast"},
        "",
        28,
    ),
    Case("Devon", "Devon", "2019-01-01", "2019-12-31", "MAE", openstef_refit_days=91),
    *(Case(name, "Dutch 2020", "2020-12-15", "2021-01-25", "MAE", {}, name, 28) for name in ("P287", "P307")),
    *(
        Case(name, "Dutch 2021", "2021-10-01", "2021-10-30", "MAE", {}, name, 28)
        for name in ("HAL", "HFDP", "LLS", "OWD")
    ),
)


def ours(case: Case, folder: Path) -> pd.DataFrame:
    """The forecast table, with the raw `load`. Its attrs hold the ensemble's members and processor time."""
    logging.getLogger("hybridload").setLevel(logging.ERROR)
    frame, settings = _data(case, folder)
    if case.preset == "best":
        settings["models"] = MODELS
    began = time.process_time()
    run = run_backtest(frame, case.preset, **settings)
    models = run.description.models
    members = models["ensemble"].members if "ensemble" in models else []
    others = sum(facts.seconds for name, facts in models.items() if name not in (*members, "ensemble"))
    table = run.forecasts.merge(frame[["time", "load"]].drop_duplicates("time"), how="left")
    table.attrs = {"members": members, "seconds": time.process_time() - began - others}
    return table


def openstef(case: Case, folder: Path, python: Path, like: pd.DataFrame) -> pd.DataFrame:
    """OpenSTEF's forecasts from the origins of our table `like`, with the weather that we were given."""
    frame, settings = _data(case, folder)
    experiment, days = load_experiment("best", settings), like[like["model"] == "ensemble"]
    if experiment.weather == "forecast":
        frame = frame.filter(regex="^(time|load|.*_forecast)$")
        frame = frame.rename(columns=lambda name: name.removesuffix("_forecast"))
    table = frame.drop(columns="holiday", errors="ignore").merge(days[["time", "origin"]], how="left")
    zone = frame["time"].dt.tz
    latitude, longitude = place_of(experiment, frame.attrs, experiment.country, zone and str(zone))
    told = {
        "step": 1440 // (days["slot"].max() + 1),
        "hours": 24 if experiment.issue_time is None else 48 - experiment.issue_time.hour,
        "refit_days": case.openstef_refit_days,
        **{"country": experiment.country, "latitude": latitude, "longitude": longitude or 0.0},
    }
    with tempfile.TemporaryDirectory() as scratch:
        source, out = Path(scratch, "in.parquet"), Path(scratch, "out.parquet")
        table.assign(**{key: pd.to_datetime(table[key], utc=True) for key in ("time", "origin")}).to_parquet(
            source
        )
        command = [
            python,
            Path(__file__).with_name("openstef_model.py"),
            source,
            out,
            json.dumps(told, default=int),
        ]
        quiet = os.environ | {"OMP_NUM_THREADS": "1", "MLFLOW_DISABLE_TELEMETRY": "true"}
        printed = subprocess.run(command, env=quiet, stdout=subprocess.PIPE, text=True, check=True).stdout
        quantiles = pd.read_parquet(out).drop(columns="time").set_axis(days.index)
    theirs = days[["day", "slot", "load"]].join(quantiles).assign(model="OpenSTEF", forecast=quantiles["q50"])
    theirs.attrs = json.loads(printed.splitlines()[-1])
    return theirs


def _data(case: Case, folder: Path) -> tuple[pd.DataFrame, dict[str, Any]]:
    frame, settings = read_grid(folder, case.grid)
    if case.series:
        frame = frame[frame["series"] == case.series].drop(columns="series")
    if case.grid == "France to 2009":
        attrs, frame = frame.attrs, frame.merge(pd.read_parquet(folder / RTE_2009), how="left")
        frame.attrs = attrs
    return frame, settings | case.settings | {"start": case.start, "end": case.end}
