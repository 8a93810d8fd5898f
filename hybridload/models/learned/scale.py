"""The scale on which load is learned: logarithmic where it stays well above zero, else linear."""

from dataclasses import dataclass

import numpy as np

from hybridload.models.protocol import View

RECENT_DAYS = 28


@dataclass(frozen=True)
class LoadScale:
    """The logarithm from `knee` to `ceiling` and its tangents beyond, so that nothing grows exponentially."""

    knee: float
    ceiling: float

    @property
    def is_linear(self) -> bool:
        return self.ceiling == self.knee

    def scaled(self, load: np.ndarray) -> np.ndarray:
        inside = np.clip(load, self.knee, self.ceiling)
        return np.log(inside / self.knee) + load / inside

    def unscaled(self, values: np.ndarray) -> np.ndarray:
        inside = np.clip(values, 1, 1 + np.log(self.ceiling / self.knee))
        return self.knee * np.exp(inside - 1) * (1 + values - inside)


def scale_of(load: np.ndarray, linear: bool = False) -> LoadScale:
    low = float(np.quantile(load, 0.001))
    if low > 0.1 * np.median(load) > 0 and not linear:
        return LoadScale(low / 2, 1.25 * float(load.max()))
    size = float(max(6 * load.std(), np.abs(load).max())) or 1.0
    return LoadScale(size, size)


def has_fallen(view: View, scale: LoadScale, anchor: int) -> bool:
    """Whether load has lately gone below the knee, as with new solar, so that logs no longer suit it."""
    return bool(view.history[max(anchor - RECENT_DAYS, 0) * view.slots :].min() < scale.knee)
