"""The numbers behind the report's plots. Lists of models follow the order given as `models`."""

from typing import Any

import numpy as np
import pandas as pd

from hybridload.data.calendar import MONTHS, WEEKDAYS
from hybridload.scores import metrics
from hybridload.scores.leaderboard import Board, Losses, select

WORST_DAYS = 10
PLOTTED = ("mape", "rmse", "mae", "bias", "pinball", "coverage")
TIMING = ("3+ h early", "1-3 h early", "0-1 h early", "on time", "0-1 h late", "1-3 h late", "3+ h late")
_DAY = ["horizon", "series", "day"]


def plot_data(losses: Losses, boards: list[Board], models: list[str], step: int) -> list[dict[str, Any]]:
    """What the plots need, for each board."""
    facts = day_facts(losses.rows)
    daily = losses.daily.merge(facts, on=_DAY).merge(peak_errors(losses.rows), on=["model", *_DAY])
    keys = [losses.rows[key] for key in ("model", "horizon", "regular", "slot")]
    slots = _extra_terms(losses).groupby(keys, observed=True).sum().reset_index()
    by_day = ["month", "day_type", "degrees", "pair_class", "year", "series"]
    views = []
    for board in boards:
        days, at_slots = (select(t[t["horizon"] == board.horizon], board.subset) for t in (daily, slots))
        by = {key: _breakdown(days, key, models) for key in by_day if days[key].nunique()}
        by["slot"] = _breakdown(at_slots, "slot", models)
        totals = at_slots.groupby("model", observed=True).sum().reindex(models)
        view = {
            "subset": board.subset,
            "horizon": board.horizon,
            "by": by,
            "scores": board.table.set_index("model").reindex(models).filter(PLOTTED).to_dict("series"),
            "days": board.by_day.index,
            "daily": board.by_day[models].T,
            "worst": _worst(days, models),
            "peaks": _peaks(days, models, step),
        }
        if levels := metrics.quantile_levels(losses.rows):
            view["below"] = 100 * totals[list(levels)].div(totals["banded"], axis=0)
        if "weight" in totals:
            view["weights"] = _weights(losses.rows, board, models)
        views.append(view)
    return views


def day_facts(rows: pd.DataFrame) -> pd.DataFrame:
    """What describes each series' day. Labels are ordered categories, in the order that they are plotted."""
    one = rows[rows["model"] == rows["model"].iloc[0]].groupby(_DAY, observed=True)
    facts = one[["day_type", "pair_class"]].first().join(one["temperature"].mean()).reset_index()
    spread = facts["temperature"].max() - facts["temperature"].min()
    width = 1 if spread < 12 else 3
    month = facts["day"].dt.month - 1
    # Months run from the first that is tested.
    opening = facts["day"].min().month - 1
    return facts.assign(
        month=pd.Categorical.from_codes((month - opening) % 12, pd.Index(np.roll(MONTHS, -opening))),
        year=facts["day"].dt.year,
        degrees=(facts["temperature"] / width).round() * width,
        day_type=pd.Categorical(facts["day_type"], sorted(facts["day_type"].unique(), key=_week_order)),
    )


def peak_errors(rows: pd.DataFrame) -> pd.DataFrame:
    """Per model and day: forecast peak less actual peak, and how many slots later the forecast peaks."""
    rows = rows.reset_index(drop=True)
    at = rows.groupby(["model", *_DAY], observed=True)[["forecast", "actual"]].idxmax()
    forecast, actual, slot = at["forecast"].to_numpy(), at["actual"].to_numpy(), rows["slot"].to_numpy(int)
    errors = {
        "peak_size": rows["forecast"].to_numpy()[forecast] - rows["actual"].to_numpy()[actual],
        "peak_delay": slot[forecast] - slot[actual],
    }
    return pd.DataFrame(errors, at.index).reset_index()


def _extra_terms(losses: Losses) -> pd.DataFrame:
    """The interval losses, and for each quantile whether the load fell below it."""
    rows, terms = losses.rows, losses.terms
    below = {name: (rows["actual"] <= rows[name]) * terms["banded"] for name in metrics.quantile_levels(rows)}
    return terms.assign(**below, **({"weight": rows["weight"]} if "weight" in rows else {}))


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
    days = days.assign(score=days["loss"] / days["count"], bias=days["signed"] / days["count"])
    top = days.sort_values("score", ascending=False).groupby("model", observed=True).head(WORST_DAYS)
    shown = {
        name: top[name].to_numpy() for name in ("series", "day", "score", "bias", "day_type", "temperature")
    }
    names = top["model"].to_numpy()
    return [{name: values[names == model] for name, values in shown.items()} for model in models]


def _peaks(days: pd.DataFrame, models: list[str], step: int) -> dict[str, Any] | None:
    # A day with much of its load missing may have lost its peak.
    whole = days[days["count"] >= 0.9 * 1440 / step]
    if whole.empty:
        return None
    errors = whole.pivot(index=["series", "day"], columns="model", values=["peak_size", "peak_delay"])
    size, delay = errors["peak_size"][models].to_numpy(), errors["peak_delay"][models].to_numpy() * step
    bins = 3 + np.sign(delay) * np.searchsorted([0, 60, 180], np.abs(delay))
    return {
        "size": np.quantile(size, [0.05, 0.25, 0.5, 0.75, 0.95], axis=0).T,
        "labels": TIMING,
        "timing": 100 * (bins[:, :, None] == np.arange(len(TIMING))).mean(axis=0),
    }


def _weights(rows: pd.DataFrame, board: Board, models: list[str]) -> list[pd.Series | None]:
    """Each member's mean weight in the ensemble, in percent, on the board's days."""
    rows = select(
        rows.loc[rows["horizon"] == board.horizon, ["model", "day", "regular", "weight"]], board.subset
    )
    mean = rows.groupby(["day", "model"], observed=True)["weight"].mean().unstack()
    return [100 * mean[model] if mean[model].notna().any() else None for model in models]
