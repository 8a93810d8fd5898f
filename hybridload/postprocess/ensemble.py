"""The ensemble: its members' forecasts, weighted by their past errors."""

import numpy as np

from hybridload.config import Experiment
from hybridload.data.dataset import Dataset
from hybridload.postprocess.difficulty import declared_ahead
from hybridload.postprocess.model_forecasts import ModelForecasts
from hybridload.postprocess.past_errors import known_days

EXACT_WEEKS = 3  # of being exactly right at one time of the week, which is no chance


def combine(
    dataset: Dataset, experiment: Experiment, members: list[ModelForecasts], rows: np.ndarray
) -> ModelForecasts:
    """The ensemble's forecasts of `rows`. The first ensemble to use a member leaves its weights on it."""
    from hybridload.postprocess.weights import weights

    shape = members[0].curves.shape
    curves = np.full(shape, np.nan)
    shares = np.full((*shape, len(members)), np.nan)
    fallback = np.full(shape[:2], "", object)
    for h in range(experiment.horizon):
        forecasts = np.stack([member.curves[:, h] for member in members], axis=-1)  # (days, S, M)
        for row in rows:
            past, actual = known_days(dataset, experiment, row - h, experiment.ensemble.window_days)
            errors = actual[..., None] - forecasts[past]
            present = np.isfinite(forecasts[row])
            found = weights(errors, present)
            if _is_like_last_week(dataset, row, h):
                same_weekday = errors[(row - past) % 7 == 0]
                found = _trusting_the_exact(found, same_weekday, present)
            shares[row, h] = np.where(present.any(axis=1)[:, None], found, np.nan)
            curves[row, h] = (shares[row, h] * np.nan_to_num(forecasts[row])).sum(axis=1)
            if not np.isfinite(errors).any():
                fallback[row, h] = "equal weights"
    for index, member in enumerate(members):
        member.extras.setdefault("weight", shares[..., index])
    return ModelForecasts(curves, fallback, shares=shares)


def _is_like_last_week(dataset: Dataset, row: int, h: int) -> bool:
    """Whether nothing that the user declared sets a day apart from the one a week before it."""
    calendar = dataset.calendar
    declared = [calendar.holiday, calendar.special, *declared_ahead(dataset, h)]
    return all(np.array_equal(values[row], values[row - 7]) for values in declared)


def _trusting_the_exact(shares: np.ndarray, errors: np.ndarray, present: np.ndarray) -> np.ndarray:
    """`shares` (S, M), but a slot goes wholly to the members whose last `errors` (weeks, S, M) were zero.

    A load at rest, such as a closed plant or an idle battery, repeats itself exactly. Weights that are
    smoothed over hours and days would mix other members' noise into it.
    """
    if len(errors) < EXACT_WEEKS:
        return shares
    exact = (errors[-EXACT_WEEKS:] == 0).all(axis=0) & present
    count = exact.sum(axis=1, keepdims=True)
    return np.where(count > 0, exact / np.maximum(count, 1), shares)
