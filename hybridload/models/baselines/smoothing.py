"""Triple seasonal exponential smoothing with an AR(1) error (EST).

    e(t) = y(t) - [level(t - 1) + day(t - S) + week(t - 7 S) + year(t - 364 S)]

Each state moves by its own gain times e(t), and e(t) = phi e(t - 1) + noise. So a state is its first
value plus its gain times a running sum of errors, and those sums are what the kernels keep.
"""

import numpy as np
from numba import uint64

from hybridload.config import Experiment
from hybridload.models.baselines.estimation import SeriesModel
from hybridload.models.baselines.univariate import Univariate
from hybridload.models.compiled import recursion

YEAR_DAYS = 364
FIRST_WEEKS = 4
# The annual gain acts only on errors a year old, and needs some weeks of them to be estimated.
MIN_ANNUAL_DAYS = YEAR_DAYS + 56
# Gains of level, day, week and year, then phi.
STARTS = np.array([[0.01, 0.25, 0.05, 0.05, 0.97], [0.003, 0.1, 0.15, 0.05, 0.93]])


class TripleSmoothing(SeriesModel):
    """The model on one series. Its parameters are the four gains and phi."""

    def __init__(self, series: np.ndarray, slots: int) -> None:
        self._series = series
        self._slots = slots
        self.size = len(series)
        self._first_week = series[: FIRST_WEEKS * 7 * slots].reshape(FIRST_WEEKS, -1).mean(axis=0)
        self._errors = np.empty(len(series))
        annual = len(series) >= MIN_ANNUAL_DAYS * slots
        # A level that forgets within a day can fit the next slot well, but forecasts the next day badly.
        self.bounds = np.array([[0, 0, 0, 0, 0], [1 / slots, 1, 1, annual, 0.9999]])
        self.starts = STARTS

    def gradient(self, parameters: np.ndarray) -> np.ndarray:
        self._filter_once(parameters)
        return _gradient(self._errors, parameters, self._slots)

    def forecast(self, parameters: np.ndarray, steps: int) -> np.ndarray:
        self._filter_once(parameters)
        ahead = np.arange(steps)
        path = self._level + self._first_week[(self.size + ahead) % len(self._first_week)]
        for gain, sums in zip(parameters[1:4], self._sums, strict=True):
            path += gain * sums[(self.size + ahead) % len(sums)]
        return path + parameters[4] ** (ahead + 1) * self._errors[-1]

    def _filter(self, parameters: np.ndarray) -> float:
        squares, self._level, *self._sums = _smooth(self._series, self._first_week, parameters, self._errors)
        return squares


class Smoothing(Univariate):
    def __init__(self, experiment: Experiment) -> None:
        super().__init__()

    def process(self, series: np.ndarray, slots: int) -> TripleSmoothing:
        return TripleSmoothing(series, slots)


# Indices in the kernels are unsigned, which spares the test for a negative index at every access.


@recursion
def _smooth(
    series: np.ndarray, first_week: np.ndarray, parameters: np.ndarray, errors: np.ndarray
) -> tuple[float, float, np.ndarray, np.ndarray, np.ndarray]:
    """Fill `errors` (n,). Return the noise's sum of squares, the level's move and the three error sums."""
    alpha, delta, omega, gamma, phi = parameters
    slots = len(first_week) // 7
    day = np.zeros(slots)
    week = np.zeros(7 * slots)
    year = np.zeros(YEAR_DAYS * slots)
    total = level = before = 0.0
    for row in range(-(-len(series) // slots)):
        in_all = row * slots
        in_week = row % 7 * slots
        in_year = row % YEAR_DAYS * slots
        for slot in range(min(slots, len(series) - in_all)):
            t = uint64(in_all + slot)
            d = uint64(slot)
            w = uint64(in_week + slot)
            a = uint64(in_year + slot)
            rest = series[t] - first_week[w] - delta * day[d] - omega * week[w] - gamma * year[a]
            errors[t] = error = rest - level
            level = (1 - alpha) * level + alpha * rest
            day[d] += error
            week[w] += error
            year[a] += error
            total += (error - phi * before) ** 2
            before = error
    return total, level, day, week, year


@recursion
def _gradient(errors: np.ndarray, parameters: np.ndarray, slots: int) -> np.ndarray:
    """The gradient of the sum of (e(t) - phi e(t - 1))^2, by one pass backwards.

    The errors solve a linear system, (1 + sum_k gain_k P_k) e = y, where P_k sums earlier values a
    whole number of periods back. Its transpose is the same smoothing with time reversed; with its
    solution u, the derivative by gain_k is -2 (P_k' u) . e.
    """
    alpha, delta, omega, gamma, phi = parameters
    day = np.zeros(slots)
    week = np.zeros(7 * slots)
    year = np.zeros(YEAR_DAYS * slots)
    level = next_noise = by_level = by_day = by_week = by_year = by_phi = 0.0
    for row in range((len(errors) - 1) // slots, -1, -1):
        in_all = row * slots
        in_week = row % 7 * slots
        in_year = row % YEAR_DAYS * slots
        for slot in range(min(slots, len(errors) - in_all) - 1, -1, -1):
            t = uint64(in_all + slot)
            d = uint64(slot)
            w = uint64(in_week + slot)
            a = uint64(in_year + slot)
            error = errors[t]
            before = errors[t - uint64(1)] if t else 0.0
            noise = error - phi * before
            daily = day[d]
            weekly = week[w]
            yearly = year[a]
            by_level += level * error
            by_day += daily * error
            by_week += weekly * error
            by_year += yearly * error
            by_phi += noise * before
            rest = noise - phi * next_noise - delta * daily - omega * weekly - gamma * yearly
            u = rest - alpha * level
            level = (1 - alpha) * level + rest
            day[d] = daily + u
            week[w] = weekly + u
            year[a] = yearly + u
            next_noise = noise
    return -2 * np.array([by_level, by_day, by_week, by_year, by_phi])
