"""The inputs of `pooled`: load and what drives it, each less its own mean for the slot over the last week."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.special import expit

from hybridload.models.learned.input_groups import BRIGHT, InputStatistics, turbine
from hybridload.models.learned.scale import LoadScale
from hybridload.models.learned.target_days import TargetDays, shifted, smoothed

HOUR_KNOTS = 12  # of the profile of a day off
LAG_PRIOR = 0.3  # the size of a driver's past, against its own value
VARIANT_PRIOR = 0.5  # and of its variants

Curves = np.ndarray  # anything that broadcasts to (n, S)


@dataclass(frozen=True)
class AnomalyTable:
    linear: np.ndarray  # (n, S, columns) for a ridge regression; a larger column may matter more
    plain: np.ndarray  # (n, S, columns) for trees
    base: np.ndarray  # (n, S): the scaled load's mean over the last week


@dataclass(frozen=True)
class Drivers:
    """The columns of n days that need no load. Each array is (columns, n, S)."""

    calendar_linear: np.ndarray
    calendar_plain: np.ndarray
    input_linear: np.ndarray
    input_plain: np.ndarray
    days_off: np.ndarray  # two columns: whether the day is off, and whether the latest one known was

    def day(self, index: int) -> "Drivers":
        """The columns of one of the days."""
        return Drivers(*(columns[:, index, None] for columns in vars(self).values()))


class Anomaly:
    """One series around some target days, less its mean for the slot over the last seven days known."""

    def __init__(self, days: TargetDays, window: np.ndarray, expected: np.ndarray | None = None) -> None:
        """`expected` stands in for the target days themselves, as their forecast did."""
        self._days = days
        self._window = window
        self.base = self._mean(7)
        self.now = (days.at(window) if expected is None else days.at(expected)) - self.base
        self.latest = days.latest(window) - self.base
        cut = -days.gap % days.view.slots
        in_order = np.concatenate([self.latest[:, cut:], self.latest[:, :cut]], axis=1)
        self.last = in_order[:, -1:]
        self.mean = in_order.mean(axis=1, keepdims=True)
        self.last_hours = in_order[:, -days.view.slots // 8 :].mean(axis=1, keepdims=True)

    def past(self) -> list[Curves]:
        """What was known of it: the last readings, which fade with time ahead, and earlier days."""
        days = self._days
        slots = self._days.view.slots
        ahead = (np.arange(slots) + 0.5 + days.gap) * 24 / slots
        fast, medium, slow = (np.exp(-ahead / hours) for hours in (1.5, 6, 18))
        week = 7 * ((days.back + 6) // 7)
        earlier = [days.latest(self._window, 1), days.at(self._window, week), days.at(self._window, week + 7)]
        return [
            *(self.latest, _blurred(self.latest, 2), self.mean),
            *(curves - self.base for curves in (*earlier, self._mean(21), _blurred(self.base, 1))),
            *(self.last * fast, self.last * medium, self.last_hours * medium, self.last_hours * slow),
        ]

    def _mean(self, count: int) -> np.ndarray:
        return self._days.by_slot(self._days.seen_mean(self._window, count))


def anomaly_table(days: TargetDays, drivers: Drivers, scale: LoadScale, size: float) -> AnomalyTable:
    """The days' `drivers`, joined by the load's own past. `size` is that of its anomalies, on its scale."""
    load = Anomaly(days, scale.scaled(days.window(days.view.load)) / size)
    past = load.past()
    is_off, was_off = drivers.days_off
    by_kind = [np.full(1, 0.3), load.latest * (is_off == was_off), 0.5 * load.latest * is_off]
    recent = [load.base, load.base - load.base.mean(axis=1, keepdims=True), load.last, load.last_hours]
    linear = [_stacked(by_kind, days), drivers.calendar_linear, _stacked(past, days), drivers.input_linear]
    plain = [drivers.calendar_plain, _stacked([*recent, *past[:7]], days), drivers.input_plain]
    return AnomalyTable(
        np.concatenate(linear).transpose(1, 2, 0), np.concatenate(plain).transpose(1, 2, 0), size * load.base
    )


def drivers_of(days: TargetDays, statistics: dict[str, InputStatistics], labels: np.ndarray) -> Drivers:
    """The columns that come from the calendar, with these `labels` of special days, and from the inputs."""
    calendar_linear, calendar_plain, days_off = _calendar(days, labels)
    input_linear, input_plain = _inputs(days, statistics)
    parts = (calendar_linear, calendar_plain, input_linear, input_plain, days_off)
    return Drivers(*(_stacked(columns, days) for columns in parts))


def _inputs(days: TargetDays, statistics: dict[str, InputStatistics]) -> tuple[list[Curves], list[Curves]]:
    """The inputs' columns for the regression, and for the trees."""
    view = days.view
    linear: list[Curves] = []
    plain: list[Curves] = []
    for name, stats in statistics.items():
        if name not in view.inputs:
            known = Anomaly(days, stats.standard(days.window(view.past_inputs[name])))
            linear += [LAG_PRIOR * known.latest, LAG_PRIOR * known.mean]
            plain += [known.latest]
            continue
        observed = days.window(view.inputs[name])
        expected = _as_forecast(days, name, observed)
        actual = _effects(days, name, observed, stats)
        foreseen = actual if expected is None else _effects(days, name, expected, stats)
        for (main, values), (_, forecast) in zip(actual, foreseen, strict=True):
            driver = Anomaly(days, values, forecast)
            if main:
                linear += [driver.now, *(LAG_PRIOR * curves for curves in driver.past())]
                plain += [driver.now, driver.latest, driver.last, driver.mean]
                plain += [
                    driver.now.mean(axis=1, keepdims=True),
                    driver.now - driver.latest,
                    driver.now - driver.last,
                ]
            else:
                linear += [VARIANT_PRIOR * driver.now, LAG_PRIOR * VARIANT_PRIOR * driver.latest]
        today = days.at(observed if expected is None else expected)
        plain += [today, _blurred(today, 2), shifted(today, -1), shifted(today, 1)]
    if view.sun is not None:
        light = Anomaly(days, expit(days.window(view.sun) / 0.06))
        linear += [light.now]
        plain += [light.now, view.sun[days.rows]]
    return linear, plain


def _as_forecast(days: TargetDays, name: str, observed: np.ndarray) -> np.ndarray | None:
    """Past days as they were forecast a day ahead, so that the model learns how far to trust a forecast."""
    if name not in days.view.forecasts or days.rows[-1] >= days.view.complete:
        return None
    forecast = days.window(days.view.forecasts[name])
    return np.where(np.isnan(forecast), observed, forecast)


def _effects(
    days: TargetDays, name: str, values: np.ndarray, stats: InputStatistics
) -> list[tuple[bool, np.ndarray]]:
    """What an input does to load: its main effects, and variants of them."""
    standard = stats.standard(values)
    slots = values.shape[1]
    if name == "temperature":
        felt = smoothed(standard, 3)
        knots = stats.standard(stats.knots)
        main = [2 * np.maximum(-felt, 0), 2 * np.maximum(felt, 0)]
        variants = [standard, np.maximum(knots[1] - standard, 0), np.maximum(standard - knots[3], 0)]
    elif name == "irradiance":
        sun = 2.5 * np.maximum(values, 0) / BRIGHT
        hours = (np.arange(slots) + 0.5) * 24 / slots
        season = np.cos(2 * np.pi * days.window(days.view.calendar.day_of_year)[:, None] / 365.25)
        main = [sun]
        variants = [*(shifted(sun, later) for later in (-2, -1, 1)), _blurred(sun, 2), np.sqrt(sun)]
        variants += [sun * (hours - 12) / 4, sun * season]
    elif name == "wind_speed":
        main = [3 * turbine(values, stats)]
        speeds = (shifted(values, -2), shifted(values, 2), _blurred(values, 3))
        variants = [standard, *(3 * turbine(values, stats, rated) for rated in (0.8, 1.6))]
        variants += [3 * turbine(speed, stats) for speed in speeds]
    elif name == "cloud_cover" and days.view.sun is not None:
        main = [4 * np.maximum(days.window(days.view.sun), 0) * (1 - values / 100)]
        variants = [standard]
    else:
        main = [standard]
        variants = []
    return [(True, each) for each in main] + [(False, each) for each in variants]


def _calendar(days: TargetDays, labels: np.ndarray) -> tuple[list[Curves], list[Curves], list[Curves]]:
    """The calendar's columns for the regression and for the trees, and `Drivers.days_off`."""
    calendar = days.view.calendar
    slots = days.view.slots
    hours = (np.arange(slots) + 0.5) * 24 / slots
    hats = np.maximum(0, 1 - np.abs(hours * HOUR_KNOTS / 24 - np.arange(HOUR_KNOTS + 1)[:, None]))
    thirds = np.exp(-(((hours - np.array([[2], [10], [18]])) / 5) ** 2))

    def anomaly(flags: np.ndarray) -> Anomaly:
        return Anomaly(days, np.repeat(days.window(flags).astype(float), slots).reshape(-1, slots))

    off = anomaly(calendar.weekend | calendar.holiday)
    rest = anomaly(calendar.rest_day | calendar.holiday)
    is_off = off.now + off.base > 0.5
    was_off = off.latest + off.base > 0.5
    linear = [curves * hat for curves in (off.now, off.latest, rest.now) for hat in hats]
    linear += [curves for each in (off, rest) for curves in each.past()[2:5]]
    weekend = calendar.weekday[:7][calendar.weekend[:7]]
    beside = [np.isin((calendar.weekday + step) % 7, weekend) & ~calendar.weekend for step in (-1, 1)]
    kinds = [*beside, calendar.bridge, calendar.holiday & ~calendar.weekend]
    for flags in (*kinds, *(calendar.special == label for label in labels)):
        linear += list(0.5 * anomaly(flags).now * thirds[:, None])
    season = np.cos(2 * np.pi * days.flag("day_of_year") / 365.25)
    plain = [hours, days.flag("weekday"), is_off, was_off, rest.now]
    plain += [days.flag("holiday"), days.flag("bridge"), season]
    return linear, plain, [is_off, was_off]


def _blurred(curves: np.ndarray, hours: float) -> np.ndarray:
    return curves @ _blur(curves.shape[1], hours)


@cache
def _blur(slots: int, hours: float) -> np.ndarray:
    return gaussian_filter1d(np.eye(slots), hours * slots / 24, mode="nearest")


def _stacked(columns: list[Curves], days: TargetDays) -> np.ndarray:
    """The columns as one array (columns, n, S)."""
    table = np.empty((len(columns), len(days.rows), days.view.slots), np.float32)
    for index, column in enumerate(columns):
        table[index] = column
    return table
