"""The grid operator's own day-ahead forecast, as published and with its recent bias taken out."""

import numpy as np

from hybridload.config import Experiment
from hybridload.models.protocol import View


class Operator:
    def __init__(self, experiment: Experiment) -> None:
        self.bias_days = experiment.operator.bias_days

    def fit(self, view: View) -> None:
        """There is nothing to estimate."""

    def predict(self, view: View) -> np.ndarray:
        assert view.operator_forecast is not None
        return view.operator_forecast[view.target :]


class CorrectedOperator(Operator):
    def fit(self, view: View) -> None:
        """Each slot's mean error over the last `bias_days` whole days."""
        assert view.operator_forecast is not None
        rows = np.arange(max(0, view.complete - self.bias_days), view.complete)
        rows = rows[view.load_measured[rows]]
        errors = view.operator_forecast[rows] - view.load[rows]
        self.bias = np.nansum(errors, axis=0) / np.maximum(np.isfinite(errors).sum(axis=0), 1)

    def predict(self, view: View) -> np.ndarray:
        return super().predict(view) - self.bias
