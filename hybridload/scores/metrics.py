"""Scores of the forecast table: interval losses, summed by day, then by any grouping."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hybridload.scores.quantile_columns import quantile_levels

SUMS = ("count", "absolute", "squared", "relative", "signed", "load", "undefined", "days_rmse", "curves")
QUANTILE_SUMS = ("banded", "pinball", "coverage", "width")
# Older runs lack these, and a run without prices those of the cost.
PRICE_AND_PEAK_SUMS = (
    *("priced", "cost", "bid_cost", "scaled", "scaled_absolute"),
    *("peaks", "peak_relative", "peak_undefined", "peak_minutes_apart"),
)


def scored_rows(forecasts: pd.DataFrame) -> pd.DataFrame:
    """The rows that count: intervals with a true actual, which every model forecast."""
    keys = [key for key in ("series", "horizon", "time") if key in forecasts]
    present = forecasts["forecast"].notna()
    if not present.all():
        present = present.groupby([forecasts[key] for key in keys], observed=True).transform("all")
    return forecasts[present & forecasts["actual"].notna()]


def interval_columns(table: pd.DataFrame) -> tuple[str, str] | None:
    """The ends of the interval that is scored: q05 and q95, or else the outermost quantiles."""
    names = list(quantile_levels(table))
    if {"q05", "q95"} <= set(names):
        return "q05", "q95"
    return (names[0], names[-1]) if len(names) > 1 else None


def interval_losses(rows: pd.DataFrame) -> pd.DataFrame:
    """Each row's terms of the sums that scores are made from."""
    actual = rows["actual"]
    error = rows["forecast"] - actual
    terms = {
        "count": 1.0,
        "absolute": error.abs(),
        "squared": error**2,
        "relative": error.abs() / actual.where(actual > 0, np.inf),
        "signed": error,
        "load": actual.abs(),
        "undefined": (actual <= 0).astype(float),
    }
    if levels := quantile_levels(rows):
        pinball = sum(
            (actual - rows[name]) * (level - (actual < rows[name])) for name, level in levels.items()
        ) / len(levels)
        banded = pd.notna(pinball)
        terms |= {"banded": np.asarray(banded, float), "pinball": pinball}
        if ends := interval_columns(rows):
            low = rows[ends[0]]
            high = rows[ends[1]]
            terms["coverage"] = 100.0 * (banded & (low <= actual) & (actual <= high))
            terms["width"] = (high - low).where(banded)
    return pd.DataFrame(terms, index=rows.index, copy=False)


def daily_losses(rows: pd.DataFrame, by: Sequence[str]) -> pd.DataFrame:
    """`interval_losses` summed per group, series and day."""
    keys = dict.fromkeys([*by, *(key for key in ("series", "day") if key in rows)])
    daily = interval_losses(rows).groupby([rows[key] for key in keys], sort=False, observed=True).sum()
    return daily.assign(days_rmse=np.sqrt(daily["squared"] / daily["count"]), curves=1).reset_index()


def ratios(total: pd.DataFrame) -> pd.DataFrame:
    """Scores from summed losses. MAPE is NaN where a zero or negative actual went into the sum."""
    scores = {
        "mape": (100 * total["relative"] / total["count"]).where(total["undefined"] == 0),
        "rmse": np.sqrt(total["squared"] / total["count"]),
        **({"daily_rmse": total["days_rmse"] / total["curves"]} if "curves" in total else {}),
        "mae": total["absolute"] / total["count"],
        "wape": 100 * total["absolute"] / total["load"].where(total["load"] > 0),
        "bias": total["signed"] / total["count"],
        **{name: total[name] / total["banded"] for name in QUANTILE_SUMS[1:] if name in total},
    }
    if "scaled" in total:
        scores["mase"] = total["scaled_absolute"] / total["scaled"]
    if "peaks" in total:
        scores["peak_mape"] = (100 * total["peak_relative"] / total["peaks"]).where(
            total["peak_undefined"] == 0
        )
        scores["peak_minutes"] = total["peak_minutes_apart"] / total["peaks"]
    if "priced" in total:
        scores |= {name: total[name].where(total["priced"] > 0) for name in ("cost", "bid_cost")}
    return pd.DataFrame(scores)


def summarise(daily: pd.DataFrame, by: Sequence[str]) -> pd.DataFrame:
    """Scores of `daily_losses` per group. Series are pooled, and a date counts as one day."""
    groups = daily.groupby(list(by), sort=False, observed=True)
    sums = [name for name in (*SUMS, *QUANTILE_SUMS, *PRICE_AND_PEAK_SUMS) if name in daily]
    scores = ratios(groups[sums].sum())
    scores.insert(0, "days", groups["day"].nunique())
    return scores.reset_index()


def score_by(rows: pd.DataFrame, by: Sequence[str]) -> pd.DataFrame:
    """Scores of `scored_rows` per group."""
    return summarise(daily_losses(rows, by), by)


def score(forecasts: pd.DataFrame) -> pd.DataFrame:
    """metrics.csv: a row per model, subset (regular or all days) and horizon."""
    return score_days(daily_losses(scored_rows(forecasts), ["model", "horizon", "regular"]))


def score_days(daily: pd.DataFrame, by: Sequence[str] = ()) -> pd.DataFrame:
    """`score`, from `daily_losses`; apart for each value of `by`."""
    subsets = {"regular": daily[daily["regular"]], "all": daily}
    parts = [summarise(part, [*by, "model", "horizon"]).assign(subset=name) for name, part in subsets.items()]
    metrics = pd.concat(parts, ignore_index=True)
    keys = [*by, "model", "subset", "horizon"]
    return metrics[[*keys, *metrics.columns.drop(keys)]]


def ranking_metric(*dailies: pd.DataFrame) -> str:
    """MAPE, or MAE where any of the `daily_losses` leaves it undefined."""
    return "mae" if any(daily["undefined"].any() for daily in dailies) else "mape"


def ranking_loss(daily: pd.DataFrame, metric: str, prefix: str = "") -> pd.Series:
    """The daily sums that, divided by `count`, give the ranking metric. A `prefix` says whose."""
    return 100 * daily[f"{prefix}relative"] if metric == "mape" else daily[f"{prefix}absolute"]
