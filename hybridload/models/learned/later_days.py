"""Days after the first, from the first day's model: each forecast stands in for the load that it forecasts.

So a week ahead needs one fit and not seven, and a day's forecast does not depend on how many follow it.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hybridload.models.protocol import View

LATEST_HOURS = 3  # over which the latest error is averaged, as a single reading is noisy

# The load (S,) of a row, read from the view's load up to the same time before it as the origin is before
# the first target day.
DayForecast = Callable[[View, int], np.ndarray]


def later_days(view: View, first_day: np.ndarray, forecast_day: DayForecast) -> np.ndarray:
    """The load (horizon - 1, S) of the target days after the first, whose forecast is `first_day` (S,)."""
    load = view.load.copy()
    assumed = replace(view, load=load)
    start = view.target * view.slots
    if view.known < start:
        load.ravel()[view.known : start] = _until_first_day(view, forecast_day)
    load[view.target] = first_day
    for row in range(view.target + 1, view.target + view.horizon):
        load[row] = forecast_day(assumed, row)
    return load[view.target + 1 :]


def with_past_inputs_continued(view: View) -> View:
    """The view, in which each input that is not known ahead repeats its last 24 hours."""
    continued = {}
    for name, values in view.past_inputs.items():
        last_day = values.ravel()[view.origin - view.slots : view.origin]
        continued[name] = values.copy()
        continued[name].ravel()[view.origin :] = np.resize(last_day, values.size - view.origin)
    return replace(view, past_inputs=continued)


def first_row_needed(view: View) -> int:
    """The earliest row that `later_days` may ask a forecast of."""
    return (view.known - _latest_slots(view)) // view.slots


def _until_first_day(view: View, forecast_day: DayForecast) -> np.ndarray:
    """The load from the last reading to the first target day, which an issue time or a delay leaves unknown.

    It is what the model expected of those days at their own origins, moved by its latest error. That
    error fades as a random walk's would, to nothing over the time from an origin to the end of its day.
    """
    first = first_row_needed(view)
    expected = np.concatenate([forecast_day(view, row) for row in range(first, view.target)])
    known = view.known - first * view.slots
    latest = _latest_slots(view)
    error = np.mean(view.history[-latest:] - expected[known - latest : known])
    unknown = expected[known:]
    fading = 1 - np.arange(len(unknown)) / (len(unknown) + view.slots)
    return unknown + error * fading


def _latest_slots(view: View) -> int:
    return LATEST_HOURS * view.slots // 24
