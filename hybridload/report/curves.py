"""Every day's curves, packed small enough to embed in the report."""

import base64
from typing import Any

import numpy as np
import pandas as pd

from hybridload.report.breakdowns import WORST_DAYS, steps_of
from hybridload.runs.run import Run
from hybridload.scores.leaderboard import Losses
from hybridload.scores.metrics import interval_columns

MAX_VALUES = 4_000_000  # about 11 MB of the page
MISSING_LEVEL = 65535
_DAY_BYTES = 80  # that describe a day, beside its series' name


def pack_curves(run: Run, losses: Losses, models: list[str], room: int) -> dict[str, Any]:
    """Curves as 16-bit steps between each day's lowest and highest value, in about `room` bytes at most.

    `values` is (layers, intervals). Layer 0 is the actual load; then, for each horizon and model, come the
    forecast and the ends of its band, if it has one. Day i holds the intervals `start[i]` to `start[i + 1]`.
    """
    columns = ["forecast", *(interval_columns(losses.slots) or ())]
    horizons = int(run.daily["horizon"].max())
    layers = 1 + horizons * len(models) * len(columns)
    days = _by_interest(run, losses)
    intervals = 1440 / steps_of(days["series"], run.description.data)
    cost = (layers + 1) * intervals * 8 / 3 + _DAY_BYTES + days["series"].str.len().to_numpy()
    fit = min((np.cumsum(cost) <= room).sum(), (np.cumsum(intervals) * layers <= MAX_VALUES).sum())
    table = run.days(days.head(max(fit, 1)), ["model", "horizon", "time", "day_type", "actual", *columns])
    table = table[table["model"].isin(models) & (table["horizon"] > 0)]

    position = table.groupby(["series", "day", "time"], observed=True).ngroup().to_numpy()
    one_row = np.zeros(position.max() + 1, int)
    one_row[position] = np.arange(len(position))
    shown = table.iloc[one_row]
    sizes = shown.groupby(["series", "day"], observed=True).size()
    model = pd.Index(models).get_indexer(table["model"])
    first_layer = 1 + ((table["horizon"].to_numpy(int) - 1) * len(models) + model) * len(columns)
    values = np.full((layers, len(shown)), np.nan)
    values[0] = shown["actual"].to_numpy()
    for offset, column in enumerate(columns):
        values[first_layer + offset, position] = table[column].to_numpy()

    start = np.r_[0, np.cumsum(sizes.to_numpy())]
    low, high = (pick.reduceat(pick.reduce(values), start[:-1]) for pick in (np.fmin, np.fmax))
    step = np.where(high > low, (high - low) / (MISSING_LEVEL - 1), 1)
    levels = np.round((values - np.repeat(low, sizes)) / np.repeat(step, sizes))
    time = shown["time"].dt
    return {
        "series": sizes.index.get_level_values("series"),
        "days": sizes.index.get_level_values("day"),
        "types": shown["day_type"].iloc[start[:-1]].to_numpy(),
        "left_out": len(days) - len(sizes),
        "banded": len(columns) > 1,
        "start": start,
        "low": low.tolist(),
        "step": step,
        "minutes": packed((60 * time.hour + time.minute).to_numpy()),
        "values": packed(np.nan_to_num(levels, nan=MISSING_LEVEL)),
    }


def _by_interest(run: Run, losses: Losses) -> pd.DataFrame:
    """Pairs of series and day: the models' worst first, then the latest."""
    daily = losses.daily
    score = daily["loss"] / daily["count"]
    rank = score.groupby([daily[key] for key in ("model", "horizon", "regular")], observed=True).rank(
        method="first", ascending=False
    )
    worst = daily.loc[rank[rank <= WORST_DAYS].sort_values().index, ["series", "day"]].astype(
        {"series": "str"}
    )
    scored = run.daily[["series", "day"]].drop_duplicates()
    if len(run.description.data.series) < 2:  # one series also shows the days that went unscored
        scored = run.forecasts[["day"]].drop_duplicates().assign(series=scored["series"].iloc[0])
    latest = scored.sort_values("day", ascending=False, kind="stable")
    return pd.concat([worst, latest]).drop_duplicates()


def packed(values: np.ndarray) -> str:
    return base64.b64encode(values.astype("<u2").tobytes()).decode()
