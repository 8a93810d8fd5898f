"""The experiment's prices, laid on a series' real intervals. They stay out of the dataset that models see."""

import numpy as np
import pandas as pd

from hybridload.config.prices import Prices
from hybridload.data.series import LoadSeries
from hybridload.errors import InputError, suggestion


def read_prices(prices: Prices, series: LoadSeries) -> np.ndarray:
    """(real intervals, 2): the price of too low and of too high. NaN where a column has none."""
    starts = series.dataset.curves.intervals["time"]
    sides = []
    for price in (prices.under, prices.over):
        sides.append(_column(price, series) if isinstance(price, str) else np.full(len(starts), price))
    return np.column_stack(sides)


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


def _column(name: str, series: LoadSeries) -> np.ndarray:
    """A column's last version. Prices that are finer than the step are averaged."""
    frame = series.frame
    if name not in frame:
        raise InputError(
            f"prices: {series.data_name} has no column '{name}'. {suggestion(name, frame.columns)}"
        )
    given = frame[["time", name]].dropna().drop_duplicates("time", keep="last")
    if not pd.api.types.is_numeric_dtype(frame[name]):
        text = given.loc[pd.to_numeric(given[name], errors="coerce").isna(), name]
        example = f", such as '{text.iloc[0]}'" if len(text) else ""
        raise InputError(f"prices: '{name}' in {series.data_name} holds text{example}. Give it as numbers.")
    curves = series.dataset.curves
    interval = (given["time"] - curves.intervals["time"].iloc[0]) // pd.Timedelta(minutes=curves.step)
    means = given[name].astype(float).groupby(interval).mean().reindex(range(len(curves.intervals)))
    return means.where(np.isfinite(means)).to_numpy()
