"""Plan a forecast as the backtest plans its days, so that the two agree."""

import datetime as dt
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from hybridload.backtest.entrants import ENSEMBLE, list_entrants
from hybridload.backtest.plan import Plan, plan_rows, split_series
from hybridload.config import Experiment, revise
from hybridload.data.dataset import Dataset, build_dataset
from hybridload.errors import InputError
from hybridload.forecasting.origin import check_load, first_day
from hybridload.forecasting.weather import settle_weather, with_weather
from hybridload.models import registry
from hybridload.runs import Run

LEVELS = (0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95)


@dataclass(frozen=True)
class Request:
    """`day` is a date, "today", "tomorrow", "due" (the latest whose origin has passed) or None (the next)."""

    day: dt.date | str | None = None
    days: int | None = None  # None is the experiment's horizon
    quantiles: bool = True
    weather: tuple[Path, ...] = ()  # files of the weather forecast


def plan_forecast(experiment: Experiment, frame: pd.DataFrame, request: Request) -> Plan:
    """The backtest's plan for the requested days, once their load and weather are found fit for it."""
    name = frame.attrs.get("name", "the data")
    experiment, notes = _operational(experiment, request)
    datasets = _datasets(frame, experiment)
    day = first_day(request.day, datasets, experiment)
    for key, dataset in datasets.items():
        notes += check_load(dataset, day, experiment, f"{name} {key}".strip())

    last = day + dt.timedelta(experiment.horizon - 1)
    if request.weather or any(data.row(last) >= len(data.curves.days) for data in datasets.values()):
        frame = _reaching(with_weather(frame, request.weather, day, experiment), last)
        datasets = _datasets(frame, experiment)
    rows = {key: np.arange(data.row(day), data.row(last) + 1) for key, data in datasets.items()}

    entrants = list_entrants(experiment, experiment.models).values()
    if {"temperature", "temperature_forecast"} & set(frame) and any(
        "temperature" in entrant.spec.reads for entrant in entrants if entrant.spec.code
    ):
        settled, experiment, more = settle_weather(frame, datasets, rows, day, experiment)
        if settled is not frame:
            frame, datasets = settled, _datasets(settled, experiment)
        notes += more
    if "holiday" in frame and not any(data.country for data in datasets.values()):
        notes.append("Holidays come from the holiday column alone: check that it marks the days ahead.")
    plan = plan_rows(experiment, frame, datasets, rows)
    return replace(plan, notes=list(dict.fromkeys([*notes, *plan.notes])))


def issued(run: Run) -> pd.DataFrame:
    """The forecasts made at the first day's origin, the ensemble's first."""
    table = run.forecasts
    table = table[table["horizon"] == (table["day"] - table["day"].min()).dt.days + 1]
    table = table.sort_values("model", key=lambda models: models != ENSEMBLE, kind="stable")
    columns = table.filter(regex=r"^(series|model|day|slot|time|origin|horizon|forecast|q\d\d)$").columns
    return table[[*columns, "fallback"]].reset_index(drop=True)


def _operational(experiment: Experiment, request: Request) -> tuple[Experiment, list[str]]:
    """The experiment without the models that see the day they forecast."""
    days = experiment.horizon if request.days is None else request.days
    if not 1 <= days <= 28:
        raise InputError(f"A forecast covers 1 to 28 days, not {days}.")
    kinds = {name: registry.resolve(name, experiment)[1].kind for name in experiment.models}
    models = [name for name, kind in kinds.items() if kind == "day-ahead"]
    others = ", ".join(name for name in kinds if name not in models)
    if not models:
        raise InputError(f"{others} cannot forecast ahead: they need load from the day itself.")
    levels = (experiment.quantiles.levels or LEVELS) if request.quantiles else ()
    changes = {"models": models, "horizon": days, "quantiles.levels": levels}
    notes = [f"Left out, as they need load from the day itself: {others}."] if others else []
    return revise(experiment, changes), notes


def _datasets(frame: pd.DataFrame, experiment: Experiment) -> dict[str, Dataset]:
    return {key: build_dataset(part, experiment) for key, part in split_series(frame, experiment).items()}


def _reaching(frame: pd.DataFrame, day: dt.date) -> pd.DataFrame:
    """`frame` with an empty row on `day` in each series that ends earlier, to stretch its calendar."""
    keys = ["series"] if "series" in frame else []
    noon = pd.Timestamp(f"{day} 12:00", tz=frame["time"].dt.tz)
    ends = frame.drop_duplicates(keys, keep="last") if keys else frame.tail(1)
    empty = ends.loc[ends["time"] < noon, keys].assign(time=noon)
    longer = pd.concat([frame, empty]).sort_values([*keys, "time"], kind="stable", ignore_index=True)
    longer.attrs = frame.attrs
    return longer
