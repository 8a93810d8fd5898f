"""The forecast table summed by day and by slot: all that scores, tests and plots need of it."""

from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from hybridload.scores import metrics, prices_and_peaks
from hybridload.scores.quantile_columns import quantile_levels
from hybridload.scores.updates import sum_update_losses

DAY = ["model", "horizon", "series", "day"]
SLOT = ["model", "horizon", "series", "regular", "slot"]
_FACTS = ["regular", "day_type", "pair_class", "holiday", "fallback"]  # older runs lack `holiday`
_BATCH = 16
_MEANS = ["temperature", "weight"]


@dataclass(frozen=True)
class LossSums:
    """`series` is "" where the data has one."""

    # A row per `DAY` that was scored: what day it was, its `interval_losses`, naive's, and the peak's errors.
    daily: pd.DataFrame
    # A row per `SLOT`, with the count of loads below each quantile. Series with the same step and models
    # may be summed under the name of the first.
    slots: pd.DataFrame
    # `sum_update_losses` of the updates within the day, which are no part of the other two. Empty if none.
    updates: pd.DataFrame = field(default_factory=pd.DataFrame)

    def only(self, models: Collection[str], series: Collection[str]) -> "LossSums":
        def part(table: pd.DataFrame) -> pd.DataFrame:
            return table[table["model"].isin(models) & table["series"].isin(series)] if len(table) else table

        return LossSums(part(self.daily), part(self.slots), part(self.updates))


def sum_losses(forecasts: pd.DataFrame) -> LossSums:
    is_update = forecasts["horizon"] == 0
    updates = sum_update_losses(forecasts[is_update])
    if is_update.any():
        forecasts = forecasts[~is_update]
    rows = metrics.scored_rows(forecasts.assign(hours=prices_and_peaks.interval_hours(forecasts)))
    rows = rows.reset_index(drop=True)
    # Grouping on codes is several times faster than on strings.
    names = rows[[key for key in ("model", "series") if key in rows]].astype("category")
    keys = rows[["horizon", "day", "regular", "slot"]].assign(
        model=names["model"], series=names.get("series", pd.Series("", rows.index, "category"))
    )
    terms = metrics.interval_losses(rows)
    if "mase_scale" in rows:
        terms = terms.assign(**prices_and_peaks.mase_terms(rows))
    if "price_under" in rows:
        terms = terms.assign(**prices_and_peaks.cost_terms(rows))
    below = {name: (rows["actual"] <= rows[name]) * terms["banded"] for name in quantile_levels(rows)}
    slots = terms.assign(**below).groupby([keys[key] for key in SLOT], observed=True).sum().reset_index()
    text = {"model": "str", "series": "str"}
    return LossSums(_daily(rows, keys[DAY], terms).astype(text), slots.astype(text), updates)


class SumsCollector:
    """Gathers the sums of tables that share no series."""

    def __init__(self) -> None:
        self._daily: list[pd.DataFrame] = []
        self._updates: list[pd.DataFrame] = []
        self._slots: dict[tuple[int, frozenset[str]], list[pd.DataFrame]] = {}  # by step and models

    def add(self, part: LossSums, step: int) -> None:
        self._daily.append(part.daily)
        self._updates.append(part.updates)
        alike = self._slots.setdefault((step, frozenset(part.slots["model"].unique())), [])
        alike.append(part.slots)
        if len(alike) == _BATCH:
            alike[:] = [_as_one(alike)]

    def total(self) -> LossSums | None:
        if not self._daily:
            return None
        slots = pd.concat(map(_as_one, self._slots.values()), ignore_index=True)
        updates = pd.concat(self._updates, ignore_index=True)
        return LossSums(pd.concat(self._daily, ignore_index=True), slots, updates)


def _as_one(slots: list[pd.DataFrame]) -> pd.DataFrame:
    rows = pd.concat(slots)
    return rows.assign(series=rows["series"].min()).groupby(SLOT, as_index=False).sum() if len(rows) else rows


def comparable(sums: LossSums) -> LossSums:
    """The part in which every model ran on every series, so that series can be pooled.

    Models are taken in, the commonest first, while more than half of the series remain.
    """
    pairs = sums.daily[["model", "series"]].drop_duplicates()
    ran = {model: set(series) for model, series in pairs.groupby("model", sort=False)["series"]}
    if all(len(series) == pairs["series"].nunique() for series in ran.values()):
        return sums
    widest = sorted(ran, key=lambda model: -len(ran[model]))
    models = []
    shared = ran[widest[0]]
    for model in widest:
        if 2 * len(shared & ran[model]) > len(ran[widest[0]]):
            models.append(model)
            shared = shared & ran[model]
    return sums.only(models, shared)


def comparable_with(sums: LossSums, model: str) -> LossSums:
    """`comparable`, on the series that `model` ran on, or on all if it ran on none."""
    series = sums.daily.loc[sums.daily["model"] == model, "series"].unique()
    if len(series):
        sums = sums.only(sums.daily["model"].unique(), series)
    return comparable(sums)


def _daily(rows: pd.DataFrame, keys: pd.DataFrame, terms: pd.DataFrame) -> pd.DataFrame:
    group = keys.groupby(DAY, sort=False, observed=True).ngroup().to_numpy()
    first = np.unique(group, return_index=True)[1]
    # Skill compares like with like: the intervals for which naive has a forecast.
    naive = (rows["naive"] - rows["actual"]).abs()
    positive = rows["actual"].where(rows["actual"] > 0, np.inf)
    against = {
        "naive_absolute": naive,
        "naive_relative": naive / positive,
        "own_absolute": terms["absolute"].where(naive.notna()),
        "own_relative": terms["relative"].where(naive.notna()),
    }
    if "unreconciled" in rows:
        before = (rows["unreconciled"].fillna(rows["forecast"]) - rows["actual"]).abs()
        against |= {"unreconciled_absolute": before, "unreconciled_relative": before / positive}
    sums = terms.assign(**against).groupby(group).sum()
    parts = [
        pd.concat([keys.iloc[first], rows.filter(_FACTS).iloc[first]], axis=1).reset_index(drop=True),
        rows.filter(_MEANS).groupby(group).mean(),
        sums,
        prices_and_peaks.daily_peaks(rows, group),
    ]
    return pd.concat(parts, axis=1).assign(days_rmse=np.sqrt(sums["squared"] / sums["count"]), curves=1)
