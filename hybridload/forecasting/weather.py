"""The inputs of the days to forecast: where they come from, and whether there is enough."""

import datetime as dt
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hybridload.backtest.timeline import is_known_ahead
from hybridload.config import Experiment
from hybridload.data.dataset import Dataset
from hybridload.data.series import ON_GIVEN_WEATHER, LoadSeries
from hybridload.errors import InputError
from hybridload.files import attach_weather
from hybridload.files.notes import notes_as_attrs, notes_of
from hybridload.forecasting.origin import first_forecast_time, origin_time
from hybridload.inputs import WEATHER

MISSING_MINUTES = 180  # a three-hourly forecast ends at 21:00


def known_by(frame: pd.DataFrame, origin: pd.Timestamp) -> pd.DataFrame:
    """Without the rows for times after the origin that were also issued after it."""
    if "issued_at" not in frame:
        return frame
    return frame[~((frame["issued_at"] > origin) & (frame["time"] >= origin))]


def with_weather(
    frame: pd.DataFrame, sources: Sequence[Any], day: dt.date, experiment: Experiment
) -> pd.DataFrame:
    """The sources' values replace the data's where the forecast begins, and before that only fill gaps."""
    if not sources:
        return frame
    how = {"as_forecast": experiment.weather == "forecast", "known_by": origin_time(frame, day, experiment)}
    filled = _attach_with_notes_apart(frame, sources, how)
    replaced = attach_weather(frame, sources, keep_existing=False, **how)
    ahead = filled["time"].dt.tz_localize(None) >= first_forecast_time(day, experiment)
    for column in filled.columns.intersection(replaced.columns).drop(
        ["series", "time", "load"], errors="ignore"
    ):
        filled[column] = filled[column].mask(ahead, replaced[column])
    if experiment.updates and experiment.weather == "forecast":
        # The sources may begin at the update. For the hours before, what was measured is the best forecast.
        today = filled["time"].dt.tz_localize(None) >= pd.Timestamp(day)
        filled = as_forecasts(filled, today & ~ahead)[filled.columns]
    return filled


def _attach_with_notes_apart(
    frame: pd.DataFrame, sources: Sequence[Any], how: dict[str, Any]
) -> pd.DataFrame:
    """Fill the frame's gaps from the sources. The reader's notes on them are kept apart from the data's."""
    without_notes = frame.copy(deep=False)
    without_notes.attrs = frame.attrs | notes_as_attrs([])
    filled = attach_weather(without_notes, sources, keep_existing=True, **how)
    files = [Path(source).name for source in sources if isinstance(source, str | Path)]
    name = ", ".join(files) if len(files) == len(sources) else "the weather forecast"
    filled.attrs[ON_GIVEN_WEATHER] = {name: notes_as_attrs(notes_of(filled.attrs))}
    filled.attrs |= notes_as_attrs(notes_of(frame.attrs))
    return filled


def as_forecasts(frame: pd.DataFrame, chosen: pd.Series) -> pd.DataFrame:
    """With the weather of the `chosen` rows in its forecast columns too, where those are empty."""
    forecasts = {}
    for name, kind in WEATHER.items():
        if name in frame:
            values = frame[name].where(chosen)
            forecasts[kind.forecast] = frame.get(kind.forecast, values).fillna(values)
    return frame.assign(**forecasts)


def has_only_forecasts(series: LoadSeries, rows: np.ndarray, experiment: Experiment) -> bool:
    """Whether the days' weather must come from forecasts, although the experiment does not ask for them."""
    if experiment.weather == "forecast":
        return False
    needed = _needed_weather(series.dataset)
    offered = experiment.weather_archive is not None or f"{needed}_forecast" in series.frame
    return bool(offered and needed and _first_gap(series, rows, needed))


def check_coming_inputs(
    series: LoadSeries, rows: np.ndarray, experiment: Experiment
) -> tuple[list[str], list[str]]:
    """The columns to leave out as the days lack them, and notes. The main weather input is required."""
    needed = _needed_weather(series.dataset)
    lacking = []
    notes = []
    for name, variable in series.dataset.inputs.items():
        if name != needed and not is_known_ahead(variable, experiment):
            continue
        gap = _first_gap(series, rows, name, is_known_ahead(variable, experiment))
        if not gap:
            continue
        declared = variable.kind.known == "ahead"
        if name == needed or declared:
            column = variable.kind.forecast if experiment.weather == "forecast" and not declared else name
            wanted = "it" if declared else "a weather forecast"
            raise InputError(
                f"{series.data_name} lacks {column} for {gap}. Give {wanted} with --weather FILE, "
                f"or add rows that have {column} and no load."
            )
        if experiment.weather != "forecast":
            lacking.append(name)
            notes.append(f"The models leave out {variable.kind.words}, as it is missing for {gap}.")
    if "temperature" in series.dataset.inputs:
        notes += _temperature_notes(series.dataset, rows, experiment)
    return lacking, notes


def _needed_weather(dataset: Dataset) -> str:
    """The first weather input that has forecasts or, where none has, the first: mostly temperature."""
    weather = [
        name for name in WEATHER if name in dataset.inputs and dataset.inputs[name].kind.known == "weather"
    ]
    forecast = [name for name in weather if dataset.inputs[name].issued is not None]
    return next(iter(forecast + weather), "")


def _first_gap(series: LoadSeries, rows: np.ndarray, name: str, known_ahead: bool = True) -> str:
    """The first of the days that lacks too much of an input, in words; "" if none does."""
    curves = series.dataset.curves
    variable = series.dataset.inputs[name]
    if variable.issued is not None:
        values = variable.issued[1 + np.arange(len(rows)), rows]
    elif known_ahead:
        values = curves.values[name][rows]
    else:
        values = np.full((len(rows), curves.slots), np.nan)
    lacking = ~variable.kind.admits(values) & (curves.occurrences[rows] > 0)
    for row, minutes in zip(rows, lacking.sum(axis=1) * curves.step, strict=True):
        if minutes > MISSING_MINUTES:
            hours = f"{minutes / 60:g} hours of " if minutes < 23 * 60 else ""
            where = f" in series {series.name}" if series.name else ""
            return f"{hours}{curves.days[row]}{where}"
    return ""


def _temperature_notes(dataset: Dataset, rows: np.ndarray, experiment: Experiment) -> list[str]:
    measured = dataset.inputs["temperature"].measured
    first = rows[0]
    if not measured[: first - 1].any():
        raise InputError(
            "The data has no past temperature, so the models cannot learn how to use a weather forecast. "
            "Add past temperature to the data."
        )
    notes = []
    is_issued_early = experiment.issue_time is not None and experiment.weather == "forecast"
    last_whole = first - 2 if is_issued_early else first - 1
    if not measured[last_whole]:
        notes.append(
            f"Temperature is missing for {dataset.curves.days[last_whole]}. An earlier day's is used in its "
            "place."
        )
    sunday = rows[-1] + 6 - dataset.calendar.weekday[rows[-1]]
    if experiment.weather == "observed-week" and measured[first : sunday + 1].sum() <= sunday - first:
        notes.append(
            "The weather stops before Sunday, so the weekly trend uses the mean of the days there are."
        )
    return notes
