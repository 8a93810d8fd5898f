"""Make forecasts add up: minimum trace reconciliation (Wickramasuriya, Athanasopoulos and Hyndman, 2019)."""

import numpy as np

MIN_DAYS = 7  # of errors that all series share; with fewer, their correlations are left out
LEAST_SIZE = 0.3  # of the usual error: quieter intervals are magnified no further
USUAL_SHARE = 0.35  # of its gap to its parts, by which a total may be expected to move
HELD = 1e-3  # times a total's errors, so that it stays where it is
MOST_SAMPLES = 1500  # from which the shrinkage is estimated


def reconcile(
    forecast: np.ndarray, errors: np.ndarray, constraints: np.ndarray, cautious: bool = False
) -> np.ndarray:
    """The forecast (S, N) moved until `constraints` (K, N) times it is zero, at the least expected error.

    That is y - W C' (C W C')^-1 C y, with W the covariance of the past `errors` (days, S, N), which are NaN
    where unknown. W is never formed, so a thousand series cost no more each than ten. If `cautious`, the
    top totals move the less, the less surely those errors tell how far they should.
    """
    flat = errors.reshape(-1, errors.shape[-1])
    whole = flat[np.isfinite(flat).all(axis=1)]
    enough = len(whole) >= MIN_DAYS * len(forecast)
    variances = _variances(whole if enough else flat, forecast)
    shrinkage = shrinkage_of(whole / np.sqrt(variances)) if enough else 1.0
    gaps = constraints @ forecast.T  # (K, S)

    def moved(scale: np.ndarray) -> np.ndarray:
        """With each series' errors times its `scale` (N, 1)."""
        signs = scale * constraints.T
        sample = whole.T @ (whole @ signs) / max(len(whole), 1)
        spread = scale * (shrinkage * variances[:, None] * signs + (1 - shrinkage) * sample)  # W C'
        return forecast - (spread @ np.linalg.solve(constraints @ spread, gaps)).T

    best = moved(np.ones((len(variances), 1)))
    if not (cautious and enough):
        return best
    is_top = (constraints >= 0).all(axis=0)
    doubt = _doubt(whole, constraints[constraints[:, is_top].any(axis=1)], len(whole) / len(forecast))
    return best + doubt * (moved(np.where(is_top, HELD, 1)[:, None]) - best)


def _doubt(errors: np.ndarray, constraints: np.ndarray, days: float) -> float:
    """From 0 to 1: how much of a total's share of its gap, regressed from `errors` (n, N), is noise.

    A day counts as one observation, as its intervals err together.
    """
    own, gap = errors[:, constraints.argmax(axis=1)], errors @ constraints.T
    size = (gap**2).sum(axis=0) + 1e-12 * (own**2).sum(axis=0) + 1e-300
    share = (own * gap).sum(axis=0) / size
    variance = ((own - share * gap) ** 2).sum(axis=0) / size / days
    return float((variance / (variance + USUAL_SHARE**2)).mean())


def tempered(errors: np.ndarray) -> np.ndarray:
    """Errors (days, S, N), each interval's over the root of their size, so that no freak day decides.

    Their squares then grow like absolute errors, by which forecasts are judged.
    """
    known, squares = np.isfinite(errors), np.nan_to_num(errors) ** 2
    usual = squares.sum(axis=(0, 1)) / np.maximum(known.sum(axis=(0, 1)), 1)
    size = np.sqrt((squares / np.where(usual > 0, usual, 1)).sum(axis=2) / np.maximum(known.sum(axis=2), 1))
    return errors / np.sqrt(np.maximum(size, LEAST_SIZE))[..., None]


def shrinkage_of(scaled: np.ndarray) -> float:
    """Schäfer and Strimmer's intensity for correlations, from errors (n, N) whose mean squares are 1."""
    count = len(scaled)
    few = scaled[:: -(-count // MOST_SAMPLES) | 1] if scaled.shape[1] ** 2 > MOST_SAMPLES * 100 else scaled
    squares, moments = few**2, few.T @ few / len(few)
    # Sums over the pairs of different series.
    correlations = (moments**2).sum() - (np.diag(moments) ** 2).sum()
    products = (squares.sum(axis=1) ** 2 - (squares**2).sum(axis=1)).mean()
    if correlations <= 0:
        return 1.0
    return float(np.clip((products - correlations) / (len(few) - 1) / correlations, 1e-6, 1))


def _variances(errors: np.ndarray, forecast: np.ndarray) -> np.ndarray:
    """Mean squares (N,). A series without errors is taken to err as the others do, for its size."""
    known, size = np.isfinite(errors).sum(axis=0), (forecast**2).mean(axis=0)
    squares = np.nansum(errors**2, axis=0) / np.maximum(known, 1)
    usual = squares.sum() / (size[known > 0].sum() or 1) or 1
    variances = np.where(known > 0, squares, usual * size)
    return np.maximum(variances, 1e-12 * variances.max() or 1)
