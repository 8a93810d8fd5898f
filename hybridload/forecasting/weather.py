"""The weather of the days to forecast: where it comes from, and whether there is enough."""

import datetime as dt
from pathlib import Path

import numpy as np
import pandas as pd

from hybridload.config import Experiment, revise
from hybridload.data.cleaning import clean_weather
from hybridload.data.dataset import Dataset
from hybridload.errors import InputError
from hybridload.files import attach_weather
from hybridload.files.tidy import WEATHER

MISSING_WEATHER_MINUTES = 180  # a three-hourly forecast ends at 21:00

Rows = dict[str, np.ndarray]  # by series, the rows of the days to forecast


def with_weather(
    frame: pd.DataFrame, paths: tuple[Path, ...], day: dt.date, experiment: Experiment
) -> pd.DataFrame:
    """The files' weather replaces the data's from `day` on, and before it only fills gaps."""
    if not paths:
        return frame
    as_forecast = experiment.weather == "forecast"
    filled, replaced = (
        attach_weather(frame, paths, as_forecast=as_forecast, keep_existing=keep) for keep in (True, False)
    )
    ahead = _from(filled, day)
    for column in set(WEATHER) & set(filled.columns):
        filled[column] = filled[column].mask(ahead, replaced[column])
    return filled


def settle_weather(
    frame: pd.DataFrame, datasets: dict[str, Dataset], rows: Rows, day: dt.date, experiment: Experiment
) -> tuple[pd.DataFrame, Experiment, list[str]]:
    """The data and the weather mode that can serve the days, with notes. Missing temperature is refused."""
    gaps = {column: _first_gap(datasets, rows, column) for column in WEATHER}
    notes = []
    if experiment.weather != "forecast" and gaps["temperature"] and not gaps["temperature_forecast"]:
        experiment = revise(experiment, {"weather": "forecast"})
        notes.append("The weather comes from temperature_forecast, as in a backtest with weather=forecast.")
    column = "temperature_forecast" if experiment.weather == "forecast" else "temperature"
    if gaps[column]:
        raise InputError(
            f"{frame.attrs.get('name', 'the data')} lacks {column} for {gaps[column]}. Give a weather "
            f"forecast with --weather FILE, or add rows that have {column} and no load."
        )
    notes += _notes(datasets, rows, experiment)
    if experiment.weather == "forecast" and gaps["temperature"]:
        # No model sees these values, but the plan looks for them to know that there is weather.
        frame = frame.assign(temperature=frame["temperature"].mask(_from(frame, day), frame[column]))
    elif experiment.weather != "forecast" and "cloud_cover" in frame and gaps["cloud_cover"]:
        frame = frame.drop(columns="cloud_cover")
    return frame, experiment, notes


def _from(frame: pd.DataFrame, day: dt.date) -> pd.Series:
    return frame["time"].dt.tz_localize(None) >= pd.Timestamp(day)


def _first_gap(datasets: dict[str, Dataset], rows: Rows, column: str) -> str:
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


def _notes(datasets: dict[str, Dataset], rows: Rows, experiment: Experiment) -> list[str]:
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
