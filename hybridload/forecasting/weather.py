"""The inputs of the days to forecast: where they come from, and whether there is enough."""

import datetime as dt
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from hybridload.backtest.timeline import is_known_ahead
from hybridload.config import Experiment
from hybridload.data.dataset import Dataset
from hybridload.data.origins import minutes_before
from hybridload.errors import InputError
from hybridload.files import attach_weather
from hybridload.inputs import WEATHER

MISSING_MINUTES = 180  # a three-hourly forecast ends at 21:00

Rows = dict[str, np.ndarray]  # by series, the rows of the days to forecast


def origin_time(frame: pd.DataFrame, day: dt.date, experiment: Experiment) -> pd.Timestamp:
    wall = pd.Timestamp(day) + pd.Timedelta(minutes=minutes_before(experiment))
    zone = frame["time"].dt.tz
    return (
        wall.tz_localize(zone, ambiguous=wall == wall.normalize(), nonexistent="shift_forward")
        if zone
        else wall
    )


def known_by(frame: pd.DataFrame, origin: pd.Timestamp) -> pd.DataFrame:
    """Without the rows for times after the origin that were also issued after it."""
    if "issued_at" not in frame:
        return frame
    return frame[~((frame["issued_at"] > origin) & (frame["time"] >= origin))]


def with_weather(
    frame: pd.DataFrame, sources: Sequence[Any], day: dt.date, experiment: Experiment
) -> pd.DataFrame:
    """The sources' values replace the data's from `day` on, and before it only fill gaps."""
    if not sources:
        return frame
    how = {"as_forecast": experiment.weather == "forecast", "known_by": origin_time(frame, day, experiment)}
    filled, replaced = (attach_weather(frame, sources, keep_existing=keep, **how) for keep in (True, False))
    ahead = filled["time"].dt.tz_localize(None) >= pd.Timestamp(day)
    for column in filled.columns.intersection(replaced.columns).drop(
        ["series", "time", "load"], errors="ignore"
    ):
        filled[column] = filled[column].mask(ahead, replaced[column])
    return filled


def has_only_forecasts(
    frame: pd.DataFrame, datasets: dict[str, Dataset], rows: Rows, experiment: Experiment
) -> bool:
    """Whether the days' weather must come from forecasts, although the experiment does not ask for them."""
    if experiment.weather == "forecast":
        return False
    needed = _needed_weather(datasets)
    offered = experiment.weather_archive is not None or f"{needed}_forecast" in frame
    return bool(offered and needed and _first_gap(datasets, rows, needed))


def settle_inputs(
    frame: pd.DataFrame, datasets: dict[str, Dataset], rows: Rows, experiment: Experiment
) -> tuple[pd.DataFrame, list[str]]:
    """The data without the weather that the days lack, with notes. The main input may not be lacking."""
    name, needed, notes = frame.attrs.get("name", "the data"), _needed_weather(datasets), []
    inputs = {key: variable for data in datasets.values() for key, variable in data.inputs.items()}
    for key, variable in inputs.items():
        declared = variable.kind.known == "ahead"
        if not (key == needed or is_known_ahead(variable, experiment)) or not (
            gap := _first_gap(datasets, rows, key, experiment)
        ):
            continue
        if key == needed or declared:
            column = variable.kind.forecast if experiment.weather == "forecast" and not declared else key
            raise InputError(
                f"{name} lacks {column} for {gap}. Give {'it' if declared else 'a weather forecast'} with "
                f"--weather FILE, or add rows that have {column} and no load."
            )
        if experiment.weather != "forecast":
            frame = frame.drop(columns=key)
            notes.append(f"The models leave out {variable.kind.words}, as it is missing for {gap}.")
    if "temperature" in inputs:
        notes += _temperature_notes(datasets, rows, experiment)
    return frame, notes


def _needed_weather(datasets: dict[str, Dataset]) -> str:
    """The first weather input that has forecasts or, where none has, the first: mostly temperature."""
    used = {name: variable for data in datasets.values() for name, variable in data.inputs.items()}
    weather = [name for name in WEATHER if name in used and used[name].kind.known == "weather"]
    return next((name for name in weather if used[name].issued is not None), weather[0] if weather else "")


def _first_gap(
    datasets: dict[str, Dataset], rows: Rows, name: str, experiment: Experiment | None = None
) -> str:
    """The first of the days that lacks too much of an input, in words; "" if none does."""
    for key, dataset in datasets.items():
        if (variable := dataset.inputs.get(name)) is None:
            continue
        curves, days = dataset.curves, rows[key]
        if variable.issued is not None:
            values = variable.issued[1 + np.arange(len(days)), days]
        elif experiment and not is_known_ahead(variable, experiment):
            values = np.full((len(days), curves.slots), np.nan)
        else:
            values = curves.values[name][days]
        lacking = ~variable.kind.admits(values) & (curves.occurrences[days] > 0)
        for row, missing in zip(days, lacking.sum(axis=1) * curves.step, strict=True):
            if missing > MISSING_MINUTES:
                hours = f"{missing / 60:g} hours of " if missing < 23 * 60 else ""
                return f"{hours}{curves.days[row]}{f' in series {key}' if key else ''}"
    return ""


def _temperature_notes(datasets: dict[str, Dataset], rows: Rows, experiment: Experiment) -> list[str]:
    notes = []
    for key, dataset in datasets.items():
        if "temperature" not in dataset.inputs:
            continue
        measured, (first, last) = dataset.inputs["temperature"].measured, rows[key][[0, -1]]
        if not measured[: first - 1].any():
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
