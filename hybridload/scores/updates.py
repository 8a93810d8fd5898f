"""Scores of the updates within the day, which are the forecast table's rows with `horizon` 0."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hybridload.scores import metrics

KEYS = ["model", "series", "update", "hours_ahead"]
WHOLE_REST = "all"  # as `hours_ahead`, the whole rest of the day


def sum_update_losses(rows: pd.DataFrame) -> pd.DataFrame:
    """Losses by `KEYS`, with those of the same intervals before the update. `made` counts unscored rows too.

    `update` is the origin's time of day. `hours_ahead` is 1 for the intervals that start in the next hour.
    """
    if rows.empty:
        return pd.DataFrame()
    origins, origin_codes = _distinct(rows["origin"])
    lead = (rows["time"] - rows["origin"]) // pd.Timedelta(hours=1)
    keys = [
        rows["model"].astype("category"),
        rows.get("series", pd.Series("", rows.index, name="series")).astype("category"),
        pd.Series(pd.Categorical(origins.strftime("%H:%M")).take(origin_codes), rows.index, name="update"),
        (lead + 1).rename("hours_ahead"),
    ]
    present = rows["forecast"].notna()
    if not present.all():  # models are scored on the same intervals
        present = present.groupby([keys[1], rows["origin"], rows["time"]], observed=True).transform("all")
    scored = rows[present & rows["actual"].notna()]
    before = (scored["before_update"].fillna(scored["forecast"]) - scored["actual"]).abs()
    terms = metrics.interval_losses(scored).assign(
        before_absolute=before, before_relative=before / scored["actual"].where(scored["actual"] > 0, np.inf)
    )
    sums = terms.reindex(rows.index).assign(made=1).groupby(keys, observed=True).sum().reset_index()
    return sums.astype({"model": "str", "series": "str", "update": "str"})


def _distinct(times: pd.Series) -> tuple[pd.DatetimeIndex, np.ndarray]:
    codes, distinct = pd.factorize(times)
    return pd.DatetimeIndex(distinct), codes


def score_updates(sums: pd.DataFrame) -> pd.DataFrame:
    """updates.csv: a row per model and update for the whole rest of the day, and one for each hour ahead."""
    if sums.empty:
        return pd.DataFrame()
    whole = summarise_updates(sums, ["model", "update"]).assign(hours_ahead=WHOLE_REST)
    by_hour = summarise_updates(sums, ["model", "update", "hours_ahead"]).astype({"hours_ahead": "str"})
    return pd.concat([whole, by_hour], ignore_index=True)[by_hour.columns]


def summarise_updates(sums: pd.DataFrame, by: Sequence[str]) -> pd.DataFrame:
    """The usual scores for each group, and `mape_before` and `mae_before` of the day-ahead forecasts."""
    total = sums[sums["count"] > 0].groupby(list(by)).sum(numeric_only=True)
    scores = metrics.ratios(total).assign(
        mape_before=(100 * total["before_relative"] / total["count"]).where(total["undefined"] == 0),
        mae_before=total["before_absolute"] / total["count"],
    )
    scores.insert(0, "intervals", total["count"].astype(int))
    return scores.reset_index()
