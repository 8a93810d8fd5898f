"""The sums behind `cost`, `mase` and the scores of daily peaks. `rows` are scored, and have their `hours`."""

import numpy as np
import pandas as pd

WHOLE_DAY = 0.9  # of a day's intervals: with fewer scored, it may have lost its peak


def interval_hours(forecasts: pd.DataFrame) -> np.ndarray:
    """Each row's length in hours: the step of its series."""
    times = forecasts["time"]
    by_series = (
        forecasts.groupby("series", observed=True).indices if "series" in forecasts else {"": slice(None)}
    )
    hours = np.empty(len(forecasts))
    for own in by_series.values():
        hours[own] = times.iloc[own].drop_duplicates().sort_values().diff().min() / pd.Timedelta(hours=1)
    return hours


def cost_terms(rows: pd.DataFrame) -> dict[str, pd.Series]:
    """Whether each row has its prices, and what the errors of its forecast and of its bid cost."""
    priced = rows["price_under"].notna() & rows["price_over"].notna()

    def cost(offered: pd.Series) -> pd.Series:
        too_low = (rows["actual"] - offered).clip(lower=0)
        too_high = (offered - rows["actual"]).clip(lower=0)
        return rows["hours"] * (rows["price_under"] * too_low + rows["price_over"] * too_high)

    return {"priced": priced.astype(float), "cost": cost(rows["forecast"]), "bid_cost": cost(rows["bid"])}


def mase_terms(rows: pd.DataFrame) -> dict[str, pd.Series]:
    """Whether each row has a scale, and its absolute error in units of that scale."""
    scale = rows["mase_scale"].where(rows["mase_scale"] > 0)
    error = (rows["forecast"] - rows["actual"]).abs()
    return {"scaled": scale.notna().astype(float), "scaled_absolute": error / scale}


def daily_peaks(rows: pd.DataFrame, day: np.ndarray) -> pd.DataFrame:
    """A row for each value of `day`, which numbers the rows' days from 0. Of equal values the first peaks."""
    highest = rows[["forecast", "actual"]].groupby(day).idxmax()
    forecast = rows[["time", "slot", "forecast"]].loc[highest["forecast"]].reset_index(drop=True)
    actual = rows[["time", "slot", "actual"]].loc[highest["actual"]].reset_index(drop=True)
    peak = actual["actual"]
    size = forecast["forecast"] - peak
    minutes_apart = (forecast["time"] - actual["time"]).abs() / pd.Timedelta(minutes=1)
    whole = rows["hours"].groupby(day).sum() >= WHOLE_DAY * 24
    columns = {
        "peak_load": peak,
        "peak_size": size,
        "peak_delay": forecast["slot"].astype(int) - actual["slot"].astype(int),  # in slots of the clock
        # The rest are summed over days, and so are zero where the day is not whole.
        "peaks": whole.astype(float),
        "peak_relative": whole * size.abs() / peak.where(peak > 0, np.inf),
        "peak_undefined": (whole & (peak <= 0)).astype(float),
        "peak_minutes_apart": whole * minutes_apart,
    }
    return pd.DataFrame(columns)


def monthly_peak_days(daily: pd.DataFrame) -> pd.DataFrame:
    """From one horizon's daily sums, a row per series, month and model, for the day of the month's peak.

    `place` is 1 where the model's peak for that day was also its highest of the month, 2 where it was its
    second highest, and so on. `days` counts the month's whole days.
    """
    whole = daily.loc[daily["peaks"] > 0, ["series", "model", "day", "peak_load", "peak_size"]]
    whole = whole.assign(month=whole["day"].dt.to_period("M"), peak=whole["peak_load"] + whole["peak_size"])
    months = whole.groupby(["series", "month", "model"], observed=True)
    # A model that gives several days the same peak has not singled any of them out.
    whole = whole.assign(place=months["peak"].rank(ascending=False, method="max"))
    whole = whole.assign(days=months["day"].transform("size"))
    return whole.loc[
        months["peak_load"].idxmax(), ["series", "month", "model", "day", "peak_load", "days", "place"]
    ]
