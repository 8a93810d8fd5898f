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


def anomaly_table(
    days: TargetDays,
    scale: LoadScale,
    size: float,
    statistics: dict[str, InputStatistics],
    labels: np.ndarray,
) -> AnomalyTable:
    """`size` is that of the load's anomalies, on its scale."""
    view = days.view
    slots = days.view.slots
    load = Anomaly(days, scale.scaled(days.window(view.load)) / size)
    linear, plain = _calendar(days, labels, load)
    past = load.past()
    linear += past
    plain += [load.base, load.base - load.base.mean(axis=1, keepdims=True)]
    plain += [load.last, load.last_hours, *past[:7]]

    for name, stats in statistics.items():
        if name not in view.inputs:
            known = Anomaly(days, stats.standard(days.window(view.past_inputs[name])))
            linear += [LAG_PRIOR * known.latest, LAG_PRIOR * known.mean]
            plain += [known.latest]
            continue
        observed = days.window(view.inputs[name])
        expected = _as_forecast(days, name, observed)
        actual = _drivers(days, name, observed, stats)
        foreseen = actual if expected is None else _drivers(days, name, expected, stats)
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
    return AnomalyTable(
        _stacked(linear, len(days.rows), slots), _stacked(plain, len(days.rows), slots), size * load.base
    )


def _as_forecast(days: TargetDays, name: str, observed: np.ndarray) -> np.ndarray | None:
    """Past days as they were forecast a day ahead, so that the model learns how far to trust a forecast."""
    if name not in days.view.forecasts or days.rows[-1] >= days.view.complete:
        return None
    forecast = days.window(days.view.forecasts[name])
    return np.where(np.isnan(forecast), observed, forecast)


def _drivers(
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


def _calendar(days: TargetDays, labels: np.ndarray, load: Anomaly) -> tuple[list[Curves], list[Curves]]:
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
    linear = [np.full(1, 0.3), load.latest * (is_off == was_off), 0.5 * load.latest * is_off]
    linear += [curves * hat for curves in (off.now, off.latest, rest.now) for hat in hats]
    linear += [curves for each in (off, rest) for curves in each.past()[2:5]]
    weekend = calendar.weekday[:7][calendar.weekend[:7]]
    beside = [np.isin((calendar.weekday + step) % 7, weekend) & ~calendar.weekend for step in (-1, 1)]
    kinds = [*beside, calendar.bridge, calendar.holiday & ~calendar.weekend]
    for flags in (*kinds, *(calendar.special == label for label in labels)):
        linear += list(0.5 * anomaly(flags).now * thirds[:, None])
    season = np.cos(2 * np.pi * days.flag("day_of_year") / 365.25)
    plain = [hours, days.flag("weekday"), is_off, was_off, rest.now]
    plain += [days.flag("holiday"), days.flag("bridge"), season]
    return linear, plain


def _blurred(curves: np.ndarray, hours: float) -> np.ndarray:
    return curves @ _blur(curves.shape[1], hours)


@cache
def _blur(slots: int, hours: float) -> np.ndarray:
    return gaussian_filter1d(np.eye(slots), hours * slots / 24, mode="nearest")


def _stacked(columns: list[Curves], days: int, slots: int) -> np.ndarray:
    table = np.empty((len(columns), days, slots), np.float32)
    for index, column in enumerate(columns):
        table[index] = column
    return table.transpose(1, 2, 0)
