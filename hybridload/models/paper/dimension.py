"""Estimators of the correlation dimension from the eigenvalues of M1 (section 3.2)."""

from dataclasses import dataclass

import numpy as np

VOTES = 100
NEGLIGIBLE = 1e-13  # of the largest eigenvalue: rounding error, and the paper's c*


@dataclass(frozen=True)
class DimensionVote:
    criteria: np.ndarray  # (VOTES, d): IC(q) for q = 0 .. d - 1
    dimension: int


def ratio_dimension(eigenvalues: np.ndarray) -> int:
    """The j that minimises lambda[j + 1] / lambda[j]."""
    values = np.maximum(eigenvalues, NEGLIGIBLE * eigenvalues[0])
    return int(np.argmin(values[1:] / values[:-1])) + 1


def vote(eigenvalues: np.ndarray, n: int, rule: str, grid: str) -> DimensionVote:
    """The q that minimises IC1 or IC2 for the most values of tau, given the d largest eigenvalues."""
    d = len(eigenvalues)
    values = np.where(eigenvalues > NEGLIGIBLE * eigenvalues[0], eigenvalues, 0)
    misfit = np.cumsum(values[::-1])[::-1] / d**2
    if rule == "IC2":
        misfit = np.log(NEGLIGIBLE * values[0] / d**2 + misfit)
    penalty = np.arange(d) / np.sqrt(n)
    # Above `high` the minimum is at q = 0; below `low` it is at the largest q that still lowers the misfit.
    top = min(int(np.count_nonzero(values)), d - 1)
    high = np.max((misfit[0] - misfit[1:]) / penalty[1:])
    low = np.min((misfit[:top] - misfit[top]) / (penalty[top] - penalty[:top]))
    if top < d - 1:
        low /= 2  # exactly low rank: `top` gets a share of the range too
    steps = (np.arange(VOTES) + 0.5) / VOTES
    taus = low * (high / low) ** steps if grid == "geometric" else low + (high - low) * steps
    criteria = misfit + taus[:, None] * penalty
    return DimensionVote(criteria, int(np.bincount(criteria.argmin(axis=1)).argmax()))
