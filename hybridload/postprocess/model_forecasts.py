"""One model's forecasts of one series, as daily curves."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np


@dataclass
class ModelForecasts:
    """Entry [row, h] is the forecast of that row's day, made h + 1 days ahead."""

    curves: np.ndarray  # (days, horizon, S); NaN where none was made
    fallback: np.ndarray  # (days, horizon) of str
    extras: dict[str, np.ndarray] = field(default_factory=dict)  # more columns, such as "q05", like `curves`
    shares: np.ndarray | None = None  # the mix behind an ensemble's quantiles, (days, horizon, S, members)
    second_pass: np.ndarray | None = None  # how far a repeated hour's second value lies above `curves`
    from_midnight: np.ndarray | None = None  # like `curves`, for a model whose afternoons are from noon
    blind_to_holidays: bool = False  # the model takes all holidays for one kind

    def as_mixed_on(self, row: int, h: int, members: Sequence["ModelForecasts"], days: slice) -> np.ndarray:
        """The forecasts (days, S) made h + 1 days ahead. An ensemble's get the weights of `row`."""
        if self.shares is None:
            return self.curves[days, h]
        shares = self.shares[row, h]
        forecasts = np.stack([member.curves[days, h] for member in members], axis=-1)
        return np.where(shares > 0, forecasts * shares, 0).sum(axis=2)

    def shift_to(self, curves: np.ndarray) -> None:
        """Put `curves` in the place of the forecasts, and move the other columns by as much."""
        self.extras = {name: values + (curves - self.curves) for name, values in self.extras.items()}
        self.curves = curves

    def limit(self, floor: float, cap: float) -> None:
        """Hold the forecasts and their quantiles between a user's limits."""
        if np.isfinite([floor, cap]).any():
            self.curves = self.curves.clip(floor, cap)
            if self.from_midnight is not None:
                self.from_midnight = self.from_midnight.clip(floor, cap)
            if self.second_pass is not None:
                room = np.minimum(self.curves - floor, cap - self.curves)
                self.second_pass = self.second_pass.clip(-room, room)
            for name in self.extras.keys() - {"weight"}:
                self.extras[name] = self.extras[name].clip(floor, cap)
