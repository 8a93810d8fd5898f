"""Scores against the raw load, which show how much the repairs flatter or harm a model."""

import numpy as np
import pandas as pd

from hybridload.scores.metrics import scored_rows


def scores_both_ways(forecasts: pd.DataFrame, raw: pd.Series) -> pd.DataFrame:
    """By model, one day ahead and on all days: `intervals`, `mae` and `mape`, and `raw_mae` and so on.

    `raw` is the load of each line of the forecast table as it was read.
    """
    table = forecasts[["model", "horizon", "time", "forecast", "actual"]]
    first_day = table["horizon"] == 1
    as_scored = _scores(table[first_day])
    if raw.count() == table["actual"].count():
        return as_scored.join(as_scored.add_prefix("raw_"))
    return as_scored.join(_scores(table.assign(actual=raw)[first_day]).add_prefix("raw_"))


def _scores(table: pd.DataFrame) -> pd.DataFrame:
    rows = scored_rows(table)
    error = (rows["forecast"] - rows["actual"]).abs()
    percent = 100 * error / rows["actual"] if (rows["actual"] > 0).all() else np.nan
    by_model = pd.DataFrame({"mae": error, "mape": percent}).groupby(rows["model"], sort=False)
    return by_model.mean().assign(intervals=by_model.size())
