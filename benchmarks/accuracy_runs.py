"""The backtests behind the accuracy tables, ours and OpenSTEF's, each with the raw load beside it."""

import json
import logging
import os
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks.accuracy_cases import CONTEST, EVERY_MODEL, FEV_BENCH, FLEETS, PAPER, Case
from benchmarks.accuracy_windows import weekly_windows
from benchmarks.grids import CITY_CONTEST, RTE_2009, read_grid
from hybridload import read_data, run_backtest
from hybridload.config import load_experiment
from hybridload.data.sun import place_of

SHOWN_MODELS = "ensemble,GBM,H2,GSARIMA"  # and so the ensemble's members
WINDOWS_IN_A_ROW = 10
DAY = pd.Timedelta(days=1)


def ours(case: Case, folder: Path) -> pd.DataFrame:
    """The forecast table, with the raw `load`. Its attrs hold the ensemble's members and processor time."""
    logging.getLogger("hybridload").setLevel(logging.ERROR)
    frame, settings = read_case(case, folder)
    if case != PAPER:
        settings["models"] = SHOWN_MODELS if case in EVERY_MODEL else "ensemble"
    raw = raw_load(frame, settings.get("step_minutes"))
    began = time.process_time()
    if case.windows_from:
        windows = [_daily_windows(frame, settings, pd.Timestamp(first)) for first in case.windows_from]
        table = pd.concat(windows).merge(raw, how="left")
        table.attrs = {"seconds": time.process_time() - began}
        return table

    run = run_backtest(frame, "paper" if case == PAPER else "best", **settings)
    models = run.description.models
    members = models["ensemble"].members if "ensemble" in models else []
    table = run.forecasts.merge(raw, how="left")
    if case in FEV_BENCH:
        table = weekly_windows(table[table["model"] == "ensemble"], raw, case.start)
    if case in FLEETS:
        table = with_week_before(table, raw)
    table.attrs = {"members": members, "seconds": time.process_time() - began}
    return table


def read_case(case: Case, folder: Path) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The case's data, and the keywords of its backtest."""
    frame, settings = read_grid(folder, case.grid)
    attrs = frame.attrs
    if case.series:
        frame = frame[frame["series"] == case.series].drop(columns="series")
    if case.history_from:
        frame = frame[frame["time"] >= case.history_from]
    if case.grid == "France to 2009":
        frame = frame.merge(pd.read_parquet(folder / RTE_2009), how="left")
    if case == CONTEST:
        frame = pd.concat([frame, read_data(folder / CITY_CONTEST)], ignore_index=True)
    frame.attrs = attrs
    return frame, settings | case.settings | {"start": case.start, "end": case.end}


def raw_load(frame: pd.DataFrame, step_minutes: int | None) -> pd.DataFrame:
    """`time`, `load` and any `series` as the file has them, but averaged to a step if one is given."""
    keys = [name for name in ("series", "time") if name in frame]
    raw = frame[[*keys, "load"]].drop_duplicates(keys)
    if step_minutes is None:
        return raw
    steps = pd.Grouper(key="time", freq=f"{step_minutes}min")
    return raw.groupby([*keys[:-1], steps], observed=True)["load"].mean().reset_index()


def with_week_before(table: pd.DataFrame, raw: pd.DataFrame) -> pd.DataFrame:
    """A fleet's table, with the raw load at the same time on the clock a week earlier as `week_before`."""
    earlier = raw.assign(clock=raw["time"].dt.tz_localize(None) + 7 * DAY)
    earlier = earlier.groupby(["series", "clock"], as_index=False, observed=True).agg(
        week_before=("load", "mean")
    )
    return (
        table.assign(clock=table["time"].dt.tz_localize(None))
        .merge(earlier, how="left")
        .drop(columns="clock")
    )


def _daily_windows(frame: pd.DataFrame, settings: dict[str, Any], first: pd.Timestamp) -> pd.DataFrame:
    """The ensemble's forecasts of the 24 hours from `first`, and from that time on each of the next days.

    As in `forecast --at`, the rest of the day is an update, and the next day has that `issue_time`.
    """
    at = first.strftime("%H:%M")
    last = first + (WINDOWS_IN_A_ROW - 1) * DAY
    evenings = {"start": first.date(), "end": last.date(), "updates": [at]}
    next_days = {"start": (first + DAY).date(), "end": (last + DAY).date(), "issue_time": at}
    updated = run_backtest(frame, "best", **settings | evenings).forecasts
    ahead = run_backtest(frame, "best", **settings | next_days).forecasts
    table = pd.concat([updated[updated["horizon"] == 0], ahead[ahead["time"] < ahead["origin"] + DAY]])
    return table.loc[table["model"] == "ensemble", ["model", "origin", "time", "day", "slot", "forecast"]]


def openstef(case: Case, folder: Path, python: Path, like: pd.DataFrame) -> pd.DataFrame:
    """OpenSTEF's forecasts from the origins of our table `like`, with the weather that we were given."""
    frame, settings = read_case(case, folder)
    experiment = load_experiment("best", settings)
    days = like[like["model"] == "ensemble"]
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
        source = Path(scratch, "in.parquet")
        out = Path(scratch, "out.parquet")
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
