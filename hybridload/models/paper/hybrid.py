"""The hybrid forecast of section 3.3: the weekly trend plus a curve regression between consecutive days."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from hybridload.config import Experiment
from hybridload.config.paper_models import HybridSettings
from hybridload.models.cadence import BLOCK_DAYS
from hybridload.models.paper.regression import CurveRegression, fit_curves
from hybridload.models.paper.training_pairs import TrainingPairs, training_pairs
from hybridload.models.paper.trend import LatestTrend
from hybridload.models.protocol import Forecast, View


@dataclass(frozen=True)
class DayRegression:
    """One regression: for a day or, in H3 and H4, for half of one."""

    pool: TrainingPairs
    x: np.ndarray  # (n, q): de-trended load, then temperature
    y: np.ndarray  # (n, p): de-trended load
    regression: CurveRegression
    regressor: np.ndarray  # (q,): the target's own
    trend: float

    def forecast(self) -> np.ndarray:
        curve = self.trend + self.regression.predict(self.regressor)
        if (alike := self.pool.alike) is not None:
            # Move toward the pairs that share the target's holiday or label; less so where they are few.
            errors = self.y[alike] - self.regression.predict(self.x[alike])
            curve += errors.sum(axis=0) / (len(errors) + 1)
        return curve


class H1:
    """Regresses a day's de-trended load on the 24 hours before the origin."""

    uses_temperature = False
    parts = 1

    def __init__(self, experiment: Experiment) -> None:
        self._settings = experiment.hybrid
        self.trend = LatestTrend(experiment.trend)

    def fit(self, view: View) -> None:
        """Fit the trend, and fix the days to learn from. A class's regression is fitted when it is needed."""
        self.trend.fit(view)
        self._learnt = view.complete

    def predict(self, view: View) -> Forecast:
        return self._roll(view, None)

    def regression_for(
        self, view: View, day: int, part: int = 0, ahead: np.ndarray | None = None
    ) -> DayRegression:
        """The regression for one part of row `day`. `ahead` is the forecast from the first target day on."""
        slots = view.slots
        history = view.history
        width = slots // self.parts
        start = day * slots + part * width
        # The regressor ends where the response begins or, with an issue time, at the origin.
        gap = max(0, start - view.known) if ahead is None else 0
        pool = training_pairs(view, day, self._settings.min_pairs, self._learnt)
        trend = self.trend.daily(view, day)

        span = np.arange(width)
        response = (pool.after * slots + part * width)[:, None] + span
        regressor = (response[:, 0] if part else (pool.before + 1) * slots)[:, None] - gap - width + span
        x, y = (history[cells] - trend[cells // slots] for cells in (regressor, response))
        cells = start - gap - width + span
        load = history[cells] if ahead is None else ahead[cells - view.target * slots]
        own = load - trend[cells // slots]
        if self.uses_temperature and view.temperature is not None:
            temperature = view.temperature.ravel()
            x = np.hstack([x, temperature[response]])
            own = np.r_[own, temperature[start + span]]
        regression = _shared_fit(x.tobytes(), y.tobytes(), len(x), self._settings)
        return DayRegression(pool, x, y, regression, own, trend[day])

    def _roll(self, view: View, answer: np.ndarray | None) -> Forecast:
        """Each forecast becomes the regressor of the next."""
        width = view.slots // self.parts
        curves = np.empty((view.horizon * self.parts, width))
        fallback = [""] * view.horizon
        for index in range(len(curves)):
            h, part = divmod(index, self.parts)
            known = view.known - view.target * view.slots
            if (index + 1) * width <= known:
                curves[index] = view.load[view.target, index * width : (index + 1) * width]
                continue
            fit = self.regression_for(view, view.target + h, part, curves.ravel() if index else None)
            curves[index] = self._curve(fit, None if answer is None else answer[h])
            fallback[h] = fit.pool.fallback
        return Forecast(curves.reshape(view.horizon, view.slots), tuple(fallback))

    def _curve(self, fit: DayRegression, answer: np.ndarray | None) -> np.ndarray:
        return fit.forecast()


class H2(H1):
    """H1 with the target day's temperature joined to the regressor."""

    uses_temperature = True


@lru_cache(maxsize=5 * BLOCK_DAYS)
def _shared_fit(x: bytes, y: bytes, pairs: int, settings: HybridSettings) -> CurveRegression:
    """On a block of days, base and oracle need H2's regressions, and H3 and H4 each afternoon's twice."""
    return fit_curves(np.frombuffer(x).reshape(pairs, -1), np.frombuffer(y).reshape(pairs, -1), settings)


class H3(H1):
    """H1 on half days: the morning from the afternoon before, the afternoon from the morning."""

    parts = 2


class H4(H3):
    """H2 on half days."""

    uses_temperature = True


class Base(H2):
    """The trend plus the class's mean curve."""

    def _curve(self, fit: DayRegression, answer: np.ndarray | None) -> np.ndarray:
        return fit.trend + fit.regression.y_mean


class Oracle(H2):
    """The true curve, projected on H2's singular functions: what a perfect regression would give."""

    def project(self, view: View, answer: np.ndarray) -> Forecast:
        return self._roll(view, answer)

    def _curve(self, fit: DayRegression, answer: np.ndarray | None) -> np.ndarray:
        assert answer is not None, "the oracle is handed the answer through `project`"
        return fit.trend + fit.regression.project(answer - fit.trend)
