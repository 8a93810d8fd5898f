"""The ensemble's weights on a holiday, of which its window of past errors holds too few to judge by."""

import numpy as np

from hybridload.data.calendar import Calendar

YEAR_DAYS = 365  # before this, no model has seen the holiday
HALVING_ERRORS = 3  # a member that lies this many usual errors from the informed ones keeps half its weight
LEAST_SHARE = 1e-9  # so that the informed members have a mix where none of them has weight


def is_known_holiday(calendar: Calendar, row: int) -> bool:
    """Whether the day is a holiday, its eve or the day after, with a year of history behind it."""
    return row >= YEAR_DAYS and bool(calendar.holiday[row] or calendar.eve[row] or calendar.holiday[row - 1])


def favouring_the_informed(
    shares: np.ndarray, forecasts: np.ndarray, errors: np.ndarray, blind: np.ndarray
) -> np.ndarray:
    """`shares` (S, M), with less for each `blind` member (M,) the further it lies from the others' mix.

    A blind member takes all holidays for one kind. `forecasts` (S, M) are the day's, and `errors`
    (days, S, M) those of the days before. On a holiday like any other, the members agree and little changes.
    """
    informed = ~blind & np.isfinite(forecasts).all(axis=0)
    if not informed.any():
        return shares
    mix = shares[:, informed] + LEAST_SHARE
    mix /= mix.sum(axis=1, keepdims=True)
    past = np.abs((errors[..., informed] * mix).sum(axis=2))
    judged = np.isfinite(past).any(axis=1)
    if not judged.any():
        return shares
    usual = np.median(np.nanmean(past[judged], axis=1))
    if usual == 0:
        return shares
    expected = (forecasts[:, informed] * mix).sum(axis=1, keepdims=True)
    distance = np.sqrt((np.nan_to_num(forecasts - expected) ** 2).mean(axis=0))
    kept = shares / np.where(blind, 1 + (distance / usual / HALVING_ERRORS) ** 2, 1)
    return kept / kept.sum(axis=1, keepdims=True)
