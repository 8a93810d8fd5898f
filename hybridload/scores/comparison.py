"""Two runs side by side."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from hybridload.config.weather_modes import with_true_name
from hybridload.scores import metrics, significance

if TYPE_CHECKING:
    from hybridload.runs.run import Run

MOST_ROWS = 5_000_000  # of both runs together; larger ones are compared by their days, not their intervals
_DAY = ("model", "horizon", "series", "day")
_SCORES = ("mape", "rmse", "mae")
_COLUMNS = [
    *("model", "horizon", "days", "metric", "score_a", "score_b", "change", "p_value"),
    *(f"{score}_{side}" for score in _SCORES for side in "ab"),
]


def common_days(a: "Run", b: "Run", subset: str = "all") -> pd.DataFrame:
    """Both runs' `daily_losses` on what both scored, told apart by `run`: "a" or "b"."""
    if a.rows + b.rows > MOST_ROWS:
        return shared_days(*(run.daily[run.daily["regular"] | (subset == "all")] for run in (a, b)))
    keys = list(_DAY)
    clocks = {(run.description.data.step_minutes, run.forecasts["time"].dt.tz is None) for run in (a, b)}
    # Runs on different steps or kinds of clock have no intervals in common, only days.
    if len(clocks) == 1:
        keys.append("instant")
    sides = []
    for run in (a, b):
        rows = run.forecasts.dropna(subset=["forecast", "actual"])
        rows = rows[rows["horizon"] > 0]  # updates are scored apart
        rows = rows[rows["regular"]] if subset == "regular" else rows
        instant = rows["time"].dt.as_unit("s").astype("int64")
        sides.append(
            rows.assign(series=rows.get("series", ""), instant=instant)[[*keys, "forecast", "actual"]]
        )
    shared = sides[0][keys].drop_duplicates().merge(sides[1][keys].drop_duplicates())
    return _side_by_side([metrics.daily_losses(rows.merge(shared), ["model", "horizon"]) for rows in sides])


def shared_days(a: pd.DataFrame, b: pd.DataFrame) -> pd.DataFrame:
    """`common_days`, from two runs' daily sums alone: the days of which both scored as many intervals."""
    shared = a[[*_DAY, "count"]].merge(b[[*_DAY, "count"]])
    return _side_by_side([each.merge(shared) for each in (a, b)])


def _side_by_side(dailies: list[pd.DataFrame]) -> pd.DataFrame:
    both = pd.concat([daily.assign(run=side) for side, daily in zip("ab", dailies, strict=True)])
    return both.assign(loss=metrics.ranking_loss(both, metrics.ranking_metric(both))).reset_index(drop=True)


def compare_days(daily: pd.DataFrame) -> pd.DataFrame:
    """From `common_days`, a row per model and horizon that the runs share.

    `score_a` and `score_b` hold `metric`: "mape", or "mae" where that is undefined. `change` is in percent
    of `score_a`, positive where B is worse. `p_value` is Diebold and Mariano's, two-sided, Holm-corrected
    over the rows, and NaN under 14 days.
    """
    metric = metrics.ranking_metric(daily)
    records = []
    for (model, horizon), part in daily.groupby(["model", "horizon"], sort=False, observed=True):
        scores = metrics.summarise(part, ["run"]).set_index("run")
        sums = part.groupby(["day", "run"])[["loss", "count"]].sum().unstack()
        losses = (sums["loss"] / sums["count"].mean()).to_numpy()
        before = scores.loc["a", metric]
        after = scores.loc["b", metric]
        change = _percent_change(before, after)
        p_value = significance.diebold_mariano(losses, horizon)[0, 1]
        each = [scores.loc[side, score] for score in _SCORES for side in "ab"]
        records.append([model, horizon, len(losses), metric, before, after, change, p_value, *each])
    table = pd.DataFrame(records, columns=_COLUMNS)
    return table.assign(p_value=significance.holm(table["p_value"].to_numpy(float)))


def _percent_change(before: Any, after: Any) -> float:
    if not before:
        return np.inf if after else 0.0
    return 100 * (after / before - 1)


def differences(a: "Run", b: "Run") -> pd.DataFrame:
    """What differs in the runs' data, test days, config and versions: `key`, `a` and `b`."""
    left = _settings(a)
    right = _settings(b)
    changed = [
        (key, left.get(key), right.get(key)) for key in left | right if left.get(key) != right.get(key)
    ]
    return pd.DataFrame(changed, columns=["key", "a", "b"], dtype=object)


def _settings(run: "Run") -> dict[Any, Any]:
    stored = run.description.to_dict()
    nested = {key: stored[key] for key in ("data", "test", "config", "versions")}
    nested["config"] = with_true_name(nested["config"])
    return pd.json_normalize(nested).to_dict("records")[0]
