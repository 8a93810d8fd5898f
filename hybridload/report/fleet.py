"""The report's part on a fleet: a row a series, each one's own scores and days, and its totals."""

from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from hybridload.report import formats, page
from hybridload.report.curves import MISSING_LEVEL, packed
from hybridload.runs.description import TotalDescription
from hybridload.runs.run import Run
from hybridload.scores import metrics
from hybridload.scores.leaderboard import Leaderboard
from hybridload.scores.ranking import select

MOST_DAILY_VALUES = 1_200_000  # about 3 MB of the page
MOST_SCORES = 40_000  # rows of series.csv
_SCORES = ["mape", "mae", "rmse", "skill", "coverage"]


def series_scores(run: Run, board: Leaderboard) -> pd.DataFrame:
    """The board's part of series.csv, each series' best model first. A model's kind outranks its score."""
    table = run.series_metrics
    table = table[(table["subset"] == board.subset) & (table["horizon"] == board.horizon)]
    later = ~table["model"].isin(run.description.day_ahead_models())
    metric = board.ranked_by if board.ranked_by == run.description.settings.rank_by else "mape"
    score = table[metric].fillna(table["mae"])
    ranked = table.assign(later=later, score=score)
    return ranked.sort_values(["series", "later", "score"], kind="stable")


def series_table(run: Run, scores: pd.DataFrame) -> dict[str, Any]:
    """Column titles, and for each series its cells as pairs of text and a value to sort by."""
    best = scores.drop_duplicates("series").set_index("series").reindex(run.description.data.series)
    repairs = run.repairs[run.repairs["column"] == "load"]
    repairs = repairs.assign(series=repairs.get("series", ""))
    by_kind = repairs.groupby(["series", "kind"])["intervals"].sum().sort_values(ascending=False)
    repaired = by_kind.groupby("series").sum().reindex(best.index, fill_value=0)
    faults: dict[str, list[str]] = {name: [] for name in best.index}
    for (name, kind), count in by_kind.to_dict().items():
        faults.setdefault(name, []).append(f"{kind} {count:,}")
    for name, failed in run.description.failed_models.items():
        faults[name].append(f"{', '.join(failed)} failed")

    def number(values: pd.Series, digits: int | None) -> list[tuple[str, Any]]:
        texts = [formats.number(v, formats.digits_for(v) if digits is None else digits) for v in values]
        return list(zip(texts, [f"{v:.6g}" if np.isfinite(v) else "" for v in values], strict=True))

    columns = {
        "Best model": [(name, None) for name in best["model"].fillna(formats.MISSING)],
        "MAPE (%)": number(best["mape"], 2),
        "MAE (MW)": number(best["mae"], None),
        "Skill vs naive (%)": number(best["skill"], 1),
        **({"Band covers (%)": number(best["coverage"], 1)} if "coverage" in best else {}),
        **({"Cost": number(best["cost"], None)} if "cost" in best else {}),
        "Days": number(best["days"], 0),
        "Repaired intervals": number(repaired, 0),
        "Faults": [(", ".join(faults[name]), None) for name in best.index],
    }
    rows = dict(zip(best.index, zip(*columns.values(), strict=True), strict=True))
    return {"titles": list(columns), "rows": rows, "failed": run.description.failed_series}


def series_data(run: Run, scores: pd.DataFrame, models: list[str], metric: str) -> dict[str, Any]:
    """For the filter: each series' scores, and as many of its latest daily errors, a day ahead, as fit.

    `daily` is (series, models + 1, days) in steps of `step`; its last layer is 1 on regular days.
    """
    names = pd.Index(run.description.data.series)
    scores = scores.groupby("series").head(max(MOST_SCORES // len(names), 1))
    daily = run.daily[["series", "model", "day", "regular"]].assign(
        loss=metrics.ranking_loss(run.daily, metric) / run.daily["count"]
    )[(run.daily["horizon"] == 1) & run.daily["model"].isin(models)]
    days = pd.Index(np.unique(daily["day"])[-max(MOST_DAILY_VALUES // (len(names) * (len(models) + 1)), 1) :])
    daily = daily[daily["day"].isin(days)]
    series = names.get_indexer(daily["series"])
    day = days.get_indexer(daily["day"])
    step = (daily["loss"].groupby(series).max() / (MISSING_LEVEL - 1)).reindex(range(len(names)))
    step = step.where(step > 0, 1).to_numpy()
    levels = np.full((len(names), len(models) + 1, len(days)), MISSING_LEVEL, np.uint16)
    levels[series, pd.Index(models).get_indexer(daily["model"]), day] = np.round(daily["loss"] / step[series])
    levels[series, -1, day] = daily["regular"]
    return {
        "names": names,
        "scores": {"series": names.get_indexer(scores["series"])}
        | scores.filter(["model", *_SCORES]).to_dict("series"),
        "days": days,
        "step": step.tolist(),
        "daily": packed(levels),
    }


def totals_section(run: Run, board: Leaderboard) -> Markup:
    """The leading model's error before and after reconciliation. Empty for a run without totals."""
    if not run.description.totals or "unreconciled_absolute" not in run.daily:
        return Markup()
    model = board.table["model"].iloc[0]
    metric = board.metric
    daily = select(
        run.daily[(run.daily["model"] == model) & (run.daily["horizon"] == board.horizon)], board.subset
    )
    before, after = reconciliation_scores(daily, metric)
    digits = 2 if metric == "mape" else formats.digits_for(after)

    def change(names: list[str]) -> str:
        return " → ".join(formats.number(each.reindex(names).mean(), digits) for each in (before, after))

    cells = [
        {
            "Total": each.total,
            "Parts": f"{len(each.parts):,}",
            "Gap in the load (%)": _gap(each),
            f"{metric.upper()} of the total": change([each.total]),
            f"Mean {metric.upper()} of the parts": change(each.parts),
        }
        for each in run.description.totals
    ]
    about = f"Forecasts were reconciled, so that parts add up. The errors are {model}'s, before and after."
    return page.section("Totals", about, page.table(pd.DataFrame(cells)))


def _gap(total: TotalDescription) -> str:
    return "built from its parts" if total.built else f"{total.mean_gap:.2f}, at most {total.largest_gap:.2f}"


def reconciliation_scores(daily: pd.DataFrame, metric: str) -> tuple[pd.Series, pd.Series]:
    """By series, one model's score before and after."""
    sums = daily.groupby("series").sum(numeric_only=True, min_count=1)
    after = metrics.ranking_loss(sums, metric) / sums["count"]
    return (metrics.ranking_loss(sums, metric, "unreconciled_") / sums["count"]).fillna(after), after
