"""The numbers behind the report's plots. Lists of models follow the order given as `models`."""

from typing import Any

import numpy as np
import pandas as pd

from hybridload.data.calendar import MONTHS, WEEKDAYS
from hybridload.runs.description import DataDescription
from hybridload.scores import metrics
from hybridload.scores.leaderboard import Leaderboard, Losses
from hybridload.scores.quantile_columns import quantile_levels
from hybridload.scores.ranking import select

WORST_DAYS = 10
PLOTTED = ("mape", "rmse", "mae", "bias", "pinball", "coverage")
TIMING = ("3+ h early", "1-3 h early", "0-1 h early", "on time", "0-1 h late", "1-3 h late", "3+ h late")
MOST_BY_SERIES = 20_000  # series times models, over all boards; past it only the first boards have that plot


def plot_data(
    losses: Losses, boards: list[Leaderboard], models: list[str], data: DataDescription
) -> list[dict[str, Any]]:
    """What the plots need, for each board."""
    daily = with_labels(losses.daily).assign(step=steps_of(losses.daily["series"], data))
    minutes = losses.slots["slot"] * steps_of(losses.slots["series"], data)
    slots = losses.slots.assign(slot=minutes // coarsest_step(data))
    by_day = ["month", "day_type", "degrees", "pair_class", "year", "series"]
    views: list[dict[str, Any]] = []
    for board in boards:
        days = select(daily[daily["horizon"] == board.horizon], board.subset)
        at_slots = select(slots[slots["horizon"] == board.horizon], board.subset)
        if len(views) * len(models) * daily["series"].nunique() > MOST_BY_SERIES:
            by_day = by_day[:5]
        by = {key: _breakdown(days, key, models) for key in by_day if days[key].nunique()}
        by["slot"] = _breakdown(at_slots, "slot", models)
        view = {
            "subset": board.subset,
            "horizon": board.horizon,
            "by": by,
            "scores": board.table.set_index("model").reindex(models).filter(PLOTTED).to_dict("series"),
            "days": board.by_day.index,
            "daily": board.by_day[models].T,
            "worst": _worst(days, models),
            "peaks": _peaks(days, models),
        }
        if levels := list(quantile_levels(slots)):
            totals = at_slots.groupby("model", observed=True)[[*levels, "banded"]].sum().reindex(models)
            view["below"] = 100 * totals[levels].div(totals["banded"], axis=0)
        if "weight" in days:
            mean = days.groupby(["day", "model"], observed=True)["weight"].mean().unstack()
            view["weights"] = [100 * mean[model] if mean[model].notna().any() else None for model in models]
        views.append(view)
    return views


def steps_of(series: pd.Series, data: DataDescription) -> np.ndarray:
    """Each row's step in minutes."""
    return series.map(data.other_steps).astype(float).fillna(data.step_minutes).to_numpy(int)


def coarsest_step(data: DataDescription) -> int:
    return max([data.step_minutes, *data.other_steps.values()])


def with_labels(daily: pd.DataFrame) -> pd.DataFrame:
    """Labels of each day as ordered categories, in the order that they are plotted."""
    spread = daily["temperature"].max() - daily["temperature"].min()
    width = 1 if spread < 12 else 3
    month = daily["day"].dt.month - 1
    # Months run from the first that is tested.
    opening = daily["day"].min().month - 1
    return daily.assign(
        month=pd.Categorical.from_codes((month - opening) % 12, pd.Index(np.roll(MONTHS, -opening))),
        year=daily["day"].dt.year,
        degrees=(daily["temperature"] / width).round() * width,
        day_type=pd.Categorical(daily["day_type"], sorted(daily["day_type"].unique(), key=_week_order)),
    )


def _week_order(day_type: str) -> tuple[int, str]:
    return (WEEKDAYS.index(day_type[:3]) if day_type[:3] in WEEKDAYS else len(WEEKDAYS)), day_type


def _breakdown(losses: pd.DataFrame, key: str, models: list[str]) -> dict[str, Any]:
    """Scores (models, labels) by `key`."""
    sums = losses.columns.intersection([*metrics.SUMS, *metrics.QUANTILE_SUMS])
    groups = losses.groupby(["model", key], observed=True)
    scores = metrics.ratios(groups[sums].sum()).filter(PLOTTED)
    # Every model is scored on the same days, so the groups form a full grid.
    names, labels = (scores.index.unique(level) for level in (0, 1))
    cube = scores.to_numpy().reshape(len(names), len(labels), -1)[names.astype(str).get_indexer(models)]
    return {
        "labels": labels.to_numpy(),
        "days": groups.size().to_numpy()[: len(labels)],
        **{name: cube[:, :, index] for index, name in enumerate(scores.columns)},
    }


def _worst(days: pd.DataFrame, models: list[str]) -> list[dict[str, Any]]:
    score = (days["loss"] / days["count"]).sort_values(ascending=False)
    top = days.loc[score.groupby(days["model"], observed=True).head(WORST_DAYS).index]
    top = top.assign(score=top["loss"] / top["count"], bias=top["signed"] / top["count"])
    shown = {
        name: top[name].to_numpy() for name in ("series", "day", "score", "bias", "day_type", "temperature")
    }
    names = top["model"].to_numpy()
    return [{name: values[names == model] for name, values in shown.items()} for model in models]


def _peaks(days: pd.DataFrame, models: list[str]) -> dict[str, Any] | None:
    errors = days[["model", "series", "day", "peak_size"]].assign(delay=days["peak_delay"] * days["step"])
    # A day with much of its load missing may have lost its peak.
    whole = errors[days["count"] >= 0.9 * 1440 / days["step"]]
    if whole.empty:
        return None
    errors = whole.pivot(index=["series", "day"], columns="model", values=["peak_size", "delay"])
    size = errors["peak_size"][models].to_numpy()
    delay = errors["delay"][models].to_numpy()
    bins = 3 + np.sign(delay) * np.searchsorted([0, 60, 180], np.abs(delay))
    return {
        "size": np.quantile(size, [0.05, 0.25, 0.5, 0.75, 0.95], axis=0).T,
        "labels": TIMING,
        "timing": 100 * (bins[:, :, None] == np.arange(len(TIMING))).mean(axis=0),
    }
