"""Double seasonal ARIMA by conditional least squares.

With S slots a day, and a factor for each of the lags s = 1, S and 7 S:

    prod_s ar_s(B^s) (1 - B^s)^d_s y(t) = prod_s ma_s(B^s) e(t)
"""

from dataclasses import dataclass

import numpy as np

from hybridload.config import Experiment
from hybridload.config.paper_models import SarimaSettings
from hybridload.models.baselines.estimation import SeriesModel
from hybridload.models.baselines.lags import divide, extend, from_angles, lagged_dot, multiply
from hybridload.models.baselines.univariate import Univariate

MAX_ANGLE = np.arcsin(0.9999)


@dataclass(frozen=True)
class Factor:
    lag: int
    moving_average: bool
    part: slice  # its place among the parameters


class SeasonalArima(SeriesModel):
    """The model on one series. Its parameters are each factor's angles: AR then MA, by rising lag."""

    def __init__(self, series: np.ndarray, slots: int, settings: SarimaSettings) -> None:
        orders = {1: settings.order, slots: settings.daily_order, 7 * slots: settings.weekly_order}
        self._series = series
        self._differences = [lag for lag, order in orders.items() if order[1]]
        self._mean = 0.0 if self._differences else series.mean()
        self._stationary = series if self._differences else series - self._mean
        for lag in self._differences:
            self._stationary = self._stationary[lag:] - self._stationary[:-lag]
        self._factors: list[Factor] = []
        start: list[float] = []
        for lag, (p, d, q) in orders.items():
            # Load is close to a unit root at every lag, and its seasons change slowly.
            usual = (0.0 if d else -0.97, -0.8 if lag > 1 and (p or d) else 0.0)
            for moving_average, count in enumerate((p, q)):
                if count:
                    part = slice(len(start), len(start) + count)
                    self._factors.append(Factor(lag, bool(moving_average), part))
                    start += [usual[moving_average]] + [0.0] * (count - 1)
        self.size = len(self._stationary)
        self.starts = np.arcsin([start])
        self.bounds = np.outer([-MAX_ANGLE, MAX_ANGLE], np.ones(len(start)))
        self._work = np.empty((3, self.size))

    def gradient(self, parameters: np.ndarray) -> np.ndarray:
        """The filters commute, so de/dc_j = ±B^(j lag) e / factor(B): one more filter for each factor."""
        self._filter_once(parameters)
        gradient = np.empty(len(parameters))
        for index, factor in enumerate(self._factors):
            coefficients, jacobian = from_angles(parameters[factor.part])
            undone = self._last_input
            if index or factor.moving_average:
                undone = self._work[2]
                divide(self._errors, coefficients, factor.lag, undone)
            slopes = [lagged_dot(self._errors, undone, (j + 1) * factor.lag) for j in range(len(jacobian))]
            gradient[factor.part] = (-2 if factor.moving_average else 2) * (slopes @ jacobian)
        return gradient

    def forecast(self, parameters: np.ndarray, steps: int) -> np.ndarray:
        self._filter_once(parameters)
        ar, ma = self.polynomials(parameters)
        return self._mean + extend(self._series[-len(ar) :] - self._mean, self._errors, ar, ma, steps)

    def polynomials(self, parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The two sides multiplied out, by rising power of B. The first includes the differences."""
        sides = [np.ones(1), np.ones(1)]
        terms = [(False, lag, -np.ones(1)) for lag in self._differences]
        terms += [(f.moving_average, f.lag, from_angles(parameters[f.part])[0]) for f in self._factors]
        for side, lag, coefficients in terms:
            sparse = np.zeros(lag * len(coefficients) + 1)
            sparse[0] = 1
            sparse[lag::lag] = coefficients
            sides[side] = np.convolve(sides[side], sparse)
        return sides[0], sides[1]

    def _filter(self, parameters: np.ndarray) -> float:
        """Find the one-step errors. The first factor comes last: if it is AR, `gradient` wants its input."""
        values = self._last_input = self._stationary
        for index, factor in enumerate(reversed(self._factors)):
            self._last_input = values
            values = self._work[index % 2]
            apply = divide if factor.moving_average else multiply
            apply(self._last_input, from_angles(parameters[factor.part])[0], factor.lag, values)
        self._errors = values
        return lagged_dot(values, values, 0)


class Sarima(Univariate):
    def __init__(self, experiment: Experiment) -> None:
        super().__init__()
        self._settings = experiment.sarima

    def process(self, series: np.ndarray, slots: int) -> SeasonalArima:
        return SeasonalArima(series, slots, self._settings)
