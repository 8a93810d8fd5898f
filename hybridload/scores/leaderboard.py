"""Rank the models of a run: one leaderboard per subset of days and horizon, over all its series and years."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from hybridload.scores import metrics, significance
from hybridload.scores.series import mean_skill
from hybridload.scores.sums import LossSums

if TYPE_CHECKING:
    from hybridload.runs.description import ModelDescription

KINDS = ("day-ahead", "intraday", "oracle")


@dataclass(frozen=True)
class Losses:
    """A run's losses, computed once for every leaderboard and plot."""

    daily: pd.DataFrame  # `LossSums.daily`; `loss` and `naive_loss` sum the ranking metric
    slots: pd.DataFrame  # `LossSums.slots`
    metric: str  # "mape", or "mae" where MAPE is undefined


@dataclass(frozen=True)
class Leaderboard:
    subset: str  # "regular" or "all"
    horizon: int
    metric: str
    table: pd.DataFrame  # a row per model, by kind and then rank
    tests: dict[str, pd.DataFrame]  # by kind: Holm-corrected p-values, model by model
    by_day: pd.DataFrame  # the ranking metric, day by model, series pooled
    daily: pd.DataFrame  # its part of `Losses.daily`


def losses_of(sums: LossSums) -> Losses:
    """From sums that are `comparable`."""
    # Grouping on codes is several times faster than on strings.
    models = pd.CategoricalDtype(list(pd.unique(sums.daily["model"])))
    daily = sums.daily.astype({"model": models, "series": "category", "fallback": "category"})
    metric = metrics.ranking_metric(daily)
    for prefix in ("", "naive_", "own_"):
        daily[f"{prefix}loss"] = metrics.ranking_loss(daily, metric, prefix)
    return Losses(daily, sums.slots.astype({"model": models}), metric)


def subsets(daily: pd.DataFrame) -> list[str]:
    """The subsets that have days, the main one first: regular days where they are at least half."""
    share = daily["regular"].mean()
    if share >= 0.5:
        return ["regular", "all"]
    return ["all", "regular"] if share > 0 else ["all"]


def select(table: pd.DataFrame, subset: str) -> pd.DataFrame:
    return table[table["regular"]] if subset == "regular" else table


def leaderboards(losses: Losses, models: dict[str, "ModelDescription"]) -> list[Leaderboard]:
    """Every leaderboard, the main one first."""
    return [
        rank(part, subset, int(horizon), losses.metric, models)
        for subset in subsets(losses.daily)
        for horizon, part in select(losses.daily, subset).groupby("horizon")
    ]


def rank(
    daily: pd.DataFrame, subset: str, horizon: int, metric: str, models: dict[str, "ModelDescription"]
) -> Leaderboard:
    """One leaderboard. Models are ranked and tested only against others of their kind."""
    table = metrics.summarise(daily, ["model"]).astype({"model": "str"}).set_index("model")
    table["kind"] = [models[name].kind for name in table.index]
    table["knows"] = [models[name].knows for name in table.index]
    table["seconds"] = [
        sum(models[each].seconds for each in (name, *models[name].members) if each in models)
        for name in table.index
    ]
    table["mean_skill"] = mean_skill(daily)
    totals = daily.groupby("model", observed=True)[["own_loss", "naive_loss"]].sum()
    skill = 100 * (1 - totals["own_loss"] / totals["naive_loss"].where(totals["naive_loss"] > 0))
    table["skill"] = skill.rename(index=str)

    # Series share their weather, so a date is one observation however many series there are.
    sums = daily.groupby(["day", "model"], observed=True)[["loss", "count"]].sum().unstack()
    loss = sums["loss"].rename(columns=str)
    count = sums["count"].rename(columns=str)
    # Each day weighs by its intervals, so that the mean tested is the score shown.
    weighted = loss / count.mean()
    table["low"], table["high"] = significance.confidence_intervals(weighted[table.index].to_numpy(), horizon)

    parts = []
    tests = {}
    for kind in KINDS:
        part = table[table["kind"] == kind].sort_values(metric, kind="stable")
        if part.empty:
            continue
        values = weighted[part.index].to_numpy()
        p_values = significance.pairwise_tests(values, horizon)
        tests[kind] = pd.DataFrame(p_values, part.index, part.index)
        parts.append(
            part.assign(
                rank=part[metric].rank(method="min").astype(int),
                p_best=p_values[0],
                p_set=significance.confidence_set(values, horizon) if len(part) > 1 else np.nan,
                wins=_wins(daily, part.index) if len(part) > 1 else np.nan,
            )
        )
    return Leaderboard(subset, horizon, metric, pd.concat(parts).reset_index(), tests, loss / count, daily)


def _wins(daily: pd.DataFrame, names: pd.Index) -> np.ndarray:
    """On how many series each of the models is the best of them."""
    totals = daily.groupby(["series", "model"], observed=True)["loss"].sum().unstack()[list(names)].to_numpy()
    return (totals == totals.min(axis=1, keepdims=True)).sum(axis=0)
