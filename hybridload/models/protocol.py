"""What a model is given, and what it gives back."""

from dataclasses import dataclass, replace
from typing import Literal, Protocol

import numpy as np

from hybridload.data.calendar import Calendar


@dataclass(frozen=True)
class View:
    """What was known at one origin, as read-only arrays of days x slots that share their rows.

    Rows `target` to `target + horizon - 1` are the days to forecast. Nothing later than the origin
    has been written to the memory behind `load`. The arrays are reused for the next origin, so copy
    what you keep.
    """

    load: np.ndarray  # (target + horizon, S): repaired up to the origin, NaN after it
    known: int  # how many values of `load.ravel()` precede the origin
    target: int
    horizon: int
    temperature: np.ndarray | None  # (at least target + horizon, S) in °C, with no NaN
    cloud_cover: np.ndarray | None  # likewise, in percent
    operator_forecast: np.ndarray | None  # (target + 1, S), NaN where there is none
    load_measured: np.ndarray  # (complete,) bool: the day's load is mostly unrepaired
    weather_measured: np.ndarray  # (rows of temperature,) bool: likewise for its temperature
    calendar: Calendar  # as many rows as `load` or more
    weather: Literal["observed", "day-ahead", "forecast"]

    @property
    def slots(self) -> int:
        return self.load.shape[1]

    @property
    def complete(self) -> int:
        """The number of whole days of load: `target`, or one fewer with an issue time."""
        return self.known // self.slots

    @property
    def history(self) -> np.ndarray:
        """Every known load value, in order."""
        return self.load.ravel()[: self.known]

    def earlier(self, days: int) -> "View":
        """The view with its origin and targets moved `days` back. Weather keeps the values it has here."""
        target, known = self.target - days, self.known - days * self.slots
        load = self.load[: target + self.horizon].copy()
        load.ravel()[known:] = np.nan
        rows = weather_rows(self.calendar, target + self.horizon - 1, self.weather)

        def head(values: np.ndarray | None, count: int) -> np.ndarray | None:
            return None if values is None else values[:count]

        return replace(
            self,
            load=load,
            known=known,
            target=target,
            temperature=head(self.temperature, rows),
            cloud_cover=head(self.cloud_cover, rows),
            operator_forecast=head(self.operator_forecast, target + 1),
            load_measured=self.load_measured[: known // self.slots],
            weather_measured=self.weather_measured[:rows],
        )


def weather_rows(calendar: Calendar, last_target: int, mode: str) -> int:
    """How many days of weather a forecast may see: to the target's Sunday if observed, else to the target."""
    rest_of_week = 6 - int(calendar.weekday[last_target]) if mode == "observed" else 0
    return min(last_target + 1 + rest_of_week, len(calendar.days))


@dataclass(frozen=True)
class Forecast:
    """Curves (horizon, S) with, for each day, how the model fell back: "" where it did not."""

    curves: np.ndarray
    fallback: tuple[str, ...]


class Model(Protocol):
    """A new instance serves each block of days: `fit` at every refit, then `predict` at every origin.

    A forecast must not depend on where its block began.
    """

    def fit(self, view: View) -> None: ...

    def predict(self, view: View) -> np.ndarray | Forecast:
        """The curves of the target days, (view.horizon, view.slots)."""
        ...
