"""Saved views for MLflow's UI, whose own table shows no scores and folds the models away."""

import json

from hybridload.tracking.records import Record

LEADERBOARD = "leaderboard"
_PREFIX = "mlflow.sharedViewState."


def saved_views(parent_id: str, children: list[Record], now: int) -> dict[str, str]:
    """Experiment tags: the models of this backtest, best first, and the history of backtests."""
    logged = {point.key for child in children for point in child.points}
    wanted = (
        ("mape", "rmse", "all_days/mape") if "all_days/mape" in logged else ("mae", "rmse", "all_days/mae")
    )
    scores = [name for name in wanted if name in logged] or ["seconds"]
    leaderboard = {
        "searchFilter": f"tags.`mlflow.parentRunId` = '{parent_id}'",
        "orderByKey": f"metrics.`{scores[0]}`",
        "orderByAsc": True,
        "selectedColumns": [*(f"metrics.`{name}`" for name in scores), "params.`kind`", "tags.`checks`"],
        "runsHiddenMode": "SHOW_ALL",
        "chartsSearchFilter": "mape" if "all_days/mape" in logged else "mae",
    }
    history = {
        "searchFilter": "tags.level = 'backtest'",
        "selectedColumns": ["metrics.`best_day_ahead_mape`", "tags.`best_day_ahead`", "tags.`checks`"],
    }
    views = {LEADERBOARD: ("Latest leaderboard", leaderboard), "history": ("All backtests", history)}
    return {
        _PREFIX + key: json.dumps({"name": name, "createdAt": now, "state": json.dumps(state)})
        for key, (name, state) in views.items()
    }
