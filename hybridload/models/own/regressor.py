"""Any scikit-learn regressor as a load model."""

from typing import Any

import numpy as np
from scipy.signal import lfilter

from hybridload.config.custom import REGRESSOR_DAYS, CustomModel
from hybridload.models.baselines.naive import latest_week
from hybridload.models.own.libraries import seeded
from hybridload.models.protocol import View

SMOOTHING_HOURS = 24
KNOT_QUANTILES = (0.2, 0.5, 0.8)
LAG_DAYS = 16  # the furthest that a feature looks back from its origin


class Regressor:
    """One copy of the estimator per day ahead and, with `per_slot`, per slot.

    Load enters and leaves as its distance from the mean of the last 24 known hours, in standard
    deviations, so that trees follow growth and net load may cross zero.
    """

    def __init__(self, estimator: Any, settings: CustomModel, horizon: int) -> None:
        self.estimator = estimator
        self.train_days = settings.train_days or REGRESSOR_DAYS
        self.settings = settings
        self.horizon = horizon

    def fit(self, view: View) -> None:
        unknown = max(view.target - view.complete - 1, 0)
        first = max(view.complete - self.train_days, LAG_DAYS + self.horizon + unknown)
        rows = np.arange(first, view.complete)
        rows = rows[view.load_measured[rows]]
        if not rows.size:
            raise ValueError(f"none of the last {self.train_days} days has usable load")
        self.scale = view.load[rows].std() or 1.0
        if view.temperature is not None:
            self.knots = np.quantile(view.temperature[rows], KNOT_QUANTILES)
        others = {**view.inputs, **view.past_inputs}.items()
        self.scales = {name: (values[rows].mean(), values[rows].std() or 1.0) for name, values in others}
        self.parts = np.split(np.arange(view.slots), view.slots if self.settings.per_slot else 1)
        self.fitted = []
        for ahead in range(self.horizon):
            features, level = self._features(view, rows, ahead)
            target = (view.load[rows] - level) / self.scale
            tables = [(np.concatenate(features[:, part]), target[:, part].ravel()) for part in self.parts]
            self.fitted.append([seeded(self.estimator).fit(x, y) for x, y in tables])

    def predict(self, view: View) -> np.ndarray:
        curves = np.empty((view.horizon, view.slots))
        for ahead in range(view.horizon):
            features, level = self._features(view, np.array([view.target + ahead]), ahead)
            parts = zip(self.fitted[ahead], self.parts, strict=True)
            shape = np.concatenate([np.ravel(fitted.predict(features[0, part])) for fitted, part in parts])
            curves[ahead] = level[0] + self.scale * shape
        return curves

    def _features(self, view: View, rows: np.ndarray, ahead: int) -> tuple[np.ndarray, np.ndarray]:
        """Features (rows, S, F) and the level (rows, 1), each row as seen from its own origin."""
        slots = view.slots
        history = view.history
        calendar = view.calendar
        cells = rows[:, None] * slots + np.arange(slots)
        known = (rows[:, None] - ahead - view.target) * slots + view.known
        level = history[known - 1 - np.arange(slots)].mean(axis=1, keepdims=True)
        day = cells - ((cells - known) // slots + 1) * slots
        week = latest_week(cells, known, slots)
        lags = [known - 1, day, day - slots, week, week - 7 * slots]
        columns = [(history[lag] - level) / self.scale for lag in lags]

        columns += [calendar.weekday[rows, None] == weekday for weekday in range(7)]
        for flags in (calendar.holiday & ~calendar.weekend, calendar.bridge, calendar.special != ""):
            columns += [flags[at // slots] for at in (cells, day, week)]
        year = 2 * np.pi * calendar.day_of_year[rows, None] / 365.25
        columns += [wave(k * year) for k in (1, 2) for wave in (np.sin, np.cos)]
        if not self.settings.per_slot:
            hour = np.arange(slots) / slots
            columns += [hour, np.sin(2 * np.pi * hour), np.cos(2 * np.pi * hour)]

        if view.temperature is not None:
            raw = view.temperature.ravel()
            keep = np.exp(-24 / slots / SMOOTHING_HOURS)
            for series in (raw, lfilter([1 - keep], [1, -keep], raw, zi=[keep * raw[0]])[0]):
                for at in (cells, day, week):
                    columns += [(series[at] - self.knots[1]) / 10]
                    columns += [np.maximum(series[at] - knot, 0) / 10 for knot in self.knots]
        if view.cloud_cover is not None:
            columns += [view.cloud_cover.ravel()[at] / 100 for at in (cells, day)]
        origin = known + view.origin - view.known
        latest = cells - ((cells - origin) // slots + 1) * slots
        for name, (mean, spread) in self.scales.items():
            if name in view.past_inputs:
                columns += [
                    (view.past_inputs[name].ravel()[at] - mean) / spread for at in (origin - 1, latest)
                ]
            elif name not in ("temperature", "cloud_cover"):
                columns += [(view.inputs[name].ravel()[at] - mean) / spread for at in (cells, day)]
        return np.stack(np.broadcast_arrays(*columns), axis=-1, dtype=float), level
