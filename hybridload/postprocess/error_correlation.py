"""How a forecast's errors go together through a day, and so what the errors so far say of the rest.

This is the paper's idea, a regression of one part of a curve on the part before it, applied to errors. The
errors of yesterday and today are taken as jointly normal, with a covariance from the last weeks. The
constants were chosen on other days than those whose updates the manual scores.
"""

from functools import cache

import numpy as np
from scipy.linalg.blas import dtrsm, dtrsv
from scipy.linalg.lapack import dpotrf

from hybridload.postprocess.error_size import blur

LEAST_DAYS = 7  # of past errors; with fewer, a forecast is not updated
FREAK_DAY_POWER = 0.4  # a day's errors are divided by their size to this power, so that no one day decides
SIZE_MEMORY_DAYS = 14  # over which each time of day's size of error is taken; the sun moves it
SIZE_HOURS = 1.0  # and over how many hours around
LEAST_SIZE = 0.02  # of the mean size
LARGEST_SCORE = 3  # times the usual size: larger past errors count as this much
HALF_LIFE_DAYS = 40  # of a past day's weight
POOLED_HOURS = 1.4  # errors an hour apart at 09:00 are much like errors an hour apart at 10:00
OVERNIGHT = 0.4  # the share of the measured link between yesterday and today that is believed
PLAIN_SHARE = 0.35  # of the correlation comes from a plain decay with time, as weeks are few to learn from
SLOW_SHARE = 0.3  # of that decay is slow
SLOWER = 8  # times
HINDSIGHT = 1.04  # an update looks this much better on the days that it learned from than it will prove
NOISE = 0.001  # added to each variance, so that the covariance can be inverted


class ErrorCorrelation:
    """Made from one model's `errors` (days, S) on consecutive days, which are NaN where unknown."""

    def __init__(self, errors: np.ndarray) -> None:
        slots = errors.shape[1]
        self._slots = slots
        scores, self._size = _standardised(np.where(np.isnan(errors), 0, errors))
        products = scores.T @ scores
        within = (1 - PLAIN_SHARE) * _pooled(products) + PLAIN_SHARE * _plain_decay(products)
        within.flat[:: slots + 1] += NOISE
        covariance = np.zeros((2 * slots, 2 * slots), order="F")  # only its lower half is read
        covariance[:slots, :slots] = within
        covariance[slots:, slots:] = within
        covariance[slots:, :slots] = (1 - PLAIN_SHARE) * OVERNIGHT * _pooled(scores[:-1].T @ scores[1:]).T
        # Column j of this factor is what the surprise at interval j adds to each later error.
        # It is made for each model and day, so LAPACK is called without scipy's slower wrappers.
        self._factor, failed = dpotrf(covariance, lower=True, overwrite_a=True)
        if failed:
            raise np.linalg.LinAlgError("The errors' covariance is not positive definite.")
        past_pairs = np.hstack([scores[:-1], scores[1:]]).T
        self._past_surprises = dtrsm(1, self._factor, past_pairs, lower=True, overwrite_b=True)
        self._past_size = np.abs(scores[1:]).sum(axis=0)

    @staticmethod
    def can_learn_from(errors: np.ndarray) -> bool:
        known = np.isfinite(errors)
        return known.any(axis=1).sum() >= LEAST_DAYS and bool(np.any(errors, where=known))

    def foretell(self, errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From yesterday's and today's `errors` (2, S), NaN where unknown, two curves (S,) of today.

        The first is the error to expect. The second is the share of the usual spread that remains around it.
        """
        scores = (errors / self._size).ravel()
        known = np.flatnonzero(np.isfinite(scores))
        if not known.size:
            return np.zeros(self._slots), np.ones(self._slots)
        stop = known[-1] + 1
        without_gaps = np.interp(np.arange(stop), known, scores[known])
        surprises = dtrsv(self._factor[:stop, :stop], without_gaps, lower=True)
        today = self._factor[self._slots :]
        # What the same update would have left of the past days' errors.
        left = HINDSIGHT * np.abs(today[:, stop:] @ self._past_surprises[stop:]).sum(axis=1)
        remaining = np.divide(left, self._past_size, out=np.ones(self._slots), where=self._past_size > 0)
        return self._size * (today[:, :stop] @ surprises), np.minimum(remaining, HINDSIGHT)


def _standardised(errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Weighted scores (days, S) whose squares sum to about one by slot, and today's size of error (S,)."""
    days, slots = errors.shape
    around = blur(slots, SIZE_HOURS)
    day_size = np.sqrt((errors**2).mean(axis=1, keepdims=True))
    errors = errors / (day_size + day_size.mean() / 5) ** FREAK_DAY_POWER
    size = _nearby_days(days) @ np.abs(errors) @ around
    size += LEAST_SIZE * size.mean()
    weights = 0.5 ** (np.arange(days)[::-1, None] / HALF_LIFE_DAYS)
    scores = (errors / size).clip(-LARGEST_SCORE, LARGEST_SCORE) * np.sqrt(weights / weights.sum())
    spread = np.maximum(np.sqrt((scores**2).sum(axis=0) @ around), LEAST_SIZE)
    return scores / spread, size[-1] * spread


def _pooled(products: np.ndarray) -> np.ndarray:
    """`products` (S, S) of two slots' scores, each averaged with those of pairs as far apart nearby."""
    slots = len(products)
    places, nearness, total = _pooling(slots)
    by_distance = np.zeros(slots * (2 * slots - 1))
    by_distance[places] = products
    return (nearness @ by_distance.reshape(slots, -1)).take(places) / total


@cache
def _pooling(slots: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each pair of slots: its place in a table by slot and distance, its nearness and its weight."""
    first, second = np.indices((slots, slots))
    nearness = np.exp(-0.5 * ((second - first) * 24 / slots / POOLED_HOURS) ** 2)
    total = np.sqrt(np.outer(nearness.sum(axis=1), nearness.sum(axis=1)))
    places = first * (2 * slots - 1) + (second - first + slots - 1)
    return places, nearness, total


def _plain_decay(products: np.ndarray) -> np.ndarray:
    """A correlation (S, S) that falls with time, about as fast as neighbouring slots' `products` say."""
    squares = products.diagonal()
    scale = np.sqrt(squares[:-1].sum() * squares[1:].sum()) or 1
    one_step = min(max(products.trace(offset=1) / scale, 0), 0.999)
    steps = np.arange(len(products))
    by_distance = (1 - SLOW_SHARE) * one_step**steps + SLOW_SHARE * one_step ** (steps / SLOWER)
    return by_distance.take(np.abs(steps[:, None] - steps))


@cache
def _nearby_days(days: int) -> np.ndarray:
    """(days, days): each row averages the days around its own."""
    nearness = np.exp(-np.abs(np.arange(days)[:, None] - np.arange(days)) / SIZE_MEMORY_DAYS)
    return nearness / nearness.sum(axis=1, keepdims=True)
