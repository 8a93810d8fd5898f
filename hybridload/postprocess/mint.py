"""Make one day's forecasts add up, after minimum trace reconciliation (MinT).

MinT (Wickramasuriya, Athanasopoulos and Hyndman, 2019) amounts to a regression of each series' errors on the
gaps between the totals' forecasts and their parts'. Here that regression follows the time of day, counts
only as far as the past bears it out, and never moves a part by as much as its usual error.
"""

import numpy as np

from hybridload.postprocess.model_forecasts import ModelForecasts
from hybridload.postprocess.total_equations import TotalEquations
from hybridload.scores.quantile_columns import quantile_levels

MIN_DAYS = 7  # of errors that all series share; with fewer there is no regression
NEARBY_HOURS = 6  # the standard deviation of the weights that an hour gives to the others' errors
LEAST_SIZE = 0.3  # of the usual error: quieter intervals are magnified no further
RIDGE = 0.3  # on the gaps, as those of crossed totals are much alike
DOUBT = 2  # a regression counts half if it explains this many times what chance would
LIKE_FORECAST = 0.25  # of a series' mean forecast: a day that differs by this much counts a quarter
TOP_SHARE = 0.02  # times a topmost total's share, so that it moves only where the regression says so
SHARING_POWER = 1.5  # of the usual error: 2 suits independent errors, and 1 errors that come together
MOST_MOVE = 0.7  # of a part's usual error. A move that large, at random, adds a sixth to a normal error
MOST_RETREAT = 0.5  # of a quantile's distance from the unreconciled forecast


def reconcile(
    forecast: np.ndarray, past: np.ndarray, actual: np.ndarray, equations: TotalEquations
) -> np.ndarray:
    """The forecast (S, N), moved so that it obeys the `equations`.

    `past` holds earlier days' forecasts, and `actual` their load. Both are (days, S, N), NaN where unknown.
    """
    usual = usual_errors(forecast, past, actual)
    moved = forecast + _expected_errors(equations.gaps(forecast), past, actual, equations)
    # What remains of the gaps goes to the series that err the most at that time.
    moved = equations.closest(moved, np.where(equations.is_top, TOP_SHARE, 1) * usual**SHARING_POWER)
    moved = moved.clip(forecast - MOST_MOVE * usual, forecast + MOST_MOVE * usual)
    was_negative = (actual < 0).any(axis=(0, 1))
    moved = np.where(was_negative, moved, np.maximum(moved, np.minimum(forecast, 0)))
    equations.fill(moved)
    return moved


def move_to(model: ModelForecasts, reconciled: np.ndarray, limits: tuple[float, float]) -> None:
    """Replace a model's last days by their `reconciled` curves. Its quantiles follow them."""
    before = model.curves
    model.second_pass = None  # totals add up on the curves, so in both passes of a repeated hour alike
    model.curves = np.concatenate([before[: -len(reconciled)], reconciled])
    levels = quantile_levels(model.extras)
    for name in model.extras.keys() - {"weight"}:
        model.extras[name] = moved_quantile(
            model.extras[name], levels.get(name), before, model.curves, limits
        )
    model.limit(*limits)
    model.extras["unreconciled"] = before


def moved_quantile(
    quantile: np.ndarray,
    level: float | None,
    before: np.ndarray,
    after: np.ndarray,
    limits: tuple[float, float],
) -> np.ndarray:
    """A quantile of the forecast `before`, for the same forecast `after` reconciling.

    It moves with its forecast, but the band never leaves the unreconciled forecast behind: the errors that
    made the band were that one's. So a move that is large for its band widens it. A bid has no one `level`.
    """
    moved = quantile + (after - before)
    # Load often sits exactly at zero or at a limit, so a band that left it by a hair would miss all of that.
    retreat = np.where(np.isin(quantile, (0, *limits)), 0, MOST_RETREAT * (before - quantile))
    if level is None or level == 0.5:
        return moved
    if level < 0.5:
        return np.minimum(moved, quantile + retreat.clip(min=0))
    return np.maximum(moved, quantile + retreat.clip(max=0))


def usual_errors(forecast: np.ndarray, past: np.ndarray, actual: np.ndarray) -> np.ndarray:
    """Each series' mean absolute error (S, N) at each slot, chiefly on days with a forecast like this one.

    So a solar farm has none at night, and a plant next to none when it is closed. A series without past
    errors is taken to err as the others do, for its size.
    """
    errors = np.abs(actual - past)
    known = np.isfinite(errors)
    errors[~known] = 0
    past_size = np.abs(past).sum(axis=(0, 1), where=known) / np.maximum(known.sum(axis=(0, 1)), 1)
    scale = LIKE_FORECAST * np.where(past_size > 0, past_size, 1)
    weights = 1 / (1 + ((past - forecast) / scale) ** 2) ** 2
    weights[~known] = 0
    seen = known.any(axis=0)
    usual = np.einsum("dsn,dsn->sn", weights, errors) / np.where(seen, weights.sum(axis=0), 1)
    size = np.abs(forecast).mean(axis=0)
    seen_size = (seen * size).sum()
    relative = usual.sum() / seen_size if seen_size else 1
    return np.where(seen, usual, relative * np.abs(forecast))


def _expected_errors(
    gaps: np.ndarray, past: np.ndarray, actual: np.ndarray, equations: TotalEquations
) -> np.ndarray:
    """What the forecast's `gaps` (S, K) foretell of each series' error (S, N), going by the `past` errors."""
    errors = actual - past
    whole = np.isfinite(errors).all(axis=2)
    days = whole.sum() / len(gaps)  # a day counts as one observation, as its intervals err together
    if days < MIN_DAYS:
        return np.zeros(errors.shape[1:])
    errors[~whole] = 0
    errors /= _interval_sizes(errors)[..., None]  # so that no freak day decides

    # Moments are summed by the hour, so that many totals and a fine step take little memory.
    errors = errors.swapaxes(0, 1).reshape(24, -1, errors.shape[2])
    # The load adds up, so the gaps of the errors are those of the forecasts, negated.
    past_gaps = -equations.gaps(errors).swapaxes(1, 2)  # (24, K, intervals)
    nearness = np.exp(-0.5 * ((np.arange(24)[:, None] - np.arange(24)) / NEARBY_HOURS) ** 2)
    gap_squares = np.tensordot(nearness, past_gaps @ past_gaps.swapaxes(1, 2), 1)  # (24, K, K)
    products = np.tensordot(nearness, past_gaps @ errors, 1)  # (24, K, N)
    squares = nearness @ (errors**2).sum(axis=1)  # (24, N)

    rounding = 1e-12 * squares.max() or 1  # gaps that small are no gaps
    penalty = np.eye(gaps.shape[1]) * (RIDGE * gap_squares + rounding)
    effects = np.linalg.solve(gap_squares + penalty, products)
    explained = (effects * products).sum(axis=1)
    by_chance = (squares - explained) * gaps.shape[1] / days
    trust = explained / np.maximum(explained + DOUBT * by_chance, 1e-300)
    expected = gaps.reshape(24, -1, gaps.shape[1]) @ (effects * trust[:, None])
    return expected.reshape(len(gaps), -1)


def _interval_sizes(errors: np.ndarray) -> np.ndarray:
    """How large each interval's `errors` (days, S, N) were, as (days, S). One is usual."""
    squares = errors**2
    usual = squares.mean(axis=(0, 1))
    squares /= np.where(usual > 0, usual, 1)
    return np.maximum(np.sqrt(squares.mean(axis=2)), LEAST_SIZE)
