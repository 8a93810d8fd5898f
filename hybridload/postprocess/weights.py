"""Weights for combining forecasts, from their past errors: follow the regularised leader."""

import numpy as np
from scipy.optimize import nnls

KNOTS = 12  # times of day at which weights are found
SLOT_BANDWIDTH = 1 / 4  # of a day
QUICK_HALF_LIFE = 5  # days, of the evidence that lets the mix turn after a break
QUICK_SHARE = 0.25  # of all the evidence
SLOW_HALF_LIFE = 0.7  # of the window
TEMPERING = 1.5  # the power of a day's size of error by which its squared errors are divided
LEAST_DAY_SIZE = 0.5  # of the median day's: or closed days, which some members get right, outvote the rest
SHRINKAGE, DOUBT = 0.015, 4  # a member's own variance is raised by SHRINKAGE x (its ratio to the least)^DOUBT


def weights(errors: np.ndarray, present: np.ndarray) -> np.ndarray:
    """Per slot, the convex weights (S, M) whose mix had the least error in and around that slot.

    `errors` (days, S, M) is NaN where unknown. A member that is not `present` (S, M) gets no weight.
    """
    slots, count = present.shape
    taking_part = present.any(axis=0)
    if not taking_part.any():
        return np.zeros(present.shape)
    moments = _moments(errors[..., taking_part])
    variance = np.einsum("kmm->km", moments)
    variance = variance + (1e-9 * variance.max() or 1.0)
    # A poor member's errors may have cancelled the leader's by chance, so it needs more proof.
    doubt = SHRINKAGE * variance * np.minimum(variance / variance.min(axis=1, keepdims=True), 100) ** DOUBT
    moments = moments + doubt[:, :, None] * np.eye(doubt.shape[1])

    # The minimum of w'Aw on the simplex is the minimum of w'Aw - 2 sum(w) over w >= 0, rescaled.
    lower = np.linalg.cholesky(moments / variance.min(axis=1)[:, None, None])
    target = np.linalg.solve(lower, np.ones((*doubt.shape, 1)))[..., 0]
    at_knots = np.array([nnls(factor.T, each)[0] for factor, each in zip(lower, target, strict=True)])
    position = ((np.arange(slots) + 0.5) * KNOTS / slots - 0.5).clip(0, KNOTS - 1)
    between = np.maximum(0, 1 - np.abs(position[:, None] - np.arange(KNOTS)))
    result = np.zeros((slots, count))
    result[:, taking_part] = between @ (at_knots / at_knots.sum(axis=1, keepdims=True))
    result = np.where((result * present).any(axis=1, keepdims=True), result * present, present)
    return result / np.maximum(result.sum(axis=1, keepdims=True), 1e-300)


def _moments(errors: np.ndarray) -> np.ndarray:
    """The members' weighted products of errors around each knot, (KNOTS, M, M)."""
    days, _, count = errors.shape
    known = np.isfinite(errors)
    if not known.all():
        # Where a member made no forecast it is charged the others' worst error, so absence earns no weight.
        errors = np.where(known, errors, 0)
        worst = np.take_along_axis(errors, np.abs(errors).argmax(axis=2)[..., None], axis=2)
        errors = np.where(known, errors, worst)
    # Dividing by a day's size of error makes the loss milder than absolute: one freak day cannot decide.
    size = np.sqrt(np.sort((errors**2).mean(axis=1), axis=1)[:, :3].mean(axis=1))
    erring = size > 0
    if erring.any():
        size[erring] = np.maximum(size[erring], LEAST_DAY_SIZE * np.median(size[erring]))
    age = np.arange(days)[::-1]
    quick = 0.5 ** (age / QUICK_HALF_LIFE)
    slow = 0.5 ** (age / (SLOW_HALF_LIFE * days))
    evidence = QUICK_SHARE * quick / quick.sum() + (1 - QUICK_SHARE) * slow / slow.sum()
    errors = errors * np.sqrt(evidence / np.where(erring, size**TEMPERING, np.inf))[:, None, None]
    by_knot = errors.reshape(days, KNOTS, -1, count).swapaxes(0, 1).reshape(KNOTS, -1, count)
    distance = (np.arange(KNOTS)[:, None] - np.arange(KNOTS)) / (SLOT_BANDWIDTH * KNOTS)
    return np.tensordot(np.exp(-0.5 * distance**2), by_knot.swapaxes(1, 2) @ by_knot, axes=1)
