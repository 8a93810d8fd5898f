"""What a run ranks its models by, on which days, and the order that results."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from hybridload.scores import metrics

if TYPE_CHECKING:
    from hybridload.runs.description import RunDescription, RunSettings


@dataclass(frozen=True)
class Metric:
    """A score that can rank: `factor` times the sum of the column `loss`, over the sum of `weight`."""

    title: str
    unit: str
    loss: str
    weight: str
    factor: float = 1
    undefined_when: str = ""  # in words


METRICS = {
    "mape": Metric("MAPE", "%", "relative", "count", 100, "the load reaches zero or below"),
    "mae": Metric("MAE", "MW", "absolute", "count"),
    "wape": Metric("WAPE", "%", "absolute", "load", 100, "the load is zero throughout"),
    "daily_rmse": Metric("daily RMSE", "MW", "days_rmse", "curves"),
    "mase": Metric("MASE", "", "scaled_absolute", "scaled", 1, "the earlier load never changed"),
    # The one score that is a total, and not a mean.
    "cost": Metric("cost", "", "cost", "priced", 1, "no scored interval has its prices"),
    "peak_mape": Metric(
        "peak MAPE", "%", "peak_relative", "peaks", 100, "no day is whole, or one peaks at zero or below"
    ),
    "peak_minutes": Metric("peak timing", "min", "peak_minutes_apart", "peaks", 1, "no day is whole"),
}


@dataclass(frozen=True)
class Ranking:
    """The order of a run's main leaderboard."""

    metric: str  # a key of METRICS
    subset: str  # "regular" or "all"
    scores: pd.Series  # a day ahead, by model of any kind, best first
    winner: str | None  # the best day-ahead model

    @property
    def title(self) -> str:
        return f"{METRICS[self.metric].title}, {self.subset} days"


def rank_models(daily: pd.DataFrame, description: "RunDescription") -> Ranking:
    """From a run's pooled daily sums."""
    if daily.empty:
        return Ranking("mape", "all", pd.Series(dtype=float), None)
    subset = subsets(daily, description.settings)[0]
    chosen = select(daily[daily["horizon"] == 1], subset)
    metric = usable_metric(chosen, description.settings.rank_by, metrics.ranking_metric(daily))
    scores = metrics.summarise(chosen, ["model"]).astype({"model": "str"}).set_index("model")[metric]
    scores = scores.sort_values(kind="stable")
    day_ahead = description.day_ahead_models()
    return Ranking(metric, subset, scores, next((name for name in scores.index if name in day_ahead), None))


def subsets(daily: pd.DataFrame, settings: "RunSettings") -> list[str]:
    """The subsets that have days, the main one first. Regular days lead only if they are at least half."""
    share = daily["regular"].mean()
    if settings.ranks_regular_days and share >= 0.5:
        return ["regular", "all"]
    return ["all", "regular"] if share > 0 else ["all"]


def select(table: pd.DataFrame, subset: str) -> pd.DataFrame:
    return table[table["regular"]] if subset == "regular" else table


def usable_metric(daily: pd.DataFrame, asked: str | None, otherwise: str) -> str:
    """The metric that was `asked` for, if these daily sums define it."""
    if asked is None:
        return otherwise
    scores = metrics.summarise(daily, ["model"])
    return asked if asked in scores and scores[asked].notna().all() else otherwise


def losses_by_date(daily: pd.DataFrame, metric: str) -> pd.DataFrame:
    """Dates by models: losses whose mean over the dates is the score. Dates with none are left out.

    Series share their weather, so a date is one observation however many series there are.
    """
    kind = METRICS[metric]
    counted = daily[daily[kind.weight] > 0]
    sums = counted.groupby(["day", "model"], observed=True)[[kind.loss, kind.weight]].sum().unstack()
    losses = kind.factor * sums[kind.loss].rename(columns=str)
    if metric == "cost":
        return losses * len(losses)
    return losses / sums[kind.weight].rename(columns=str).mean()
