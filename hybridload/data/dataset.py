"""One series, folded, cleaned and given its calendar: all that a backtest reads."""

import hashlib
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from hybridload.config import Experiment
from hybridload.data.archive import replay
from hybridload.data.calendar import Calendar, build_calendar
from hybridload.data.cleaning import CleanLoad, UserDeclarations, clean_load, declared_of
from hybridload.data.curves import Curves, to_curves
from hybridload.data.input_variables import InputVariable, build_inputs
from hybridload.data.origins import Origins, issue_cutoffs, origins_of
from hybridload.data.sun import place_of, sun_height
from hybridload.errors import InputError
from hybridload.inputs import DELAY


@dataclass(frozen=True)
class Dataset:
    """Load and history are in their last versions; `revisions` gives them as an origin knew them."""

    curves: Curves
    declared: UserDeclarations
    load: CleanLoad
    inputs: dict[str, InputVariable]  # by input
    operator: np.ndarray | None  # the operator's forecast of each real interval, as known at its origin
    origins: Origins
    calendar: Calendar
    sun: np.ndarray  # (D, S) the sine of its elevation
    country: str | None
    first_forecast: int  # the first row that has a weather forecast; D if none has
    series: str = ""  # its name, where the data has several
    memo: dict[Any, Any] = field(default_factory=dict, repr=False, compare=False)

    @cached_property
    def timezone(self) -> str | None:
        zone = self.curves.intervals["time"].dt.tz
        return str(zone) if zone else None

    def row(self, day: object) -> int:
        return int((np.datetime64(str(day), "D") - self.curves.days[0]).astype(int))

    def actual(self) -> np.ndarray:
        """Load (D, S), NaN wherever it was repaired."""
        return np.where(self.load.faults == 0, self.curves.values["load"], np.nan)

    def forecast_days(self) -> np.ndarray:
        """(D,): the day had a day-ahead forecast of temperature or, with none of that, of any weather."""
        return _forecast_days(self.inputs, len(self.curves.days))


def build_dataset(
    frame: pd.DataFrame, experiment: Experiment, archive: pd.DataFrame | None = None
) -> Dataset:
    """Prepare the tidy table of one series, with its part of the weather archive."""
    name = frame.attrs.get("name", "the data")
    curves = to_curves(frame, experiment.step_minutes, _other_columns(frame, experiment))
    _check_ranges(curves, experiment, name)
    origins = origins_of(curves, experiment)
    archived = {}
    if archive is not None and len(archive):
        at_ends = bool(frame.attrs.get("weather_at_end"))
        cutoffs = issue_cutoffs(curves, experiment)
        archived = replay(archive, experiment.used_inputs.values(), curves, cutoffs, at_ends)
    inputs = build_inputs(curves, experiment, origins, archived)
    operator = None
    if "operator_forecast" in curves.values:
        operator = curves.as_of("operator_forecast", origins.of_lead(1, len(curves.days)))
    country = experiment.country or frame.attrs.get("country")
    zone = frame["time"].dt.tz
    timezone = str(zone) if zone else experiment.timezone or frame.attrs.get("timezone")
    calendar = build_calendar(
        curves.days, experiment.calendar, country, timezone, curves.holiday, curves.holiday_names
    )
    place = place_of(experiment, frame.attrs, country, timezone)
    series = str(frame["series"].iloc[0]) if "series" in frame else ""
    declared = declared_of(curves, calendar, experiment, series)
    return Dataset(
        curves=curves,
        declared=declared,
        load=clean_load(curves, declared),
        inputs=inputs,
        operator=operator,
        origins=origins,
        calendar=calendar,
        sun=sun_height(curves, calendar, *place),
        country=country,
        first_forecast=int(np.r_[_forecast_days(inputs, len(curves.days)), True].argmax()),
    )


def _other_columns(frame: pd.DataFrame, experiment: Experiment) -> list[str]:
    """The columns that `inputs` names, beyond the weather."""
    names = [name for name in experiment.inputs if name in experiment.used_inputs and name in frame]
    for name in names:
        if not pd.api.types.is_numeric_dtype(frame[name]):
            example = next(iter(frame[name].dropna()), "")
            raise InputError(
                f"inputs: '{name}' in {frame.attrs.get('name', 'the data')} holds text, such as '{example}'. "
                "Give it as numbers, or list kinds of day under calendar.special_days."
            )
    return names


def _check_ranges(curves: Curves, experiment: Experiment, name: str) -> None:
    for kind in experiment.used_inputs.values():
        for column in {kind.name, kind.forecast} & curves.values.keys():
            if not kind.admits(curves.values[column]).any():
                raise InputError(
                    f"{name}: no {column} lies between {kind.low:g} and {kind.high:g} {kind.unit}; "
                    f"use `hybridload data import` to convert its unit, or set inputs.{kind.name}=ignore."
                )


def _forecast_days(inputs: dict[str, InputVariable], days: int) -> np.ndarray:
    issued = {
        name: np.isfinite(variable.issued[1]).mean(axis=1) >= 0.75
        for name, variable in inputs.items()
        if variable.issued is not None and variable.kind.known == "weather"
    }
    deciding = [issued["temperature"]] if "temperature" in issued else list(issued.values())
    return np.any([np.zeros(days, bool), *deciding], axis=0)


def fingerprint(frame: pd.DataFrame) -> str:
    """A digest of the table's times and values, whatever file they came from."""
    digest = hashlib.sha256(str(frame["time"].dt.tz).encode())
    for column in sorted(name for name in frame if not name.endswith(DELAY)):
        values = frame[column].dt.as_unit("s") if column == "time" else frame[column]
        digest.update(column.encode() + pd.util.hash_pandas_object(values, index=False).to_numpy().tobytes())
    return digest.hexdigest()[:16]
