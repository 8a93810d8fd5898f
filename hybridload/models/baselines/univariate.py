"""What SARIMA, GSARIMA and EST share: the series that they model, and its daily re-estimation."""

from abc import ABC, abstractmethod

import numpy as np

from hybridload.data.calendar import Calendar
from hybridload.models.baselines.estimation import SeriesModel, refine, search
from hybridload.models.cadence import BLOCK_DAYS, day_number
from hybridload.models.protocol import Forecast, View

MIN_ANCHOR_DAYS = 42
# Logs would magnify loads below this share of the mean into the largest errors of the history.
LOG_FLOOR = 0.02
RECENT_HOLIDAYS = 20


class OrdinaryLoad:
    """The known load, in logs where it stays clear of zero, with each holiday replaced by the week before."""

    def __init__(self) -> None:
        self.logs = True
        self.values = np.empty(0)  # (known,)

    def update(self, view: View) -> None:
        """Follow the view. A whole day never changes once it is known, so only the rest is redone."""
        load = view.history
        slots = view.slots
        logs = bool(load.min() > max(LOG_FLOOR * load.mean(), 0))
        kept = min(len(self.values), len(load)) // slots * slots if logs == self.logs else 0
        self.logs = logs
        self.values = np.concatenate([self.values[:kept], self.scaled(load[kept:])])
        rows = np.flatnonzero(view.calendar.holiday[: -(-len(load) // slots)])
        for row in rows[rows >= max(kept // slots, 7)]:
            day = self.values[row * slots : (row + 1) * slots]
            day[:] = self.values[(row - 7) * slots :][: len(day)]

    def scaled(self, load: np.ndarray) -> np.ndarray:
        return np.log(load) if self.logs else load

    def holiday_effect(self, view: View, row: int) -> np.ndarray | None:
        """How far earlier holidays like `row` lay from their replacements, (S,); None if there were none."""
        rows = _similar_holidays(view.calendar, row, view.load_measured)
        if not len(rows):
            return None
        ordinary = self.values[: view.complete * view.slots].reshape(-1, view.slots)
        return (self.scaled(view.load[rows]) - ordinary[rows]).mean(axis=0)


class Univariate(ABC):
    """A model of the load as one long series."""

    def __init__(self) -> None:
        self._load = OrdinaryLoad()
        self._prepared: tuple[int, bytes] | None = None
        self._anchored: tuple[int, bool, bytes] | None = None
        self.parameters = np.empty(0)

    def __getstate__(self) -> dict[str, object]:
        """A stored model keeps its parameters. Its series is made again from the next view."""
        kept = {name: value for name, value in vars(self).items() if name not in ("_series", "_process")}
        return kept | {"_load": OrdinaryLoad(), "_prepared": None}

    @abstractmethod
    def process(self, series: np.ndarray, slots: int) -> SeriesModel: ...

    def level(self, view: View, load: OrdinaryLoad) -> np.ndarray:
        """What to take from each row of `view.load` before modelling it, on the scale of `load`."""
        return np.zeros(len(view.load))

    def fit(self, view: View) -> None:
        level = self._prepare(view)
        day = view.complete - int(day_number(view.calendar.days[view.complete])) % BLOCK_DAYS
        day = max(day, MIN_ANCHOR_DAYS)
        anchored = (day, self._load.logs, level[:day].tobytes())
        if anchored != self._anchored:
            self._anchor = search(self.process(self._series[: day * view.slots], view.slots))
            self._anchored = anchored
        self.parameters = refine(self._process, self._anchor)

    def predict(self, view: View) -> Forecast:
        level = self._prepare(view)
        path = self._process.forecast(self.parameters, view.load.size - view.known)
        curves = path[-view.horizon * view.slots :].reshape(view.horizon, -1) + level[view.target :, None]
        fallback = [""] * view.horizon
        for ahead in np.flatnonzero(view.calendar.holiday[view.target : view.target + view.horizon]):
            effect = self._load.holiday_effect(view, view.target + int(ahead))
            fallback[ahead] = "ordinary day" if effect is None else "earlier holidays"
            curves[ahead] += 0 if effect is None else effect
        return Forecast(np.exp(curves) if self._load.logs else curves, tuple(fallback))

    def _prepare(self, view: View) -> np.ndarray:
        """Bind the model to the view's series, once for `fit` and `predict`. Return the level."""
        if view.known != len(self._load.values):
            self._load.update(view)
        level = self.level(view, self._load)
        past = level[: -(-view.known // view.slots)]
        if (view.known, past.tobytes()) != self._prepared:
            self._series = self._load.values
            if past.any():
                self._series = self._series - np.repeat(past, view.slots)[: view.known]
            self._process = self.process(self._series, view.slots)
            self._prepared = (view.known, past.tobytes())
        return level


def _similar_holidays(calendar: Calendar, row: int, measured: np.ndarray) -> np.ndarray:
    """Recent holidays on the same side of the weekend as `row`: on its date, or else near it, or else any."""
    rows = np.flatnonzero(calendar.holiday[: len(measured)] & measured)
    rows = rows[(rows >= 7) & (calendar.weekend[rows] == calendar.weekend[row])]
    years = (row - rows) / 365.2425
    apart = np.abs(years - np.round(years)) * 365.2425
    for days in (0.9, 21):
        if (apart < days).sum() >= 2:
            return rows[apart < days][-RECENT_HOLIDAYS:]
    return rows[-RECENT_HOLIDAYS:]
