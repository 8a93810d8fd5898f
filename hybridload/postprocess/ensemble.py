"""The ensemble: its members' forecasts, weighted by their past errors."""

import numpy as np

from hybridload.config import Experiment
from hybridload.data.dataset import Dataset
from hybridload.data.known_at_origin import as_known
from hybridload.postprocess.guard import HELD_BACK
from hybridload.postprocess.hard_days import declared_ahead
from hybridload.postprocess.holiday_weights import favouring_the_informed, is_known_holiday
from hybridload.postprocess.jumping_load import likeliest_levels
from hybridload.postprocess.model_forecasts import ModelForecasts
from hybridload.postprocess.past_errors import known_days

EXACT_WEEKS = 3  # of being exactly right at one time of the week, which is no chance
LEAST_WITNESSES = 3  # other members, whose agreement shows that one has run away


def combine(
    dataset: Dataset, experiment: Experiment, members: list[ModelForecasts], rows: np.ndarray
) -> ModelForecasts:
    """The ensemble's forecasts of `rows`. The first ensemble to use a member leaves its weights on it."""
    from hybridload.postprocess.weights import weights

    shape = members[0].curves.shape
    curves = np.full(shape, np.nan)
    mixes = np.full((*shape, len(members)), np.nan)
    shares = mixes.copy()  # they differ from the mixes only where the load switches between levels
    fallback = np.full(shape[:2], "", object)
    blind = np.array([member.blind_to_holidays for member in members])
    for h in range(experiment.horizon):
        forecasts = np.stack([member.curves[:, h] for member in members], axis=-1)  # (days, S, M)
        ordinary = _like_last_week(dataset, h)
        for row in rows:
            past, actual = known_days(dataset, experiment, row - h, experiment.ensemble.window_days)
            errors = actual[..., None] - forecasts[past]
            today = forecasts[row]
            mix = weights(errors, np.isfinite(today))
            held_back = np.array([member.fallback[row, h] == HELD_BACK for member in members])
            if _has_run_away(held_back, today, mix):
                today = np.where(held_back, np.nan, today)
                mix = weights(errors, np.isfinite(today))
            present = np.isfinite(today)
            if is_known_holiday(dataset.calendar, row):
                mix = favouring_the_informed(mix, today, errors, blind)
            chosen = mix
            if ordinary[row]:
                same_weekday = (row - past) % 7 == 0
                mix = _trusting_the_exact(mix, errors[same_weekday], present)
                load = as_known(dataset, experiment, dataset.origins[row - h]).load.values
                mix_errors = np.where(mix > 0, errors * mix, 0).sum(axis=2)[ordinary[past]]
                days = past[ordinary[past]]
                levels = likeliest_levels(load[days], load[days - 7], mix_errors, load[past[same_weekday]])
                chosen = _nearest_to(levels, today, mix)
            has_forecast = present.any(axis=1)[:, None]
            mixes[row, h] = np.where(has_forecast, mix, np.nan)
            shares[row, h] = np.where(has_forecast, chosen, np.nan)
            curves[row, h] = (shares[row, h] * np.nan_to_num(today)).sum(axis=1)
            if not np.isfinite(errors).any():
                fallback[row, h] = "equal weights"
    for index, member in enumerate(members):
        member.extras.setdefault("weight", shares[..., index])
    return ModelForecasts(curves, fallback, shares=mixes)


def _has_run_away(held_back: np.ndarray, forecasts: np.ndarray, shares: np.ndarray) -> bool:
    """Whether the one member that the guard has `held_back` (M,) is still far from all the others.

    In a true extreme, such as a first cold snap, other members follow it at least half of the way. If none
    of them reads the weather, it has earned most of the `shares` (S, M), and is believed.
    """
    if held_back.sum() != 1 or shares[:, held_back].mean() > 0.5:
        return False
    others = forecasts[:, ~held_back].mean(axis=0)
    others = others[np.isfinite(others)]
    if len(others) < LEAST_WITNESSES:
        return False
    distance = np.abs(others - forecasts[:, held_back].mean()).min()
    return bool(distance > np.ptp(others))


def _like_last_week(dataset: Dataset, h: int) -> np.ndarray:
    """(D,): nothing that the user declared sets the day apart from the one a week before it."""
    calendar = dataset.calendar
    alike = np.arange(len(calendar.holiday)) >= 7
    for values in (calendar.holiday, calendar.special, *declared_ahead(dataset, h)):
        same = values[7:] == values[:-7]
        alike[7:] &= same.reshape(len(same), -1).all(axis=1)
    return alike


def _nearest_to(levels: np.ndarray, forecasts: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """`shares` (S, M), but a slot that has a level goes wholly to the member whose forecast is nearest it."""
    distance = np.nan_to_num(np.abs(forecasts - levels[:, None]), nan=np.inf)
    nearest = np.eye(forecasts.shape[1])[distance.argmin(axis=1)]
    return np.where(np.isfinite(levels)[:, None], nearest, shares)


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
