"""The last check on a forecast, from the load that was known at its origin."""

import numpy as np

from hybridload.models.baselines.naive import latest_week
from hybridload.models.protocol import Forecast, View

ABOVE, BELOW = 1 / 2, 1 / 3  # how far past the known records a forecast may go, in shares of the largest load
OWN = 10  # times the largest load, for a user's own model, which may mean what it says
OUT_OF_BOUNDS, NOT_NEGATIVE = "out of bounds: last week", "raised to zero"


def guarded(forecast: Forecast, view: View, own: bool = False) -> Forecast:
    """A day far outside the records repeats last week. Load that was never negative is not forecast so."""
    least, most = view.history.min(), view.history.max()
    size = max(abs(least), abs(most))
    low, high = (-OWN * size, OWN * size) if own else (least - BELOW * size, most + ABOVE * size)
    curves, fallback = forecast.curves.copy(), list(forecast.fallback)
    for h, curve in enumerate(curves):
        if not (curve.min() >= low and curve.max() <= high):
            cells = (view.target + h) * view.slots + np.arange(view.slots)
            curve[:], fallback[h] = view.history[latest_week(cells, view.known, view.slots)], OUT_OF_BOUNDS
        elif least >= 0 > curve.min():
            curve[:], fallback[h] = np.maximum(curve, 0), NOT_NEGATIVE
    return Forecast(curves, tuple(fallback))
