"""What a model is given, and what it gives back."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np
import pandas as pd

from hybridload.config.weather_modes import WeatherModeName, true_name
from hybridload.data.calendar import Calendar

EVERY_INPUT = "*"  # in the list of what a model reads


@dataclass(frozen=True)
class View:
    """What was known at one origin, as read-only arrays of days x slots that share their rows.

    Rows `target` to `target + horizon - 1` are the days to forecast. Nothing later than the origin
    has been written to the memory behind `load`. The arrays are reused for the next origin, so copy
    what you keep.
    """

    load: np.ndarray  # (target + horizon, S): repaired up to the origin, NaN after it
    known: int  # how many values of `load.ravel()` were published by the origin
    target: int
    horizon: int
    temperature: np.ndarray | None  # (at least target + horizon, S) in °C, with no NaN
    cloud_cover: np.ndarray | None  # likewise, in percent
    operator_forecast: np.ndarray | None  # (target + 1, S), NaN where there is none
    load_measured: np.ndarray  # (complete,) bool: the day's load is mostly unrepaired
    weather_measured: np.ndarray  # (rows of temperature,) bool: likewise for its temperature
    calendar: Calendar  # as many rows as `load` or more
    weather: str  # "observed-week", "observed-day" or "forecast"; it also equals its old name
    inputs: Mapping[str, np.ndarray] = field(default_factory=dict)  # all that is known ahead
    past_inputs: Mapping[str, np.ndarray] = field(default_factory=dict)  # the rest, NaN after the origin
    measured: Mapping[str, np.ndarray] = field(default_factory=dict)  # by input, like `weather_measured`
    forecasts: Mapping[str, np.ndarray] = field(default_factory=dict)  # (target + 1, S), made a day ahead
    sun: np.ndarray | None = None  # (rows of calendar, S): the sine of the sun's elevation
    origin: int = -1  # how many values of a flat input precede the origin; `known`, but for `load_delay`
    series: str = ""  # its name, where the data has several
    # The start of each real interval of the calendar's days, and its place in a flat array.
    times: pd.DatetimeIndex = field(default_factory=lambda: pd.DatetimeIndex([]))
    cells: np.ndarray = field(default_factory=lambda: np.empty(0, int))
    # `load` holds the mean of an hour that the clocks repeat. These are its readings, by place in `times`.
    repeated_load: Mapping[int, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        named = {"temperature": self.temperature, "cloud_cover": self.cloud_cover}
        inputs = {name: values for name, values in {**self.inputs, **named}.items() if values is not None}
        object.__setattr__(self, "inputs", inputs)
        object.__setattr__(self, "weather", WeatherModeName(true_name(self.weather)))
        object.__setattr__(self, "origin", max(self.origin, self.known))

    @property
    def slots(self) -> int:
        return self.load.shape[1]

    @property
    def complete(self) -> int:
        """The number of whole days of load: `target`, or fewer with an issue time or a delay."""
        return self.known // self.slots

    @property
    def history(self) -> np.ndarray:
        """Every known load value, in order."""
        return self.load.ravel()[: self.known]

    def earlier(self, days: int) -> "View":
        """The view with its origin and targets moved `days` back. Weather keeps the values it has here."""
        target = self.target - days
        known = self.known - days * self.slots
        origin = self.origin - days * self.slots
        rows = weather_rows(self.calendar, target + self.horizon - 1, self.weather)

        def head(values: np.ndarray | None, count: int) -> np.ndarray | None:
            return None if values is None else values[:count]

        def until(values: np.ndarray, cells: int) -> np.ndarray:
            values = values[: target + self.horizon].copy()
            values.ravel()[cells:] = np.nan
            return values

        return replace(
            self,
            load=until(self.load, known),
            known=known,
            target=target,
            temperature=head(self.temperature, rows),
            cloud_cover=head(self.cloud_cover, rows),
            operator_forecast=head(self.operator_forecast, target + 1),
            load_measured=self.load_measured[: known // self.slots],
            weather_measured=self.weather_measured[:rows],
            inputs={name: values[:rows] for name, values in self.inputs.items()},
            past_inputs={name: until(values, origin) for name, values in self.past_inputs.items()},
            measured={name: flags[:rows] for name, flags in self.measured.items()},
            forecasts={name: values[: target + 1] for name, values in self.forecasts.items()},
            origin=origin,
            repeated_load={at: load for at, load in self.repeated_load.items() if self.cells[at] < known},
        )


def weather_rows(calendar: Calendar, last_target: int, mode: str) -> int:
    """How many days of weather a forecast may see: to the target, or with observed-week to its Sunday."""
    rest_of_week = 6 - int(calendar.weekday[last_target]) if mode == "observed-week" else 0
    return min(last_target + 1 + rest_of_week, len(calendar.days))


@dataclass(frozen=True)
class Forecast:
    """Curves (horizon, S) with, for each day, how the model fell back: "" where it did not."""

    curves: np.ndarray
    fallback: tuple[str, ...]
    quantiles: Mapping[str, np.ndarray] = field(default_factory=dict)  # its own, by column, like `curves`
    second_pass: np.ndarray | None = None  # how far a repeated hour's second value lies above `curves`


class Model(Protocol):
    """A new instance serves each block of days: `fit` at every refit, then `predict` at every origin.

    A forecast must not depend on where its block began.
    """

    def fit(self, view: View) -> None: ...

    def predict(self, view: View) -> np.ndarray | Forecast:
        """The curves of the target days, (view.horizon, view.slots)."""
        ...
