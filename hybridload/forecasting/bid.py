"""What a forecast says of its bid."""

import numpy as np

from hybridload.backtest.prices import read_prices
from hybridload.config import Experiment, revise
from hybridload.config.prices import WITHOUT_PRICES
from hybridload.data.series import LoadSeries
from hybridload.errors import InputError
from hybridload.postprocess.bids import bid_levels


def with_usable_prices(
    experiment: Experiment, series: LoadSeries, rows: np.ndarray
) -> tuple[Experiment, list[str]]:
    """The experiment, and a note on its bid. Prices that cannot be read are dropped: the forecast goes on."""
    if not experiment.prices:
        return experiment, []
    try:
        prices = read_prices(experiment.prices, series)
    except InputError as error:
        return revise(experiment, WITHOUT_PRICES), [f"There is no bid. {error}"]
    level = bid_levels(series.dataset, experiment, prices, rows[:1])[0, 0]
    recent = f"the last {experiment.quantiles.window_days} days"
    if np.isnan(level):
        return experiment, [
            f"The bid is the forecast itself, as {recent} have no prices to choose a quantile by."
        ]
    basis = f"the mean prices of {recent}" if experiment.prices.columns else "the given prices"
    return experiment, [f"The column bid is the {100 * level:.3g}% quantile, which costs least at {basis}."]
