"""The experiment's prices, laid on a series' real intervals. They stay out of the dataset that models see."""

import itertools

import numpy as np
import pandas as pd

from hybridload.config import Experiment
from hybridload.config.prices import Prices, bid_level
from hybridload.data.column_versions import NEVER, Versions, issue_instants, versions_of
from hybridload.data.curves import mean_by
from hybridload.data.series import LoadSeries
from hybridload.errors import InputError, suggestion

_KEYS = ["time", "issued_at"]


def read_prices(prices: Prices, series: LoadSeries) -> np.ndarray:
    """(real intervals, 2): the last version of the price of too low and of too high, or else NaN."""
    return _known_at(NEVER - 1, _sides(prices, series), len(series.dataset.curves.intervals))


def bid_levels(experiment: Experiment, series: LoadSeries, rows: np.ndarray) -> np.ndarray:
    """The level (D, horizon) of the bid on the days in `rows`. It is NaN where the prices give none.

    A day's own prices are not known when it is forecast, so their means over the last whole days stand
    in, in the versions known at the origin.
    """
    assert experiment.prices
    dataset = series.dataset
    levels = np.full((len(dataset.curves.days), experiment.horizon), np.nan)
    if fixed := experiment.prices.bid_level:
        return np.full_like(levels, fixed)
    sides = _sides(experiment.prices, series)
    row_of = dataset.curves.intervals["row"].to_numpy()
    for row, h in itertools.product(rows, range(experiment.horizon)):
        origin = dataset.origins[max(row - h, 0)]
        complete = origin.known // dataset.curves.slots
        first, stop = np.searchsorted(row_of, [complete - experiment.quantiles.window_days, complete])
        recent = _known_at(origin.instant, sides, len(row_of))[first:stop]
        known = recent[np.isfinite(recent).all(axis=1)]
        if len(known):
            levels[row, h] = round(bid_level(*known.mean(axis=0)), 2)
    return levels


def price_warnings(prices: Prices, series: LoadSeries, test_rows: np.ndarray) -> list[str]:
    """A warning if some test intervals that have a load lack a price. Raises if all do."""
    intervals = series.dataset.curves.intervals
    tested = read_prices(prices, series)[intervals["row"].isin(test_rows) & intervals["load"].notna()]
    lacking = np.isnan(tested).any(axis=1)
    if not lacking.any():
        return []
    columns = " or ".join(dict.fromkeys(prices.columns))
    if lacking.all():
        raise InputError(f"prices: {series.title} has no value of {columns} on any test day.")
    return [
        f"{lacking.sum():,} of {len(lacking):,} test intervals lack a price in {columns}. "
        "They are left out of every model's cost, so costs and savings are understated."
    ]


def _sides(prices: Prices, series: LoadSeries) -> list[Versions | float]:
    """The price of too low and of too high: each a column's readings, or one number."""
    return [_column(side, series) if isinstance(side, str) else side for side in (prices.under, prices.over)]


def _known_at(instant: int, sides: list[Versions | float], intervals: int) -> np.ndarray:
    """(real intervals, 2): the prices as known at an instant. Those finer than the step are averaged."""
    columns = []
    for side in sides:
        if isinstance(side, Versions):
            valid = side.valid_at(instant)
            columns.append(mean_by(side.interval[valid], side.value[valid], intervals))
        else:
            columns.append(np.full(intervals, side))
    return np.column_stack(columns)


def _column(name: str, series: LoadSeries) -> Versions:
    """A column's readings within the series' intervals."""
    frame = series.frame
    if name not in frame:
        raise InputError(
            f"prices: {series.data_name} has no column '{name}'. {suggestion(name, frame.columns)}"
        )
    given = frame[frame[name].notna()].drop_duplicates(frame.columns.intersection(_KEYS), keep="last")
    if not pd.api.types.is_numeric_dtype(frame[name]):
        text = given.loc[pd.to_numeric(given[name], errors="coerce").isna(), name]
        example = f", such as '{text.iloc[0]}'" if len(text) else ""
        raise InputError(f"prices: '{name}' in {series.data_name} holds text{example}. Give it as numbers.")
    curves = series.dataset.curves
    interval = (given["time"] - curves.intervals["time"].iloc[0]) // pd.Timedelta(minutes=curves.step)
    inside = interval.between(0, len(curves.intervals) - 1)
    given = given[inside]
    seconds = pd.DatetimeIndex(given["time"]).as_unit("s").asi8
    return versions_of(
        seconds, interval[inside].to_numpy(int), given[name].to_numpy(float), issue_instants(given)
    )
