"""Statistics of values that have gaps. That of no values is NaN, which passes no threshold.

NumPy's own warn in that case, and a warning cannot be silenced safely while other threads run.
"""

from typing import Any

import numpy as np


def mean(values: np.ndarray, axis: int | None = None) -> Any:
    with np.errstate(invalid="ignore"):
        return np.nansum(values, axis=axis) / (~np.isnan(values)).sum(axis=axis)


def quantile(values: np.ndarray, levels: Any) -> Any:
    known = values[~np.isnan(values)]
    return np.quantile(known, levels) if known.size else np.full(np.shape(levels), np.nan)


def median(values: np.ndarray) -> float:
    return float(quantile(values, 0.5))
