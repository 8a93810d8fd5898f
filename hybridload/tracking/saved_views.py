"""Saved views for MLflow's UI, whose own table shows no scores and folds the models away."""

import json

from hybridload.tracking.run_contents import RANKED_SCORE, RunContent

LEADERBOARD = "leaderboard"
_AGAINST_INCUMBENT = ("vs_incumbent/improvement", "vs_incumbent/saving_a_year")
_PREFIX = "mlflow.sharedViewState."


def saved_views(parent_id: str, children: list[RunContent], now: int) -> dict[str, str]:
    """Experiment tags: this backtest's models in the report's order, and the history of backtests."""
    logged = {point.key for child in children for point in child.points}
    # The UI sorts columns by name, so any other score would stand before the one that ranks.
    ours = f"tags.`mlflow.parentRunId` = '{parent_id}'"
    score = f"metrics.`{RANKED_SCORE if RANKED_SCORE in logged else 'seconds'}`"
    has_incumbent = any("incumbent" in child.tags for child in children)
    against = [f"metrics.`{key}`" for key in _AGAINST_INCUMBENT if key in logged]
    leaderboard = {
        "searchFilter": f"{ours} AND params.kind = 'day-ahead'",
        "orderByKey": score,
        "orderByAsc": True,
        "selectedColumns": [score, *against, "tags.`ranked_by`", "tags.`checks`"],
        "runsHiddenMode": "SHOW_ALL",
        "chartsSearchFilter": "mape" if "all_days/mape" in logged else "mae",
    }
    others = {
        "searchFilter": f"{ours} AND params.kind != 'day-ahead'",
        "selectedColumns": [score, "params.`kind`"],
    }
    history = {
        "searchFilter": "tags.level = 'backtest'",
        "selectedColumns": [
            f"metrics.`best_day_ahead_{RANKED_SCORE}`",
            "tags.`best_day_ahead`",
            *(["tags.`verdict`"] if has_incumbent else []),
            "tags.`checks`",
        ],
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
