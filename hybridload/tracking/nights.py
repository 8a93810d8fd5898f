"""One MLflow run that follows a benchmark through time: each model's daily error, tested and as issued."""

from hybridload.monitoring.history import History
from hybridload.scores.metrics import ranking_metric, ratios
from hybridload.tracking.records import Point, metric_key
from hybridload.tracking.tracker import NOTE, Tracker

_TAG = "mlflow.hybridload.history"
_ABOUT = (
    "Each model's error a day ahead, on every day so far: `backtest/` as the first night scored it, and "
    "`issued/` for the forecasts that went out. The step counts days from {first}; the time is the date."
)


def log_nights(tracker: Tracker, history: History, beside: str) -> str:
    """Add the new days, in the experiment of the run `beside`. Returns the UI's link to the charts."""
    client, night = tracker.client, history.nights[-1]
    with tracker.store.failing_clearly("log to"), tracker.store.lock:
        experiment = client.get_run(beside).info.experiment_id
        found = client.search_runs([experiment], f"tags.`{_TAG}` = '{history.folder.name}'", max_results=1)
        first = history.backtest["day"].min()
        if not found:
            tags = {
                _TAG: history.folder.name,
                "level": "nights",
                NOTE: _ABOUT.format(first=f"{first:%Y-%m-%d}"),
            }
            name = f"Error across nights: {night['name']} on {night['data']['name']}"
            found = [client.create_run(experiment, tags=tags, run_name=name[:250])]
            client.set_terminated(found[0].info.run_id)
        run_id, points = found[0].info.run_id, []
        for source, days in (("backtest", history.backtest), ("issued", history.issued)):
            if days.empty:
                continue
            metric, days = ranking_metric(days), days[days["horizon"] == 1]
            for model, own in days.assign(error=ratios(days)[metric]).groupby("model"):
                key = metric_key(source, metric, str(model))
                logged = {point.timestamp for point in client.get_metric_history(run_id, key)}
                for day, error in zip(own["day"], own["error"], strict=True):
                    if (instant := max(int(day.timestamp() * 1000), 0)) not in logged:
                        points.append(Point(key, error, (day - first).days, instant))
        tracker.log_points(run_id, points)
    return f"#/experiments/{experiment}/runs/{run_id}/model-metrics?workflowType=machine_learning"
