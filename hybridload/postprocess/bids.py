"""Each model's best bid: the quantile of the load at which the expected cost of the error is least."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hybridload.config import Experiment
from hybridload.config.prices import bid_level
from hybridload.data.dataset import Dataset
from hybridload.postprocess.model_forecasts import ModelForecasts
from hybridload.postprocess.quantiles import add_quantiles
from hybridload.scores.quantile_columns import quantile_column


def bid_levels(dataset: Dataset, experiment: Experiment, prices: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """The level (rows, horizon) of each day's bid, from the plan's `prices`.

    A day's own prices are not known when it is forecast, so their means over the last whole days stand in.
    Where those give no level, it is NaN.
    """
    assert experiment.prices
    levels = np.full((len(rows), experiment.horizon), np.nan)
    if fixed := experiment.prices.bid_level:
        return np.full_like(levels, fixed)
    row_of = dataset.curves.intervals["row"].to_numpy()
    for at, h in np.ndindex(levels.shape):
        complete = dataset.origins[max(rows[at] - h, 0)].known // dataset.curves.slots
        first, stop = np.searchsorted(row_of, [complete - experiment.quantiles.window_days, complete])
        known = prices[first:stop][np.isfinite(prices[first:stop]).all(axis=1)]
        if len(known):
            levels[at, h] = round(bid_level(*known.mean(axis=0)), 2)
    return levels


def add_bid(
    dataset: Dataset,
    experiment: Experiment,
    model: ModelForecasts,
    rows: np.ndarray,
    members: Sequence[ModelForecasts],
    levels: np.ndarray,
) -> None:
    """Give `model` the column `bid` for `rows`: its quantile at `bid_levels`, or NaN where there is none."""
    bid = np.full(model.curves.shape, np.nan)
    for level in np.unique(levels[np.isfinite(levels)]):
        at, h = np.nonzero(levels == level)
        quantile = model.extras.get(quantile_column(level))
        if quantile is None:
            # On a copy, so that the scores of the experiment's own levels do not change.
            copy = replace(model, extras={})
            one_level = experiment.quantiles.model_copy(update={"levels": (float(level),)})
            settings = experiment.model_copy(update={"quantiles": one_level})
            add_quantiles(dataset, settings, copy, rows[np.unique(at)], members)
            (quantile,) = copy.extras.values()
        bid[rows[at], h] = quantile[rows[at], h]
    model.extras["bid"] = bid
