"""Each model's best bid: the quantile of the load at which the expected cost of the error is least."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hybridload.config import Experiment
from hybridload.data.dataset import Dataset
from hybridload.postprocess.model_forecasts import ModelForecasts
from hybridload.postprocess.quantiles import add_quantiles, with_levels
from hybridload.scores.quantile_columns import quantile_column


def add_bid(
    dataset: Dataset,
    experiment: Experiment,
    model: ModelForecasts,
    rows: np.ndarray,
    members: Sequence[ModelForecasts],
    levels: np.ndarray,
) -> None:
    """Give `model` the column `bid` for `rows`: its quantile at `levels` (rows, horizon), or else NaN."""
    bid = np.full(model.curves.shape, np.nan)
    for level in np.unique(levels[np.isfinite(levels)]):
        at, h = np.nonzero(levels == level)
        quantile = model.extras.get(quantile_column(level))
        if quantile is None:
            # On a copy, so that the scores of the experiment's own levels do not change.
            copy = replace(model, extras={})
            add_quantiles(
                dataset, with_levels(experiment, [float(level)]), copy, rows[np.unique(at)], members
            )
            (quantile,) = copy.extras.values()
        bid[rows[at], h] = quantile[rows[at], h]
    model.extras["bid"] = bid
