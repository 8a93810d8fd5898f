"""One model's forecasts of one series, as daily curves."""

from dataclasses import dataclass, field

import numpy as np


@dataclass
class ModelForecasts:
    """Entry [row, h] is the forecast of that row's day, made h + 1 days ahead."""

    curves: np.ndarray  # (days, horizon, S); NaN where none was made
    fallback: np.ndarray  # (days, horizon) of str
    extras: dict[str, np.ndarray] = field(default_factory=dict)  # more columns, such as "q05", like `curves`
    shares: np.ndarray | None = None  # an ensemble's weights, (days, horizon, S, members)
    second_pass: np.ndarray | None = None  # how far a repeated hour's second value lies above `curves`

    def limit(self, floor: float, cap: float) -> None:
        """Hold the forecasts and their quantiles between a user's limits."""
        if np.isfinite([floor, cap]).any():
            self.curves = self.curves.clip(floor, cap)
            if self.second_pass is not None:
                room = np.minimum(self.curves - floor, cap - self.curves)
                self.second_pass = self.second_pass.clip(-room, room)
            for name in self.extras.keys() - {"weight"}:
                self.extras[name] = self.extras[name].clip(floor, cap)
