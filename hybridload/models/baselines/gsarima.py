"""SARIMA on the load less its weekly trend."""

import numpy as np

from hybridload.config import Experiment
from hybridload.models.baselines.sarima import Sarima
from hybridload.models.baselines.univariate import OrdinaryLoad
from hybridload.models.paper.trend import LatestTrend
from hybridload.models.protocol import View


class Gsarima(Sarima):
    def __init__(self, experiment: Experiment) -> None:
        super().__init__(experiment)
        self._trend = LatestTrend(experiment.trend)

    def fit(self, view: View) -> None:
        self._trend.fit(view)
        super().fit(view)

    def level(self, view: View, load: OrdinaryLoad) -> np.ndarray:
        trend = self._trend.daily(view, view.target + view.horizon - 1)
        # A GAM can stray below zero where the load never does.
        return np.log(np.maximum(trend, view.history.min())) if load.logs else trend
