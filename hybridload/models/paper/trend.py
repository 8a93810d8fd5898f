"""The weekly trend: the GAMs of section 2, fitted on the complete weeks before the origin."""

import threading

import numpy as np

from hybridload.config.paper_models import TrendSettings
from hybridload.models.paper.gam import Gam, SplineBasis
from hybridload.models.protocol import View

SEASONAL_WEEKS = 200  # with fewer, the tensor terms have about as many coefficients as there are weeks
ADDITIVE_WEEKS = 40
WEATHER = ("temperature", "cloud_cover")
MEMO_SIZE = 256

_memo: dict[tuple[TrendSettings, bytes], "Trend"] = {}
_memo_lock = threading.Lock()


class LatestTrend:
    """Keeps a model's trend from one refit to the next, for as long as its week lasts."""

    def __init__(self, settings: TrendSettings) -> None:
        self._settings = settings
        self._trend: Trend | None = None

    def fit(self, view: View) -> None:
        weeks = (view.complete - _first_monday(view)) // 7
        if self._trend is None or len(self._trend.weeks["load"]) != weeks:
            self._trend = weekly_trend(view, self._settings)

    def daily(self, view: View, day: int) -> np.ndarray:
        assert self._trend, "`fit` comes first"
        return self._trend.daily(view, day)


def weekly_trend(view: View, settings: TrendSettings) -> "Trend":
    """The trend for this view. It changes once a week, so each distinct history is fitted once."""
    weeks = weekly_table(view)
    key = (settings, b"".join(column.tobytes() for column in weeks.values()))
    with _memo_lock:
        if key not in _memo:
            _memo[key] = Trend(weeks, settings)
            if len(_memo) > MEMO_SIZE:
                del _memo[next(iter(_memo))]
        return _memo[key]


def weekly_table(view: View) -> dict[str, np.ndarray]:
    """One value per complete week, Monday to Sunday. `time` is the Monday, in days since 1970."""
    calendar = view.calendar
    first = _first_monday(view)
    stop = first + (view.complete - first) // 7 * 7

    def means(values: np.ndarray) -> np.ndarray:
        return np.einsum("ij->i", values[first:stop].reshape(-1, 7 * view.slots)) / (7 * view.slots)

    measured = view.load_measured[first:stop] & view.weather_measured[first:stop]
    return {
        "time": calendar.days[first:stop:7].astype(float),
        "offset": calendar.offset[first:stop:7].copy(),
        "week": calendar.week_of_year[first:stop:7].astype(float),
        "load": means(view.load),
        **{name: means(getattr(view, name)) for name in WEATHER if getattr(view, name) is not None},
        "measured": measured.reshape(-1, 7).sum(axis=1) >= 5,
    }


class Trend:
    """A fitted GAM. `data` holds the covariates and the load of the weeks that it was fitted on."""

    def __init__(self, weeks: dict[str, np.ndarray], settings: TrendSettings) -> None:
        self.weeks = weeks
        lagged = {f"last_{name}": weeks[name][:-1] for name in ("load", "temperature") if name in weeks}
        usable = weeks["measured"][1:] & weeks["measured"][:-1]
        if usable.sum() < 6:
            usable[:] = True
        columns = {name: column[1:] for name, column in weeks.items() if name != "measured"} | lagged
        self.data = {name: column[usable] for name, column in columns.items()}
        # Plain GCV undersmooths short series, so there each degree of freedom counts for more.
        gamma = 1.0 if usable.sum() >= SEASONAL_WEEKS else 1.4
        self.gam = Gam(_terms(self.data, settings), self.data, self.data["load"], gamma)
        # A week outside the fit is de-trended by its own mean.
        self._fitted = weeks["load"].copy()
        self._fitted[1:][usable] = self.gam.fitted
        self._forecasts: dict[tuple[float, ...], float] = {}

    def daily(self, view: View, day: int) -> np.ndarray:
        """The trend (day + 1,) of each row: fitted for the GAM's weeks, forecast for later ones."""
        first = _first_monday(view)
        mondays = range(first + 7 * len(self._fitted), day + 1, 7)
        levels = [self._forecast(view, min(monday + 6, day)) for monday in mondays]
        return np.concatenate([self._fitted[:1], self._fitted, levels]).repeat(7)[7 - first : day + 8 - first]

    def covariates(self, view: View, day: int) -> dict[str, float]:
        """What the GAM is given to forecast the week of row `day`."""
        calendar = view.calendar
        monday = day - int(calendar.weekday[day])
        last_load = _week_load(view, monday - 7)
        row = {
            "time": float(calendar.days[monday].astype(float)),
            "offset": calendar.offset[monday],
            "week": float(calendar.week_of_year[monday]),
            "last_load": self._forecast(view, monday - 1) if last_load is None else last_load,
        }
        # Outside the observed mode, a week's weather is the mean of its days up to the target.
        stop = monday + 7 if view.weather == "observed-week" else day + 1
        present = view.weather_measured[monday:stop]
        for name in WEATHER:
            if (values := getattr(view, name)) is not None:
                row[name] = values[monday:stop][present if present.any() else ~present].mean()
        if view.temperature is not None:
            row["last_temperature"] = view.temperature[monday - 7 : monday].mean()
        return row

    def _forecast(self, view: View, day: int) -> float:
        row = self.covariates(view, day)
        key = tuple(row.values())
        if key not in self._forecasts:
            self._forecasts[key] = self.gam.predict({name: np.array([x]) for name, x in row.items()})[0]
        return self._forecasts[key]


def _first_monday(view: View) -> int:
    return -int(view.calendar.weekday[0]) % 7


def _week_load(view: View, monday: int) -> float | None:
    """The week's mean load, or None if over two days are unknown. Those follow the week before."""
    start = monday * view.slots
    week = 7 * view.slots
    known = view.history[start : start + week]
    if len(known) == week:
        return float(known.mean())
    if len(known) < 5 * view.slots:
        return None
    before = view.history[start - week : start]
    return float(before.mean() + (known - before[: len(known)]).mean())


def _terms(data: dict[str, np.ndarray], settings: TrendSettings) -> list[list[SplineBasis]]:
    """Equation 1 (additive) or 3 (seasonal), less the terms that the data cannot support."""
    weeks = len(data["load"])
    drivers = [
        name for name in ("last_load", "temperature", "last_temperature", "cloud_cover") if name in data
    ]
    if weeks < ADDITIVE_WEEKS:
        return [[SplineBasis(name, 4)] for name in drivers[:2]]
    terms = [[_september_knots(data["time"])], [SplineBasis("offset", settings.splines)]]
    if settings.form == "additive" or weeks < SEASONAL_WEEKS:
        return terms + [[SplineBasis(name, settings.splines)] for name in drivers]
    week = SplineBasis("week", settings.tensor_splines, (1.0, 53.0))
    return terms + [[SplineBasis(name, settings.tensor_splines), week] for name in drivers]


def _september_knots(time: np.ndarray) -> SplineBasis:
    """Cubic splines of time with a knot in each first week of September."""
    september = float(np.datetime64("1970-09-04").astype(float))
    first = np.floor((time[0] - september) / 365.25)
    last = np.ceil((time[-1] - september) / 365.25)
    return SplineBasis("time", int(last - first) + 3, (september + 365.25 * first, september + 365.25 * last))
