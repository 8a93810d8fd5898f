"""The parameters, tags and metrics that MLflow gets for a backtest and for each of its models."""

import hashlib
import json
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hybridload.report.page import styles
from hybridload.runs.run import Run
from hybridload.scores.metrics import ranking_metric, summarise
from hybridload.scores.updates import WHOLE_REST
from hybridload.scores.verdict import Challenger
from hybridload.tracking.code_version import git_commit, source_digest

IDENTITY_TAG = "mlflow.hybridload.run"  # the prefix keeps it out of the UI's columns
RANKED_SCORE = "ranked_score"
MAX_NAME_LENGTH = 250  # MLflow's limit on the name of a metric or a run


class MetricPoint(NamedTuple):
    """One value of a metric."""

    key: str
    value: float
    step: int = 0
    timestamp: int | None = None  # in milliseconds; None is the time of logging


@dataclass
class RunContent:
    """All that one MLflow run holds, apart from its files."""

    name: str
    params: dict[str, str]
    tags: dict[str, str]
    points: list[MetricPoint] = field(default_factory=list)
    status: str = "FINISHED"


def identity(run: Run) -> str:
    """A digest that is the same for every copy of one backtest's folder."""
    stored = run.description.to_dict()
    facts = [stored[key] for key in ("name", "created", "config", "data", "test")]
    return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()[:32]


def backtest_content(run: Run) -> RunContent:
    """The parent run: the backtest's settings, versions and timings, and its best score."""
    description = run.description
    params = {
        **_flatten(description.config),
        "data_name": description.data.name,
        "data_fingerprint": description.data.fingerprint,
        "test_start": description.test.start,
        "test_end": description.test.end,
    }
    tags = {**_shared_tags(run), "level": "backtest", IDENTITY_TAG: identity(run)}
    tags["code_version"] = source_digest()
    if commit := git_commit():
        tags["mlflow.source.git.commit"] = commit
    tags |= {f"version.{name}": version for name, version in description.versions.items()}
    if description.failures:
        tags["failed_models"] = ", ".join(description.failures)
    timings = description.timings.to_dict()
    points = [MetricPoint(metric_key("timings", name), seconds) for name, seconds in timings.items()]
    scores = run.metrics.query("subset == 'regular' and horizon == 1")
    scores = scores[scores["model"].isin(description.day_ahead_models())]
    if len(scores):
        measure = "mape" if scores["mape"].notna().all() else "mae"
        points.append(MetricPoint(f"best_day_ahead_{measure}", scores[measure].min()))
    ranking = run.ranking
    if ranking.winner:
        tags |= {"best_day_ahead": ranking.winner, "ranked_by": ranking.title}
        points.append(MetricPoint(f"best_day_ahead_{RANKED_SCORE}", ranking.scores[ranking.winner]))
    if verdict := run.verdict:
        tags |= {"verdict": verdict.headline, "outcome": verdict.outcome, "incumbent": verdict.incumbent}
        if verdict.best:
            tags["challenger"] = verdict.best.model
            points += _against_incumbent(verdict.best)
    name = f"{description.name} on {description.data.label} {description.test.start}..{description.test.end}"
    return RunContent(name, params, tags, _finite(points))


def model_contents(run: Run) -> list[RunContent]:
    """A child run for each model, the failed ones included."""
    description = run.description
    conditions = ("horizon", "weather", "issue_time", "refit_every")
    shared_params = _flatten({key: description.config[key] for key in conditions})
    shared_params |= {"test_start": description.test.start, "test_end": description.test.end}
    shared_tags = _shared_tags(run) | {"level": "model"}

    ranking = run.ranking
    ranked = ranking.scores
    kinds = [description.models[label].kind for label in ranked.index]
    ranks = ranked.groupby(np.array(kinds)).rank(method="min")
    # The comparison view plots the first metric that was logged.
    points = {label: [MetricPoint(RANKED_SCORE, ranked.get(label, np.nan))] for label in description.models}
    for label, point in (*_scores(run.metrics), *_breakdowns(run), *_updates(run)):
        points[label].append(point)
    if verdict := run.verdict:
        for challenger in verdict.challengers:
            points[challenger.model] += _against_incumbent(challenger)

    report_styles = styles(description.models)  # the UI's own colours repeat
    contents = []
    for label, model in description.models.items():
        params = shared_params | _grid_point(label) | {"model": model.model, "kind": model.kind}
        tags = shared_tags | {"knows": model.knows, "mlflow.runColor": report_styles[label].colour}
        if label in ranks:
            tags |= {"ranked_by": ranking.title, "rank": f"{ranks[label]:.0f}"}
        if label == description.incumbent:
            tags["incumbent"] = label
        scores = _finite([*points[label], MetricPoint("seconds", model.seconds)])
        contents.append(RunContent(label, params, tags, scores))
    for label, cause in description.failures.items():
        contents.append(RunContent(label, shared_params, shared_tags | {"error": cause}, status="FAILED"))
    return contents


def _against_incumbent(challenger: Challenger) -> list[MetricPoint]:
    figures = {"days_won": challenger.days_won, "p_value": challenger.p_value}
    estimates = {"improvement": challenger.improvement, "saving_a_year": challenger.saving}
    for name, estimate in estimates.items():
        if estimate:
            figures |= {name: estimate.value, f"{name}_low": estimate.low, f"{name}_high": estimate.high}
    return [MetricPoint(metric_key("vs_incumbent", name), value) for name, value in figures.items()]


def _grid_point(label: str) -> dict[str, str]:
    """The settings that a model's label spells out, as in `H2 dimension=4 form=additive`."""
    return dict(re.findall(r" (\w+)=(.*?)(?= \w+=|$)", label))


def _scores(metrics: pd.DataFrame) -> Iterator[tuple[str, MetricPoint]]:
    """Each score of metrics.csv, with its model. A name with no prefix is of regular days, one day ahead."""
    names = [*metrics.select_dtypes("number").columns.drop(["horizon", "days"]), "days"]
    several_horizons = metrics["horizon"].nunique() > 1
    for row in metrics.to_dict("records"):
        prefix = [] if row["subset"] == "regular" else ["all_days"]
        for name in names:
            if row["horizon"] == 1:
                yield row["model"], MetricPoint(metric_key(*prefix, name), row[name])
            if several_horizons and name != "days":
                key = metric_key("by_horizon", *prefix, name)
                yield row["model"], MetricPoint(key, row[name], step=row["horizon"])


def _breakdowns(run: Run) -> Iterator[tuple[str, MetricPoint]]:
    """Day-ahead errors by day and day type (all days) and by month (regular days), each with its model."""
    daily = run.pooled.daily[run.pooled.daily["horizon"] == 1]
    if daily.empty:
        return
    names = [ranking_metric(daily), "rmse"]

    by_day = summarise(daily, ["model", "day"])
    steps = (by_day["day"] - pd.Timestamp(run.description.test.start)).dt.days + 1
    timestamps = timestamps_of(by_day["day"])
    for name in names:
        for label, error, step, timestamp in zip(
            by_day["model"], by_day[name], steps, timestamps, strict=True
        ):
            yield label, MetricPoint(f"by_day/{name}", error, step, timestamp)

    regular = daily[daily["regular"]]
    by_month = summarise(regular.assign(month=regular["day"].dt.month), ["model", "month"])
    for row in by_month.to_dict("records"):
        for name in names:
            yield row["model"], MetricPoint(f"by_month/{name}", row[name], step=row["month"])

    for row in summarise(daily, ["model", "day_type"]).to_dict("records"):
        for name in names:
            yield row["model"], MetricPoint(metric_key(f"{name}_by_day_type", row["day_type"]), row[name])


def _updates(run: Run) -> Iterator[tuple[str, MetricPoint]]:
    """Each update's scores over the rest of the day, and by hours ahead, each with its model."""
    scores = run.update_metrics
    names = scores.columns.intersection(["mape", "mae", "mape_before", "mae_before", "coverage", "pinball"])
    for row in scores.to_dict("records"):
        update = f"update_{row['update'].replace(':', '')}"
        for name in names:
            if row["hours_ahead"] == WHOLE_REST:
                yield row["model"], MetricPoint(metric_key(update, name), row[name])
            elif not name.endswith("_before"):
                key = metric_key(update, "by_hours_ahead", name)
                yield row["model"], MetricPoint(key, row[name], step=int(row["hours_ahead"]))


def timestamps_of(days: pd.Series) -> pd.Series:
    """Days as MLflow's timestamps: milliseconds since 1970, and never negative."""
    return days.dt.as_unit("ms").astype("int64").clip(lower=0)


def _shared_tags(run: Run) -> dict[str, str]:
    data = run.description.data
    return {"data_fingerprint": data.fingerprint, "simulated": str(data.simulated).lower()}


def _finite(points: list[MetricPoint]) -> list[MetricPoint]:
    """An undefined score is left out: MLflow would sort and plot it as zero."""
    return [point for point in points if math.isfinite(point.value)]


def metric_key(*parts: str) -> str:
    """A name that MLflow takes, whatever a user called a model or a class of days."""
    bare = (re.sub(r"[()]", "", str(part)) for part in parts)
    return "/".join(re.sub(r"[^\w.\- ]|^\.|^$", "_", part) for part in bare)[:MAX_NAME_LENGTH]


def _flatten(settings: Mapping[str, Any], prefix: str = "") -> dict[str, str]:
    """Nested settings as text, under keys such as `hybrid.dimension`."""
    flat: dict[str, str] = {}
    for name, value in settings.items():
        if isinstance(value, Mapping):
            flat |= _flatten(value, f"{prefix}{name}.")
        elif isinstance(value, str):
            flat[metric_key(prefix + name)] = value
        else:
            flat[metric_key(prefix + name)] = json.dumps(value, ensure_ascii=False)
    return flat
