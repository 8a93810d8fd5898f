"""SARIMA on the load less its weekly trend."""

import numpy as np

from hybridload.config import Experiment
from hybridload.models.protocol import View
from hybridload.models.sarima import Sarima
from hybridload.models.trend import weekly_trend
from hybridload.models.univariate import OrdinaryLoad


class Gsarima(Sarima):
    def __init__(self, experiment: Experiment) -> None:
        super().__init__(experiment)
        self._trend_settings = experiment.trend

    def fit(self, view: View) -> None:
        self._trend = weekly_trend(view, self._trend_settings, getattr(self, "_trend", None))
        super().fit(view)

    def level(self, view: View, load: OrdinaryLoad) -> np.ndarray:
        trend = self._trend.daily(view, view.target + view.horizon - 1)
        # A GAM can stray below zero where the load never does.
        return np.log(np.maximum(trend, view.history.min())) if load.logs else trend
