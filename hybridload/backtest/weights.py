"""Weights for combining forecasts, from their past errors: follow the regularised leader."""

import numpy as np
from scipy.optimize import nnls

SLOT_BANDWIDTH = 1 / 4  # of a day
SHRINKAGE = 0.02


def weights(errors: np.ndarray, present: np.ndarray) -> np.ndarray:
    """Per slot, the convex weights (S, M) whose mix had the least squared error in and around that slot.

    `errors` (days, S, M) is NaN where unknown. A member that is not `present` (S, M) gets no weight.
    """
    slots, count = present.shape
    known = np.isfinite(errors)
    # Where a member made no forecast it is charged the others' worst error, so absence earns no weight.
    errors = np.where(known, errors, 0)
    worst = np.take_along_axis(errors, np.abs(errors).argmax(axis=2)[..., None], axis=2)
    errors = np.where(known, errors, worst)
    # Dividing by a day's size of error makes the loss close to absolute: one freak day cannot decide.
    size = np.sqrt(np.median((errors**2).mean(axis=1), axis=1))
    errors = errors / np.sqrt(np.where(size > 0, size, 1))[:, None, None]
    moments = errors.transpose(1, 2, 0) @ errors.transpose(1, 0, 2)  # (S, M, M)
    distance = (np.arange(slots)[:, None] - np.arange(slots)) / (SLOT_BANDWIDTH * slots)
    moments = np.tensordot(np.exp(-0.5 * distance**2), moments, axes=1)
    variance = np.einsum("smm->sm", moments)
    floor = 1e-9 * variance.max() or 1.0
    moments = moments + (SHRINKAGE * variance + floor)[:, :, None] * np.eye(count)

    # The minimum of w'Aw on the simplex is the minimum of w'Aw - 2 sum(w) over w >= 0, rescaled.
    lower = np.linalg.cholesky(moments / moments.max())
    target = np.linalg.solve(lower, np.ones((slots, count, 1)))[..., 0]
    result = np.zeros((slots, count))
    for slot in np.flatnonzero(present.any(axis=1)):
        result[slot, present[slot]] = nnls(lower[slot].T[:, present[slot]], target[slot])[0]
        result[slot] /= result[slot].sum()
    return result
