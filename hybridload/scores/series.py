"""Scores of each series of a fleet, and a ranking that no one series can decide."""

from collections.abc import Sequence

import pandas as pd

from hybridload.scores import metrics

WORST_SKILL = -100  # so that one series moves the mean of N by 200 / N points at most


def skill(daily: pd.DataFrame, by: Sequence[str]) -> pd.Series:
    """Per group of daily losses, the percentage of naive's absolute error removed. NaN if naive has none."""
    totals = daily.groupby(list(by), observed=True)[["own_absolute", "naive_absolute"]].sum()
    return 100 * (1 - totals["own_absolute"] / totals["naive_absolute"].where(totals["naive_absolute"] > 0))


def mean_skill(daily: pd.DataFrame) -> pd.Series:
    """By model, the mean of its skill on each series."""
    each = skill(daily, ["model", "series"]).clip(lower=WORST_SKILL)
    return each.groupby("model", observed=True).mean().rename(index=str)


def score_series(daily: pd.DataFrame) -> pd.DataFrame:
    """series.csv: metrics.csv by series, with each row's skill."""
    keys = ["series", "model", "horizon"]
    skills = {"regular": skill(daily[daily["regular"]], keys), "all": skill(daily, keys)}
    skilled = pd.concat(skills, names=["subset"]).rename("skill").reset_index()
    table = metrics.score_days(daily, ["series"]).merge(skilled, how="left", on=["subset", *keys])
    return table.sort_values("series", kind="stable", ignore_index=True)
