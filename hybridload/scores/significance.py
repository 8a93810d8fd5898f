"""Whether differences between daily losses are more than chance. Arrays are (T days, M models)."""

import numpy as np
from scipy.special import stdtr
from statsmodels.stats.sandwich_covariance import S_hac_simple

LEVEL = 0.05
MIN_DAYS = 14  # with fewer, nothing is tested
RESAMPLES = 2000


def _bandwidth(days: int, horizon: int = 1) -> int:
    """The span in days over which errors may be correlated: the kernel's width and the block length.

    Weather keeps errors alike for weeks, so the usual 4 (T / 100)^(2/9) rejects far too often.
    """
    return max(1, min(max(round(1.3 * np.sqrt(days)), 2 * horizon), days // 2))


def _small_sample(days: int, span: int) -> tuple[float, float]:
    """For a Bartlett variance with b = span / T: its expected share of the truth, and degrees of freedom."""
    b = span / days
    return 1 - b + b**2 / 3, 1.5 / b


def _pair_variances(covariance: np.ndarray) -> np.ndarray:
    """Var(i - j), (M, M). The floor makes differences of rounding size insignificant."""
    own = np.diag(covariance)
    total = own[:, None] + own
    return np.maximum(total - 2 * covariance, 1e-12 * total + 1e-300)


def diebold_mariano(losses: np.ndarray, horizon: int = 1) -> np.ndarray:
    """Two-sided p-values (M, M) of equal expected loss, from a Newey-West variance and Student's t."""
    days, models = losses.shape
    if days < MIN_DAYS:
        return np.full((models, models), np.nan)
    mean = losses.mean(axis=0)
    span = _bandwidth(days, horizon)
    share, freedom = _small_sample(days, span)
    covariance = S_hac_simple(losses - mean, nlags=span - 1) / (days**2 * share)
    statistic = (mean[:, None] - mean) / np.sqrt(_pair_variances(covariance))
    return 2 * stdtr(freedom, -np.abs(statistic))


def holm(p_values: np.ndarray) -> np.ndarray:
    """Holm's step-down adjustment of a vector. NaN stays NaN, and is not counted as a test."""
    order = np.argsort(p_values)[: np.isfinite(p_values).sum()]
    adjusted = np.full(len(p_values), np.nan)
    adjusted[order] = np.minimum(np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1)), 1)
    return adjusted


def pairwise_tests(losses: np.ndarray, horizon: int = 1) -> np.ndarray:
    """Diebold-Mariano p-values (M, M), Holm-corrected over all pairs. The diagonal is NaN."""
    raw = diebold_mariano(losses, horizon)
    upper = np.triu_indices(len(raw), 1)
    adjusted = np.full(raw.shape, np.nan)
    adjusted[upper] = adjusted.T[upper] = holm(raw[upper])
    return adjusted


def _bootstrap(losses: np.ndarray, span: int, rng: np.random.Generator) -> np.ndarray:
    """Draws (RESAMPLES, M) of the error of the mean, by a circular block bootstrap."""
    days = len(losses)
    centred = losses - losses.mean(axis=0)
    running = np.cumsum(np.vstack([centred[-1:], centred, centred[: span - 1]]), axis=0)
    block_sums = running[span:] - running[:-span]  # (T, M): the block that starts on each day
    blocks = round(days / span)
    total = sum(block_sums[starts] for starts in rng.integers(days, size=(blocks, RESAMPLES)))
    return total / np.sqrt(blocks * span * days)


def _widening(days: int, span: int, columns: int, rng: np.random.Generator) -> np.ndarray:
    """Factors (RESAMPLES, columns) that widen draws to Student's t, since a year holds few blocks."""
    share, freedom = _small_sample(days, span)
    return np.sqrt(freedom / rng.chisquare(freedom, (RESAMPLES, columns)) / share)


def confidence_intervals(losses: np.ndarray, horizon: int = 1) -> np.ndarray:
    """The ends (2, M) of each mean loss's 95% interval."""
    if len(losses) < MIN_DAYS:
        return np.full((2, losses.shape[1]), np.nan)
    span = _bandwidth(len(losses), horizon)
    rng = np.random.default_rng(0)
    draws = _bootstrap(losses, span, rng) * _widening(len(losses), span, 1, rng)
    ends = np.quantile(draws, [LEVEL / 2, 1 - LEVEL / 2], axis=0)
    return np.maximum(losses.mean(axis=0) + ends, 0)


def confidence_set(losses: np.ndarray, horizon: int = 1) -> np.ndarray:
    """P-values (M,) of Hansen, Lunde and Nason's model confidence set, with the range statistic.

    The set holds the models whose p-value is at least LEVEL.
    """
    days, models = losses.shape
    if days < MIN_DAYS:
        return np.full(models, np.nan)
    span = _bandwidth(days, horizon)
    rng = np.random.default_rng(0)
    draws = _bootstrap(losses, span, rng)
    mean = losses.mean(axis=0)
    scale = np.sqrt(_pair_variances(draws.T @ draws / len(draws)))
    statistic = (mean[:, None] - mean) / scale
    # The order of elimination needs no draws, so one pass back from the winner gives every step's test.
    left = list(range(models))
    eliminated = []
    while len(left) > 1:
        worst = statistic[np.ix_(left, left)].max(axis=1)
        eliminated.append((left.pop(int(worst.argmax())), worst.max()))
    p_values = np.ones(models)
    largest = np.zeros(len(draws))
    for model, observed in reversed(eliminated):
        spread = np.abs(draws[:, [model]] - draws[:, left]) / scale[model, left]
        # Each pair has its own estimated variance, and so its own widening.
        largest = np.maximum(largest, (spread * _widening(days, span, len(left), rng)).max(axis=1))
        p_values[model] = np.mean(largest >= observed - 1e-6)
        left.append(model)
    order = [model for model, _ in eliminated]
    p_values[order] = np.maximum.accumulate(p_values[order])
    return p_values
