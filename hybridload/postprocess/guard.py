"""The last check on a forecast, from the load that was known at its origin."""

import numpy as np

from hybridload.models.baselines.naive import latest_week
from hybridload.models.protocol import Forecast, View

ABOVE, BELOW = 1 / 2, 1 / 3  # how far past the known records a forecast may go, in shares of the largest load
OWN = 10  # times the largest load, for a user's own model, which may mean what it says
OUT_OF_BOUNDS, NOT_NEGATIVE = "out of bounds: last week", "raised to zero"


def guarded(forecast: Forecast, view: View, own: bool = False) -> Forecast:
    """A day far outside the records repeats last week. Load that was never negative is not forecast so."""
    # The last week's bounds lie inside those of the whole history, and nearly always settle it.
    low, high = _bounds(view.history[-7 * view.slots :], own)
    if forecast.curves.min() >= max(low, 0) and forecast.curves.max() <= high:
        return forecast
    (low, high), least = _bounds(view.history, own), view.history.min()
    curves, fallback = forecast.curves.copy(), list(forecast.fallback)
    for h, curve in enumerate(curves):
        if not (curve.min() >= low and curve.max() <= high):
            cells = (view.target + h) * view.slots + np.arange(view.slots)
            curve[:], fallback[h] = view.history[latest_week(cells, view.known, view.slots)], OUT_OF_BOUNDS
        elif least >= 0 > curve.min():
            curve[:], fallback[h] = np.maximum(curve, 0), NOT_NEGATIVE
    return Forecast(curves, tuple(fallback))


def _bounds(load: np.ndarray, own: bool) -> tuple[float, float]:
    least, most = load.min(), load.max()
    size = max(abs(least), abs(most))
    return (-OWN * size, OWN * size) if own else (least - BELOW * size, most + ABOVE * size)
