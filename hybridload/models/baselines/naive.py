"""The yardstick: the same slot a week earlier."""

import numpy as np

from hybridload.config import Experiment
from hybridload.models.protocol import View


class Naive:
    def __init__(self, experiment: Experiment) -> None:
        pass

    def fit(self, view: View) -> None:
        """There is nothing to estimate."""

    def predict(self, view: View) -> np.ndarray:
        cells = np.arange(view.target * view.slots, (view.target + view.horizon) * view.slots)
        return view.history[latest_week(cells, view.known, view.slots)].reshape(view.horizon, view.slots)


def latest_week(cells: np.ndarray, known: np.ndarray | int, slots: int) -> np.ndarray:
    """For each position in the flat load, the same time of the week in the latest week that is known."""
    return cells - ((cells - known) // (7 * slots) + 1) * 7 * slots
