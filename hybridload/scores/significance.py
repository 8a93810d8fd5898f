"""Whether differences between daily losses are more than chance. Arrays are (T days, M models)."""

import numpy as np
from scipy.special import stdtr, stdtrit

LEVEL = 0.05
MIN_DAYS = 14  # with fewer, nothing is tested
RESAMPLES = 2000
# A day's margin where one loss is 1.5 times the other. A wider win counts as this much, so that a few
# wild days cannot swell the variance and hide a model that loses every day.
WIDEST_MARGIN = 0.2
# The t-statistics of capped margins have heavier tails. In simulations, this share of the degrees of
# freedom brings their false rejections back to those of plain losses.
MARGIN_FREEDOM = 5 / 6
ROUNDING = 1e-6  # of the losses: the least standard error, so that rounding is never significant


def _bandwidth(days: int, horizon: int = 1) -> int:
    """The span in days over which errors may be correlated: the kernel's width and the block length.

    Weather keeps errors alike for weeks, so the usual 4 (T / 100)^(2/9) rejects far too often.
    """
    return max(1, min(max(round(1.3 * np.sqrt(days)), 2 * horizon), days // 2))


def _small_sample(days: int, span: int) -> tuple[float, float]:
    """For a Bartlett variance with b = span / T: its expected share of the truth, and degrees of freedom."""
    b = span / days
    return 1 - b + b**2 / 3, 1.5 / b


def _freedom(days: int, horizon: int) -> float:
    return _small_sample(days, _bandwidth(days, horizon))[1]


def standard_errors(values: np.ndarray, horizon: int = 1) -> np.ndarray:
    """Newey and West's standard error of each column's mean, corrected for its small-sample bias."""
    days = len(values)
    span = _bandwidth(days, horizon)
    # Bartlett's weights are those of summing `span` days in a row, at every overlap with the test.
    running = np.cumsum(np.pad(values - values.mean(axis=0), [(span, span - 1), (0, 0)]), axis=0)
    window_sums = running[span:] - running[:-span]
    share = _small_sample(days, span)[0]
    return np.sqrt((window_sums**2).sum(axis=0) / (span * share)) / days


def critical_value(days: int, horizon: int = 1, comparisons: int = 1) -> float:
    """How many standard errors make a 95% interval that holds for all the `comparisons` at once."""
    return float(stdtrit(_freedom(days, horizon), 1 - LEVEL / (2 * comparisons)))


def diebold_mariano(losses: np.ndarray, horizon: int = 1) -> np.ndarray:
    """Two-sided p-values (M, M) of equal mean loss."""
    days, models = losses.shape
    if days < MIN_DAYS:
        return np.full((models, models), np.nan)
    statistics = np.empty((models, models))
    for model in range(models):
        differences = losses[:, [model]] - losses
        least = ROUNDING * (losses[:, model].std() + losses.std(axis=0)) + np.finfo(float).tiny
        with np.errstate(over="ignore"):
            errors = np.maximum(standard_errors(differences, horizon), least)
            statistics[model] = differences.mean(axis=0) / errors
    return 2 * stdtr(_freedom(days, horizon), -np.abs(statistics))


def _margins(losses: np.ndarray, model: int) -> np.ndarray:
    """By how much `model` lost each day to each model: their losses' difference over their sum, capped."""
    own = losses[:, [model]]
    total = np.abs(own) + np.abs(losses)
    return ((own - losses) / np.where(total > 0, total, 1)).clip(-WIDEST_MARGIN, WIDEST_MARGIN)


def _margin_statistics(losses: np.ndarray, model: int, horizon: int) -> np.ndarray:
    """The t-statistics (M,) of `model`'s mean margins, positive where it is the worse of the two.

    They are zero where the mean losses point the other way: a model that wins most days, and loses it
    all on a few, is neither better nor worse.
    """
    margins = _margins(losses, model)
    statistics = margins.mean(axis=0) / np.maximum(standard_errors(margins, horizon), ROUNDING)
    means = losses.mean(axis=0)
    return np.where(statistics * (means[model] - means) > 0, statistics, 0)


def margin_tests(losses: np.ndarray, model: int, horizon: int = 1) -> np.ndarray:
    """Two-sided p-values (M,) of Diebold-Mariano tests on `model`'s daily margins, not corrected."""
    days, models = losses.shape
    if days < MIN_DAYS:
        return np.full(models, np.nan)
    statistics = _margin_statistics(losses, model, horizon)
    p_values = 2 * stdtr(MARGIN_FREEDOM * _freedom(days, horizon), -np.abs(statistics))
    p_values[model] = np.nan
    return p_values


def holm(p_values: np.ndarray) -> np.ndarray:
    """Holm's step-down adjustment of a vector. NaN stays NaN, and is not counted as a test."""
    order = np.argsort(p_values)[: np.isfinite(p_values).sum()]
    adjusted = np.full(len(p_values), np.nan)
    adjusted[order] = np.minimum(np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1)), 1)
    return adjusted


def tests_against_leader(losses: np.ndarray, horizon: int = 1) -> np.ndarray:
    """P-values (M,) of each model against the first, which has the lowest mean loss and gets NaN.

    The clearest loser is tested first. The leader was picked from the models that are still in, so
    each p-value is multiplied by the number of pairs among those, and not among the ones ruled out.
    """
    raw = margin_tests(losses, 0, horizon)
    order = np.argsort(raw)[: np.isfinite(raw).sum()]
    still_in = np.arange(len(order) + 1, 1, -1)
    pairs = still_in * (still_in - 1) / 2
    adjusted = np.full(len(raw), np.nan)
    adjusted[order] = np.minimum(np.maximum.accumulate(raw[order] * pairs), 1)
    return adjusted


def pairwise_tests(losses: np.ndarray, horizon: int = 1) -> np.ndarray:
    """`margin_tests` of every pair (M, M), Holm-corrected over all pairs. The diagonal is NaN."""
    raw = np.array([margin_tests(losses, model, horizon) for model in range(losses.shape[1])])
    upper = np.triu_indices(len(raw), 1)
    adjusted = np.full(raw.shape, np.nan)
    adjusted[upper] = adjusted.T[upper] = holm(raw[upper])
    return adjusted


def _block_starts(days: int, span: int, rng: np.random.Generator) -> np.ndarray:
    """The first days (blocks, RESAMPLES) of the blocks that make each resample."""
    return rng.integers(days, size=(round(days / span), RESAMPLES))


def _bootstrap(values: np.ndarray, span: int, starts: np.ndarray) -> np.ndarray:
    """Draws (RESAMPLES, M) of the error of the mean, by a circular block bootstrap."""
    centred = values - values.mean(axis=0)
    running = np.cumsum(np.vstack([centred[-1:], centred, centred[: span - 1]]), axis=0)
    block_sums = running[span:] - running[:-span]  # (T, M): the block that starts on each day
    total = sum(block_sums[first_days] for first_days in starts)
    return total / np.sqrt(len(starts) * span * len(values))


def _widening(freedom: float, columns: int, rng: np.random.Generator) -> np.ndarray:
    """Factors (RESAMPLES, columns) that widen draws to Student's t, since a year holds few blocks."""
    return np.sqrt(freedom / rng.chisquare(freedom, (RESAMPLES, columns)))


def confidence_intervals(losses: np.ndarray, horizon: int = 1) -> np.ndarray:
    """The ends (2, M) of each mean loss's 95% interval. Neither lies below zero, unless some loss does."""
    days = len(losses)
    if days < MIN_DAYS:
        return np.full((2, losses.shape[1]), np.nan)
    span = _bandwidth(days, horizon)
    rng = np.random.default_rng(0)
    draws = _bootstrap(losses, span, _block_starts(days, span, rng))
    share, freedom = _small_sample(days, span)
    draws *= _widening(freedom, 1, rng) / np.sqrt(share)
    ends = losses.mean(axis=0) + np.quantile(draws, [LEVEL / 2, 1 - LEVEL / 2], axis=0)
    return ends if (losses < 0).any() else np.maximum(ends, 0)


def confidence_set(losses: np.ndarray, horizon: int = 1) -> np.ndarray:
    """P-values (M,) of Hansen, Lunde and Nason's model confidence set: the range statistic, on margins.

    The set holds the models whose p-value is at least LEVEL.
    """
    days, models = losses.shape
    if days < MIN_DAYS:
        return np.full(models, np.nan)
    statistics = np.array([_margin_statistics(losses, model, horizon) for model in range(models)])
    # The order of elimination needs no draws, so one pass back from the winner gives every step's test.
    left = list(range(models))
    eliminated = []
    while len(left) > 1:
        worst = statistics[np.ix_(left, left)].max(axis=1)
        eliminated.append((left.pop(int(worst.argmax())), worst.max()))
    span = _bandwidth(days, horizon)
    rng = np.random.default_rng(0)
    starts = _block_starts(days, span, rng)
    freedom = MARGIN_FREEDOM * _freedom(days, horizon)
    p_values = np.ones(models)
    largest = np.zeros(RESAMPLES)
    for model, observed in reversed(eliminated):
        draws = _bootstrap(_margins(losses, model)[:, left], span, starts)
        spread = np.abs(draws) / np.maximum(draws.std(axis=0), ROUNDING)
        # Each pair has its own estimated variance, and so its own widening.
        largest = np.maximum(largest, (spread * _widening(freedom, len(left), rng)).max(axis=1))
        p_values[model] = np.mean(largest >= observed - ROUNDING)
        left.append(model)
    order = [model for model, _ in eliminated]
    p_values[order] = np.maximum.accumulate(p_values[order])
    return p_values
