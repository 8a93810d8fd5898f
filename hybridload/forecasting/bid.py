"""What a forecast says of its bid."""

import numpy as np

from hybridload.backtest.prices import bid_levels
from hybridload.config import Experiment, revise
from hybridload.config.prices import WITHOUT_PRICES
from hybridload.data.series import LoadSeries
from hybridload.errors import InputError


def with_usable_prices(
    experiment: Experiment, series: LoadSeries, rows: np.ndarray
) -> tuple[Experiment, list[str]]:
    """The experiment, and a note on its bid. Prices that cannot be read are dropped: the forecast goes on."""
    if not experiment.prices:
        return experiment, []
    try:
        level = bid_levels(experiment, series, rows[:1])[rows[0], 0]
    except InputError as error:
        return revise(experiment, WITHOUT_PRICES), [f"There is no bid. {error}"]
    recent = f"the last {experiment.quantiles.window_days} days"
    if np.isnan(level):
        return experiment, [
            f"The bid is the forecast itself, as {recent} have no prices to choose a quantile by."
        ]
    basis = f"the mean prices of {recent}" if experiment.prices.columns else "the given prices"
    return experiment, [f"The column bid is the {100 * level:.3g}% quantile, which costs least at {basis}."]
