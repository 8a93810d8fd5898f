"""Plan a forecast as the backtest plans its days, so that the two agree."""

import datetime as dt
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from hybridload.backtest.plan import Plan, Tables, build_datasets, plan_rows
from hybridload.backtest.variants import ENSEMBLE, list_variants
from hybridload.config import Experiment, revise
from hybridload.data.sources import read_weather_archive
from hybridload.errors import InputError
from hybridload.forecasting.origin import check_load, first_day
from hybridload.forecasting.weather import (
    has_only_forecasts,
    known_by,
    origin_time,
    settle_inputs,
    with_weather,
)
from hybridload.inputs import FORECAST
from hybridload.models import registry
from hybridload.runs.run import Run

LEVELS = (0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95)


@dataclass(frozen=True)
class Request:
    """`day` is a date, "today", "tomorrow", "due" (the latest whose origin has passed) or None (the next)."""

    day: dt.date | str | None = None
    days: int | None = None  # None is the experiment's horizon
    quantiles: bool = True
    weather: tuple[Any, ...] = ()  # files or tables of the weather forecast


def plan_forecast(
    experiment: Experiment, frame: pd.DataFrame, request: Request, outside: Tables | None = None
) -> Plan:
    """The backtest's plan for the requested days, once their load and weather are found fit for it.

    A series of a fleet comes with its `outside` forecasts and its day, and may be too new for the models.
    """
    name, in_fleet = frame.attrs.get("name", "the data"), outside is not None
    experiment, notes = operational(experiment, request)
    experiment = experiment if in_fleet else experiment.model_copy(update={"totals": {}})
    archive = read_weather_archive(experiment, frame)
    datasets = {} if in_fleet else build_datasets(frame, experiment, None)
    day = first_day(request.day, datasets, experiment)
    for key, dataset in datasets.items():
        notes += check_load(dataset, day, experiment, f"{name} {key}".strip())

    last = day + dt.timedelta(experiment.horizon - 1)
    frame = known_by(frame, origin_time(frame, day, experiment))
    frame = _reaching(with_weather(frame, request.weather, day, experiment), last)
    if request.weather and archive is not None:
        archive = _overruled(archive, frame, day)
    datasets = build_datasets(frame, experiment, archive)
    for key, dataset in datasets.items() if in_fleet else ():
        notes += check_load(dataset, day, experiment, f"{name} {key}", in_fleet)
    rows = {key: np.arange(data.row(day), data.row(last) + 1) for key, data in datasets.items()}

    if any(
        set(e.spec.reads) - {"operator_forecast"}
        for e in list_variants(experiment, experiment.models).values()
        if e.spec.code
    ):
        if has_only_forecasts(frame, datasets, rows, experiment):
            experiment = revise(experiment, {"weather": "forecast"})
            archive = read_weather_archive(experiment, frame)
            datasets = build_datasets(frame, experiment, archive)
            notes.append("The weather comes from its forecasts, as in a backtest with weather=forecast.")
        settled, more = settle_inputs(frame, datasets, rows, experiment)
        if settled is not frame:
            frame, datasets = settled, build_datasets(settled, experiment, archive)
        notes += more
    if "holiday" in frame and not any(data.country for data in datasets.values()):
        notes.append("Holidays come from the holiday column alone: check that it marks the days ahead.")
    plan = plan_rows(experiment, frame, datasets, rows, archive=archive, tables=outside)
    return replace(plan, notes=list(dict.fromkeys([*notes, *plan.notes])), scored=False)


def issued(run: Run) -> pd.DataFrame:
    """The forecasts made at the first day's origin, the ensemble's first."""
    table = run.forecasts
    table = table[table["horizon"] == (table["day"] - table["day"].min()).dt.days + 1]
    table = table.sort_values("model", key=lambda models: models != ENSEMBLE, kind="stable")
    columns = table.filter(regex=r"^(series|model|day|slot|time|origin|horizon|forecast|q\d\d)$").columns
    return table[[*columns, "fallback"]].reset_index(drop=True)


def operational(experiment: Experiment, request: Request) -> tuple[Experiment, list[str]]:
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
    changes = {"models": models, "horizon": days, "quantiles.levels": levels, "weather_cost": False}
    notes = [f"Left out, as they need load from the day itself: {others}."] if others else []
    return revise(experiment, changes), notes


def _overruled(archive: pd.DataFrame, frame: pd.DataFrame, day: dt.date) -> pd.DataFrame:
    """The archive without what the data's own forecast columns give from `day` on."""
    given = frame[frame["time"].dt.tz_localize(None) >= pd.Timestamp(day)]
    ahead = archive["time"].dt.tz_localize(None) >= pd.Timestamp(day)
    names = [name for name in archive if given.get(name + FORECAST, pd.Series()).notna().any()]
    return archive.assign(**{name: archive[name].mask(ahead) for name in names})


def _reaching(frame: pd.DataFrame, day: dt.date) -> pd.DataFrame:
    """`frame` with an empty row on `day` in each series that ends earlier, to stretch its calendar."""
    keys = ["series"] if "series" in frame else []
    noon = pd.Timestamp(f"{day} 12:00", tz=frame["time"].dt.tz)
    ends = frame.drop_duplicates(keys, keep="last") if keys else frame.tail(1)
    empty = ends.loc[ends["time"] < noon, keys].assign(time=noon)
    if empty.empty:
        return frame
    longer = pd.concat([frame, empty]).sort_values([*keys, "time"], kind="stable", ignore_index=True)
    longer.attrs = frame.attrs
    return longer
