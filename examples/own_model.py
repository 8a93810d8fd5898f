"""A model of your own. Run it with: hybridload backtest examples/own_model.yaml"""

import numpy as np

from hybridload import View


class SameWeekday:
    """The mean of the last few same weekdays, moved by the load's slope on temperature."""

    def __init__(self, weeks: int = 2) -> None:
        self.weeks = weeks

    def fit(self, view: View) -> None:
        days = np.arange(view.complete - 42, view.complete)
        warmer = (view.temperature[days] - view.temperature[days - 7]).mean(axis=1)
        change = (view.load[days] - view.load[days - 7]).mean(axis=1)
        self.slope = warmer @ change / (warmer @ warmer + 1)

    def predict(self, view: View) -> np.ndarray:
        curves = []
        for day in range(view.target, view.target + view.horizon):
            past = np.arange(day % 7, view.complete, 7)[-self.weeks :]
            warmer = view.temperature[day].mean() - view.temperature[past].mean()
            curves.append(view.load[past].mean(axis=0) + self.slope * warmer)
        return np.array(curves)
