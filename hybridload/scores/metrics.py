"""Point scores of the forecast table."""

from collections.abc import Sequence

import numpy as np
import pandas as pd


def scored_rows(forecasts: pd.DataFrame) -> pd.DataFrame:
    """The rows that count: intervals with a true actual, which every model forecast."""
    keys = [key for key in ("series", "horizon", "time") if key in forecasts]
    present = forecasts["forecast"].notna()
    if not present.all():
        present = present.groupby([forecasts[key] for key in keys], observed=True).transform("all")
    return forecasts[present & forecasts["actual"].notna()]


def score_by(rows: pd.DataFrame, by: Sequence[str]) -> pd.DataFrame:
    """Scores of `scored_rows` per group. MAPE is NaN where a group has a zero or negative actual."""
    error = rows["forecast"] - rows["actual"]
    day_keys = list(dict.fromkeys([*by, *(key for key in ("series", "day") if key in rows)]))
    losses = rows[day_keys].assign(
        absolute=error.abs(),
        squared=error**2,
        relative=(error / rows["actual"]).abs(),
        load=rows["actual"].abs(),
        undefined=rows["actual"] <= 0,
        count=1,
    )
    daily = losses.groupby(day_keys, sort=False, observed=True).sum()
    daily = daily.assign(rmse=np.sqrt(daily["squared"] / daily["count"]), days=1)
    total = daily.groupby(list(by), sort=False, observed=True).sum()
    scores = {
        "days": total["days"],
        "mape": (100 * total["relative"] / total["count"]).where(total["undefined"] == 0),
        "rmse": np.sqrt(total["squared"] / total["count"]),
        "daily_rmse": total["rmse"] / total["days"],
        "mae": total["absolute"] / total["count"],
        "wape": 100 * total["absolute"] / total["load"],
    }
    return pd.DataFrame(scores).reset_index()


def score(forecasts: pd.DataFrame) -> pd.DataFrame:
    """metrics.csv: a row per model, subset (regular or all days) and horizon."""
    rows = scored_rows(forecasts)
    subsets = {"regular": rows[rows["regular"]], "all": rows}
    parts = [score_by(part, ["model", "horizon"]).assign(subset=name) for name, part in subsets.items()]
    metrics = pd.concat(parts, ignore_index=True)
    return metrics[["model", "subset", "horizon", *metrics.columns.drop(["model", "subset", "horizon"])]]
