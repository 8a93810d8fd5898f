"""Saved views for MLflow's UI, whose own table shows no scores and folds the models away."""

import json

from hybridload.tracking.records import SCORE, Record

LEADERBOARD = "leaderboard"
_PREFIX = "mlflow.sharedViewState."


def saved_views(parent_id: str, children: list[Record], now: int) -> dict[str, str]:
    """Experiment tags: this backtest's models in the report's order, and the history of backtests."""
    logged = {point.key for child in children for point in child.points}
    wanted = (
        ("mape", "rmse", "all_days/mape") if "all_days/mape" in logged else ("mae", "rmse", "all_days/mae")
    )
    scores = [name for name in (SCORE, *wanted) if name in logged] or ["seconds"]
    ours, columns = f"tags.`mlflow.parentRunId` = '{parent_id}'", [f"metrics.`{name}`" for name in scores]
    leaderboard = {
        "searchFilter": f"{ours} AND params.kind = 'day-ahead'",
        "orderByKey": columns[0],
        "orderByAsc": True,
        "selectedColumns": [*columns, "tags.`ranked_by`", "tags.`checks`"],
        "runsHiddenMode": "SHOW_ALL",
        "chartsSearchFilter": "mape" if "all_days/mape" in logged else "mae",
    }
    others = {
        "searchFilter": f"{ours} AND params.kind != 'day-ahead'",
        "selectedColumns": [*columns, "params.`kind`"],
    }
    history = {
        "searchFilter": "tags.level = 'backtest'",
        "selectedColumns": [f"metrics.`best_day_ahead_{SCORE}`", "tags.`best_day_ahead`", "tags.`checks`"],
    }
    views = {
        LEADERBOARD: ("Latest leaderboard", leaderboard),
        "others": ("Latest intraday models and oracle", leaderboard | others),
        "history": ("All backtests", history),
    }
    return {
        _PREFIX + key: json.dumps({"name": name, "createdAt": now, "state": json.dumps(state)})
        for key, (name, state) in views.items()
    }
