"""fev-bench's protocol: windows of a week that lie back to back, scored by MASE and SQL."""

import numpy as np
import pandas as pd

from hybridload.scores.quantile_columns import quantile_levels

SEASON = pd.Timedelta(hours=24)


def weekly_windows(table: pd.DataFrame, raw: pd.DataFrame, start: str) -> pd.DataFrame:
    """The rows of `table` that were forecast at midnight on `start`, or some whole weeks later.

    They gain `scale`, the mean absolute 24-hour change of the `raw` load before their origin,
    and `last_day`, the load at that hour on the day before their origin.
    """
    if "series" not in raw:
        table = table.assign(series="")
        raw = raw.assign(series="")
    days_since_start = (table["day"] - pd.Timestamp(start)).dt.days
    table = table[days_since_start % 7 == table["horizon"] - 1]
    windows = []
    for series, rows in table.groupby("series", observed=True):
        load = raw[raw["series"] == series].set_index("time")["load"]
        change = (load - load.shift(freq=SEASON)).abs()
        for origin, window in rows.groupby("origin"):
            last_day = load.reindex(origin - SEASON + (window["time"] - origin) % SEASON)
            scale = change[change.index < origin].mean()
            windows.append(window.assign(scale=scale, last_day=last_day.to_numpy()))
    return pd.concat(windows, ignore_index=True)


def mase(windows: pd.DataFrame, column: str = "forecast") -> float:
    """The mean absolute scaled error of a `column` of `weekly_windows`."""
    return _scaled_mean((windows["load"] - windows[column]).abs(), windows)


def scaled_quantile_loss(windows: pd.DataFrame) -> float:
    """Twice the mean pinball loss over the quantile columns of `weekly_windows`, scaled as in the MASE."""
    losses = []
    for column, level in quantile_levels(windows.columns).items():
        error = windows["load"] - windows[column]
        losses.append(2 * _scaled_mean(np.maximum(level * error, (level - 1) * error), windows))
    return float(np.mean(losses))


def _scaled_mean(loss: pd.Series, windows: pd.DataFrame) -> float:
    by_window = (
        (loss / windows["scale"]).groupby([windows["series"], windows["origin"]], observed=True).mean()
    )
    return float(by_window.mean())
