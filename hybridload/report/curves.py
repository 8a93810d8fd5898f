"""Every day's curves, packed small enough to embed in the report."""

import base64
from typing import Any

import numpy as np
import pandas as pd

from hybridload.report.breakdowns import WORST_DAYS
from hybridload.scores.leaderboard import Losses
from hybridload.scores.metrics import interval_columns

MAX_VALUES = 4_000_000  # about 11 MB of the page
_MISSING = 65535


def pack_curves(forecasts: pd.DataFrame, losses: Losses, models: list[str]) -> dict[str, Any]:
    """Curves as 16-bit steps between each day's lowest and highest value.

    `values` is (layers, intervals). Layer 0 is the actual load; then, for each horizon and model, come the
    forecast and the ends of its band, if it has one. Day i holds the intervals `start[i]` to `start[i + 1]`.
    """
    columns = ["forecast", *(interval_columns(forecasts) or ())]
    horizons = int(forecasts["horizon"].max())
    layers = 1 + horizons * len(models) * len(columns)
    table = forecasts.assign(series=forecasts.get("series", ""))
    position = table.groupby(["series", "day", "time"], observed=True).ngroup().to_numpy()
    one_row = np.zeros(position.max() + 1, int)
    one_row[position] = np.arange(len(position))
    intervals = table.iloc[one_row]
    sizes = intervals.groupby(["series", "day"], observed=True).size()

    kept = _within_budget(sizes, losses.daily, MAX_VALUES // layers)
    shown = np.repeat(kept, sizes)
    sizes, rows = sizes[kept], shown[position]
    place = (np.cumsum(shown) - 1)[position[rows]]
    model = pd.Index(models).get_indexer(table["model"])
    first_layer = 1 + ((table["horizon"].to_numpy(int) - 1) * len(models) + model)[rows] * len(columns)
    values = np.full((layers, shown.sum()), np.nan)
    values[0] = intervals["actual"].to_numpy()[shown]
    for offset, column in enumerate(columns):
        values[first_layer + offset, place] = table[column].to_numpy()[rows]

    start = np.r_[0, np.cumsum(sizes.to_numpy())]
    low, high = (pick.reduceat(pick.reduce(values), start[:-1]) for pick in (np.fmin, np.fmax))
    step = np.where(high > low, (high - low) / (_MISSING - 1), 1)
    levels = np.round((values - np.repeat(low, sizes)) / np.repeat(step, sizes))
    time = intervals["time"][shown].dt
    return {
        "series": sizes.index.get_level_values("series"),
        "days": sizes.index.get_level_values("day"),
        "types": intervals["day_type"].to_numpy()[shown][start[:-1]],
        "left_out": int((~kept).sum()),
        "banded": len(columns) > 1,
        "start": start,
        "low": low.tolist(),
        "step": step,
        "minutes": _packed((60 * time.hour + time.minute).to_numpy()),
        "values": _packed(np.nan_to_num(levels, nan=_MISSING)),
    }


def _within_budget(sizes: pd.Series, daily: pd.DataFrame, intervals: int) -> np.ndarray:
    """Which days to keep: all that fit, the models' worst first, then the latest."""
    if sizes.sum() <= intervals:
        return np.ones(len(sizes), bool)
    by_board = (daily["loss"] / daily["count"]).groupby(
        [daily[key] for key in ("model", "horizon", "regular")]
    )
    rank = by_board.rank(ascending=False).groupby([daily["series"].astype(str), daily["day"]]).min()
    rank = rank.reindex(sizes.index).fillna(np.inf).clip(upper=WORST_DAYS + 1)
    order = np.lexsort((-sizes.index.get_level_values("day").astype("int64"), rank))
    kept = np.zeros(len(sizes), bool)
    kept[order[: max(1, np.searchsorted(np.cumsum(sizes.to_numpy()[order]), intervals, "right"))]] = True
    return kept


def _packed(values: np.ndarray) -> str:
    return base64.b64encode(values.astype("<u2").tobytes()).decode()
