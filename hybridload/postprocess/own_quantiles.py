"""Quantiles that a model gives itself. They stay as they are, and the levels that they lack are added."""

from collections.abc import Collection

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.special import ndtri

from hybridload.postprocess.model_forecasts import ModelForecasts
from hybridload.scores.quantile_columns import quantile_column, quantile_levels


def complete_quantiles(model: ModelForecasts, levels: Collection[float]) -> list[str]:
    """Give `model` the `levels` that its own quantiles lack, and return the names of those columns.

    They lie on straight lines through its own quantiles, on the scale of the normal distribution. The
    forecast stands in for a median that it does not give.
    """
    given = {level: model.extras[name] for name, level in quantile_levels(model.extras).items()}
    given.setdefault(0.5, model.curves)
    lacking = [level for level in levels if quantile_column(level) not in model.extras]
    if not lacking or len(given) == 1:
        return []
    known = sorted(given)
    in_order = np.sort([given[level] for level in known], axis=0)
    line = make_interp_spline(ndtri(known), in_order, k=1, check_finite=False)
    for level in lacking:
        model.extras[quantile_column(level)] = line(ndtri(level))
    return [quantile_column(level) for level in lacking]
