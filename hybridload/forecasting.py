"""Forecast the coming days: a backtest of days whose load is not known yet."""

import datetime as dt
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from hybridload.backtest.blocks import MIN_HISTORY_DAYS
from hybridload.backtest.entrants import ENSEMBLE
from hybridload.backtest.plan import Plan, plan_rows, split_series
from hybridload.backtest.timeline import known_values
from hybridload.config import Experiment, revise
from hybridload.data.cleaning import Fault, clean_weather
from hybridload.data.dataset import Dataset, build_dataset
from hybridload.errors import InputError
from hybridload.files import attach_weather
from hybridload.files.clock import zone_named
from hybridload.files.tidy import WEATHER
from hybridload.models import registry
from hybridload.runs import Run

LEVELS = (0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95)
LATE_LOAD_MINUTES = 120  # feeds lag a little; a gap this short is repaired like any other
MISSING_WEATHER_MINUTES = 180  # a three-hourly forecast ends at 21:00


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
    day = _first_day(request.day, datasets, experiment)
    for key, dataset in datasets.items():
        notes += _check_load(dataset, day, experiment, f"{name} {key}".strip())

    last = day + dt.timedelta(experiment.horizon - 1)
    if request.weather or any(data.row(last) >= len(data.curves.days) for data in datasets.values()):
        frame = _reaching(_with_weather(frame, request.weather, day, experiment), last)
        datasets = _datasets(frame, experiment)
    rows = {key: np.arange(data.row(day), data.row(last) + 1) for key, data in datasets.items()}

    def lacking(column: str) -> str:
        return _first_gap(datasets, rows, column)

    reads = {column for model in experiment.models for column in registry.resolve(model, experiment)[1].reads}
    if "temperature" in reads and {"temperature", "temperature_forecast"} & set(frame.columns):
        if (
            experiment.weather != "forecast"
            and lacking("temperature")
            and not lacking("temperature_forecast")
        ):
            experiment = revise(experiment, {"weather": "forecast"})
            notes.append(
                "The weather comes from temperature_forecast, as in a backtest with weather=forecast."
            )
        column = "temperature_forecast" if experiment.weather == "forecast" else "temperature"
        if gap := lacking(column):
            raise InputError(
                f"{name} lacks {column} for {gap}. Give a weather forecast with --weather FILE, or add rows "
                f"that have {column} and no load."
            )
        if experiment.weather != "forecast" and "cloud_cover" in frame and lacking("cloud_cover"):
            frame = frame.drop(columns="cloud_cover")
            datasets = _datasets(frame, experiment)
        notes += _weather_notes(datasets, rows, experiment)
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


def _first_day(day: dt.date | str | None, datasets: dict[str, Dataset], experiment: Experiment) -> dt.date:
    if day is None:
        end = max(_load_end(data, data.load.values.size) for data in datasets.values())
        return _due(end + dt.timedelta(minutes=LATE_LOAD_MINUTES), experiment)
    if day in ("today", "tomorrow", "due"):
        zone = next(iter(datasets.values())).curves.intervals["time"].dt.tz
        zone = zone or (zone_named(experiment.timezone) if experiment.timezone else None)
        now = dt.datetime.now(zone).replace(tzinfo=None)
        return _due(now, experiment) if day == "due" else now.date() + dt.timedelta(day == "tomorrow")
    try:
        return dt.date.fromisoformat(str(day.date() if isinstance(day, dt.datetime) else day))
    except ValueError:
        raise InputError(f"'{day}' is not a day. Write YYYY-MM-DD, today, tomorrow or due.") from None


def _due(moment: dt.datetime, experiment: Experiment) -> dt.date:
    """The latest day whose origin has come by `moment`."""
    issue = experiment.issue_time
    return moment.date() + dt.timedelta(issue is not None and moment.time() >= issue)


def _clock(dataset: Dataset, values: int) -> dt.datetime:
    """The wall-clock time by which the first `values` of the regular grid have ended."""
    return (dataset.curves.days[0] + np.timedelta64(values * dataset.curves.step, "m")).item()


def _load_end(dataset: Dataset, known: int) -> dt.datetime:
    """When the last real reading among the first `known` ends. Feeds pad with zeros or repeats."""
    padding = np.isin(dataset.load.faults, (Fault.GAP, Fault.ZERO, Fault.STUCK))
    real = np.flatnonzero((np.isfinite(dataset.curves.values["load"]) & ~padding).ravel()[:known])
    return _clock(dataset, int(real[-1]) + 1 if real.size else 0)


def _check_load(dataset: Dataset, day: dt.date, experiment: Experiment, name: str) -> list[str]:
    row = dataset.row(day)
    if row < (needed := MIN_HISTORY_DAYS + experiment.horizon - 1):
        raise InputError(
            f"{name} starts on {dataset.curves.days[0]}, but a forecast for {day} needs {needed} days of "
            "load before it; two years are better."
        )
    known = int(known_values(experiment, row, dataset.curves.slots))
    end, origin = _load_end(dataset, known), _clock(dataset, known)
    late = origin - end
    if late > dt.timedelta(minutes=LATE_LOAD_MINUTES):
        first = _due(end + dt.timedelta(minutes=LATE_LOAD_MINUTES), experiment)
        ways = ["Update the data"]
        if (reach := (day - first).days + experiment.horizon) <= 28:
            ways.append(f"forecast from an earlier origin with --day {first} --days {reach}")
        if end.date() == day - dt.timedelta(1):
            ways.append(f"issue it earlier with --set issue_time={end:%H:%M}")
        raise InputError(
            f"The load in {name} is stale: it stops at {end:%Y-%m-%d %H:%M}, but a forecast for {day} "
            f"needs it up to {origin:%Y-%m-%d %H:%M}. {', or '.join(ways)}."
        )
    filled = f"The load in {name} stops {late.seconds // 60} minutes before the origin; the gap is filled in."
    return [filled] if late else []


def _with_weather(
    frame: pd.DataFrame, paths: tuple[Path, ...], day: dt.date, experiment: Experiment
) -> pd.DataFrame:
    """The files' weather replaces the data's from `day` on, and before it only fills gaps."""
    if not paths:
        return frame
    as_forecast = experiment.weather == "forecast"
    filled, replaced = (
        attach_weather(frame, paths, as_forecast=as_forecast, keep_existing=keep) for keep in (True, False)
    )
    ahead = filled["time"].dt.tz_localize(None) >= pd.Timestamp(day)
    for column in set(WEATHER) & set(filled.columns):
        filled[column] = filled[column].mask(ahead, replaced[column])
    return filled


def _reaching(frame: pd.DataFrame, day: dt.date) -> pd.DataFrame:
    """`frame` with an empty row on `day` in each series that ends earlier, to stretch its calendar."""
    keys = ["series"] if "series" in frame else []
    noon = pd.Timestamp(f"{day} 12:00", tz=frame["time"].dt.tz)
    ends = frame.drop_duplicates(keys, keep="last") if keys else frame.tail(1)
    empty = ends.loc[ends["time"] < noon, keys].assign(time=noon)
    longer = pd.concat([frame, empty]).sort_values([*keys, "time"], kind="stable", ignore_index=True)
    longer.attrs = frame.attrs
    return longer


def _first_gap(datasets: dict[str, Dataset], rows: dict[str, np.ndarray], column: str) -> str:
    """The first of the days that lacks too much of a weather column, in words; "" if none does."""
    for key, dataset in datasets.items():
        curves = dataset.curves
        minutes = np.full(len(rows[key]), 1440)
        if column in curves.values:
            minutes = clean_weather(curves, column)[1][rows[key]].sum(axis=1) * curves.step
        for row, missing in zip(rows[key], minutes, strict=True):
            if missing > MISSING_WEATHER_MINUTES:
                hours = f"{missing / 60:g} hours of " if missing < 23 * 60 else ""
                return f"{hours}{curves.days[row]}{f' in series {key}' if key else ''}"
    return ""


def _weather_notes(
    datasets: dict[str, Dataset], rows: dict[str, np.ndarray], experiment: Experiment
) -> list[str]:
    notes = []
    for key, dataset in datasets.items():
        measured, (first, last) = dataset.measured.get("temperature"), rows[key][[0, -1]]
        if measured is None or not measured[: first - 1].any():
            raise InputError("A weather forecast is of no use alone: the data needs past temperature too.")
        before = first - 1 - (experiment.issue_time is not None and experiment.weather == "forecast")
        if not measured[before]:
            notes.append(
                f"Temperature is missing for {dataset.curves.days[before]}; an earlier day stands in."
            )
        sunday = last + 6 - dataset.calendar.weekday[last]
        if experiment.weather == "observed" and measured[first : sunday + 1].sum() <= sunday - first:
            notes.append(
                "The weather stops before Sunday, so the weekly trend uses the mean of the days there are."
            )
    return notes
