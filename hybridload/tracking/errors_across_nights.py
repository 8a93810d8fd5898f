"""The MLflow run "Error across nights": each model's daily error, in the backtests and as issued."""

import math

import pandas as pd

from hybridload.monitoring.history import History
from hybridload.runs.run import Run
from hybridload.scores.metrics import ranking_metric, ratios
from hybridload.tracking.run_contents import MAX_NAME_LENGTH, MetricPoint, metric_key, timestamps_of
from hybridload.tracking.tracker import DESCRIPTION_TAG, Tracker

_TAG = "mlflow.hybridload.history"
_DAY_MS = 86_400_000
_ABOUT = (
    "Each model's error a day ahead, on every day so far: `backtest/` as the first night scored it, and "
    "`issued/` for the forecasts that went out. The step counts days from {first}; the time is the date."
)


def log_errors_across_nights(tracker: Tracker, history: History, run: Run) -> str:
    """Add the history's new days, in the experiment of tonight's run. Returns the UI's link to the charts."""
    first_day = history.backtest.totals["day"].min()
    with tracker.store.failing_clearly("log to"), tracker.store.lock:
        experiment_id = tracker.client.get_run(str(run.description.mlflow_run_id)).info.experiment_id
        run_id = _find_or_create_run(tracker, experiment_id, history, run, first_day)
        points = _new_points(tracker, run_id, "backtest", history.backtest.totals, first_day)
        points += _new_points(tracker, run_id, "issued", history.issued.totals, first_day)
        tracker.log_points(run_id, points)
    return f"#/experiments/{experiment_id}/runs/{run_id}/model-metrics?workflowType=machine_learning"


def _find_or_create_run(
    tracker: Tracker, experiment_id: str, history: History, run: Run, first_day: pd.Timestamp
) -> str:
    client = tracker.client
    found = client.search_runs([experiment_id], f"tags.`{_TAG}` = '{history.folder.name}'", max_results=1)
    if found:
        return found[0].info.run_id
    tags = {
        _TAG: history.folder.name,
        "level": "nights",
        DESCRIPTION_TAG: _ABOUT.format(first=f"{first_day:%Y-%m-%d}"),
    }
    name = f"Error across nights: {run.description.name} on {run.description.data.name}"
    run_id = client.create_run(experiment_id, tags=tags, run_name=name[:MAX_NAME_LENGTH]).info.run_id
    client.set_terminated(run_id)
    return run_id


def _new_points(
    tracker: Tracker, run_id: str, prefix: str, losses: pd.DataFrame, first_day: pd.Timestamp
) -> list[MetricPoint]:
    """Each model's day-ahead error on the days that the run lacks, or that a late series has changed."""
    if losses.empty:
        return []
    metric = ranking_metric(losses)
    day_ahead = losses[losses["horizon"] == 1]
    day_ahead = day_ahead.assign(error=ratios(day_ahead)[metric], timestamp=timestamps_of(day_ahead["day"]))
    points = []
    for model, days in day_ahead.groupby("model"):
        key = metric_key(prefix, metric, str(model))
        in_order = sorted(tracker.client.get_metric_history(run_id, key), key=lambda point: point.timestamp)
        logged = {point.timestamp - point.timestamp % _DAY_MS: point for point in in_order}
        for row in days.to_dict("records"):
            last = logged.get(row["timestamp"])
            if last and math.isclose(last.value, row["error"]):
                continue
            # MLflow cannot change a point, but of two at one step it takes the later as the metric's value.
            timestamp = last.timestamp + 1 if last else row["timestamp"]
            points.append(MetricPoint(key, row["error"], (row["day"] - first_day).days, timestamp))
    return points
