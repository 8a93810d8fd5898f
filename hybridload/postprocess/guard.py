"""The last check on a forecast, from the load that was known at its origin."""

import numpy as np

from hybridload.models.baselines.naive import latest_week
from hybridload.models.protocol import Forecast, View

# How far past the known records our models may go, in shares of the largest load. A first cold snap
# or a first sunny holiday breaks a record, but seldom by more.
ABOVE = 1 / 2
BELOW = 1 / 3
ABSURD = 10  # times the largest load: such a value says nothing, not even which way the load will go

# What the guard writes in the `fallback` column, from the greatest change to the least.
OUT_OF_BOUNDS = "out of bounds: last week"
HELD_BACK = "held to its bounds"
NOT_NEGATIVE = "raised to zero"


def guarded(forecast: Forecast, view: View, own: bool = False) -> Forecast:
    """The forecast with only those values changed that cannot stand, and each no more than it must be.

    An absurd value repeats last week's. One far past the records is held to a bound, unless it is from
    a user's `own` model, which may mean what it says. Load that was never negative is not forecast so.
    """
    # The last week's bounds lie inside those of the whole history, and nearly always settle it.
    low, high = _bounds(view.history[-7 * view.slots :])
    if forecast.curves.min() >= max(low, 0) and forecast.curves.max() <= high:
        return forecast

    low, high = (-np.inf, np.inf) if own else _bounds(view.history)
    floor = 0 if view.history.min() >= 0 else -np.inf
    absurd = ~(np.abs(forecast.curves) <= ABSURD * np.abs(view.history).max())
    cells = view.target * view.slots + np.arange(forecast.curves.size).reshape(forecast.curves.shape)
    last_week = view.history[latest_week(cells, view.known, view.slots)]
    plausible = np.where(absurd, last_week, forecast.curves)
    not_negative = np.maximum(plausible, floor)
    curves = not_negative.clip(low, high)

    changed = [absurd, curves != not_negative, not_negative != plausible]
    fallback = np.select(
        [values.any(axis=1) for values in changed],
        [OUT_OF_BOUNDS, HELD_BACK, NOT_NEGATIVE],
        default=np.array(forecast.fallback),
    )
    return Forecast(curves, tuple(fallback.tolist()))


def _bounds(load: np.ndarray) -> tuple[float, float]:
    size = np.abs(load).max()
    return load.min() - BELOW * size, load.max() + ABOVE * size
