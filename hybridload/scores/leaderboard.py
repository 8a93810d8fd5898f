"""Rank the models of a run: one leaderboard per subset of days and horizon, over all its series and years."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from hybridload.scores import metrics, significance
from hybridload.scores.ranking import METRICS, losses_by_date, select, subsets, usable_metric
from hybridload.scores.series import mean_skill
from hybridload.scores.sums import LossSums

if TYPE_CHECKING:
    from hybridload.runs.description import RunDescription

KINDS = ("day-ahead", "intraday", "oracle")


@dataclass(frozen=True)
class Losses:
    """A run's losses, computed once for every leaderboard and plot."""

    daily: pd.DataFrame  # `LossSums.daily`; `loss` and `naive_loss` sum `metric`
    slots: pd.DataFrame  # `LossSums.slots`
    metric: str  # "mape", or "mae" where MAPE is undefined


@dataclass(frozen=True)
class Leaderboard:
    subset: str  # "regular" or "all"
    horizon: int
    metric: str  # `Losses.metric`, which the plots and the skill use
    ranked_by: str  # a key of `ranking.METRICS`
    table: pd.DataFrame  # a row per model, by kind and then rank
    tests: dict[str, pd.DataFrame]  # by kind: p-values, model by model, Holm-corrected over all pairs
    by_day: pd.DataFrame  # `metric`, day by model, series pooled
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


def leaderboards(losses: Losses, description: "RunDescription") -> list[Leaderboard]:
    """Every leaderboard, the main one first."""
    return [
        rank(part, subset, int(horizon), losses.metric, description)
        for subset in subsets(losses.daily, description.settings)
        for horizon, part in select(losses.daily, subset).groupby("horizon")
    ]


def rank(
    daily: pd.DataFrame, subset: str, horizon: int, metric: str, description: "RunDescription"
) -> Leaderboard:
    """One leaderboard. Models are ranked and tested only against others of their kind."""
    models = description.models
    ranked_by = usable_metric(daily, description.settings.rank_by, metric)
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

    weighted = losses_by_date(daily, ranked_by)
    table["low"], table["high"] = significance.confidence_intervals(weighted[table.index].to_numpy(), horizon)

    parts = []
    tests = {}
    for kind in KINDS:
        part = table[table["kind"] == kind].sort_values(ranked_by, kind="stable")
        if part.empty:
            continue
        values = weighted[part.index].to_numpy()
        tests[kind] = pd.DataFrame(significance.pairwise_tests(values, horizon), part.index, part.index)
        parts.append(
            part.assign(
                rank=part[ranked_by].rank(method="min").astype(int),
                p_best=significance.tests_against_leader(values, horizon),
                p_set=significance.confidence_set(values, horizon) if len(part) > 1 else np.nan,
                wins=_wins(daily, part.index, ranked_by) if len(part) > 1 else np.nan,
            )
        )
    sums = daily.groupby(["day", "model"], observed=True)[["loss", "count"]].sum().unstack()
    by_day = (sums["loss"] / sums["count"]).rename(columns=str)
    return Leaderboard(
        subset, horizon, metric, ranked_by, pd.concat(parts).reset_index(), tests, by_day, daily
    )


def _wins(daily: pd.DataFrame, names: pd.Index, metric: str) -> np.ndarray:
    """On how many series each of the models is the best of them."""
    by_series = daily.groupby(["series", "model"], observed=True)[METRICS[metric].loss].sum()
    totals = by_series.unstack()[list(names)].to_numpy()
    return (totals == totals.min(axis=1, keepdims=True)).sum(axis=0)
