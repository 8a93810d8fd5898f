"""What MLflow is told of a run: plain parameters, tags and metrics, computed without MLflow."""

import hashlib
import json
import re
import subprocess
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import hybridload
from hybridload.monitoring.history import ranked_scores, winner
from hybridload.report.page import styles
from hybridload.runs.run import Run
from hybridload.scores.metrics import ranking_metric, summarise

IDENTITY = "mlflow.hybridload.run"  # the prefix keeps it out of the UI's columns
SCORE = "ranked_score"


class Point(NamedTuple):
    key: str
    value: float
    step: int = 0
    timestamp: int | None = None  # in milliseconds; None is the time of logging


@dataclass
class Record:
    name: str
    params: dict[str, str]
    tags: dict[str, str]
    points: list[Point] = field(default_factory=list)
    status: str = "FINISHED"


def identity(run: Run) -> str:
    """The same for every copy of one backtest's folder."""
    stored = run.description.to_dict()
    facts = [stored[key] for key in ("name", "created", "config", "data", "test")]
    return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()[:32]


def parent_record(run: Run) -> Record:
    description = run.description
    params = {
        **_flatten(description.config),
        "data_name": description.data.name,
        "data_fingerprint": description.data.fingerprint,
        "test_start": description.test.start,
        "test_end": description.test.end,
    }
    tags = {**_shared_tags(run), "level": "backtest", IDENTITY: identity(run), **code_version()}
    tags |= {f"version.{name}": version for name, version in description.versions.items()}
    if description.failures:
        tags["failed_models"] = ", ".join(description.failures)
    timings = description.timings.to_dict()
    points = [Point(metric_key("timings", name), seconds) for name, seconds in timings.items()]
    scores = run.metrics.query("subset == 'regular' and horizon == 1")
    scores = scores[scores["model"].isin(description.day_ahead_models())]
    if len(scores):
        measure = "mape" if scores["mape"].notna().all() else "mae"
        points.append(Point(f"best_day_ahead_{measure}", scores[measure].min()))
    ranked, by = _ranking(run)
    if label := winner(run):
        tags |= {"best_day_ahead": label, **by}
        points.append(Point(f"best_day_ahead_{SCORE}", ranked[label]))
    name = f"{description.name} on {description.data.label} {description.test.start}..{description.test.end}"
    return Record(name, params, tags, _finite(points))


def _ranking(run: Run) -> tuple[pd.Series, dict[str, str]]:
    """The scores that the report ranks by, best first, and the tag that says what they are."""
    metric, subset, scores = ranked_scores(run)
    return scores, {"ranked_by": f"{metric.upper()}, {subset} days"}


def child_records(run: Run) -> list[Record]:
    """A record per model, the failed ones included."""
    description = run.description
    config = description.config
    ranked, by = _ranking(run)
    kinds = [description.models[label].kind for label in ranked.index]
    ranks = ranked.groupby(np.array(kinds)).rank(method="min")
    # The comparison view plots the first metric that was logged.
    points = {label: [Point(SCORE, ranked.get(label, np.nan))] for label in description.models}
    for label, point in (*_scores(run.metrics), *_breakdowns(run)):
        points[label].append(point)
    shared = _flatten({key: config[key] for key in ("horizon", "weather", "issue_time", "refit_every")})
    shared |= {"test_start": description.test.start, "test_end": description.test.end}
    tags = {**_shared_tags(run), "level": "model"}
    records, looks = [], styles(description.models)  # the report's colours; the UI's own repeat
    for label, model in description.models.items():
        chosen = dict(re.findall(r" (\w+)=(.*?)(?= \w+=|$)", label))  # the label spells its point of the grid
        params = shared | chosen | {"model": model.model, "kind": model.kind}
        scores = _finite([*points[label], Point("seconds", model.seconds)])
        own = {"knows": model.knows, "mlflow.runColor": looks[label].colour}
        own |= by | {"rank": f"{ranks[label]:.0f}"} if label in ranks else {}
        records.append(Record(label, params, tags | own, scores))
    for label, cause in description.failures.items():
        records.append(Record(label, shared, {**tags, "error": cause}, status="FAILED"))
    return records


def _scores(metrics: pd.DataFrame) -> Iterator[tuple[str, Point]]:
    """metrics.csv. Bare names are for regular days, one day ahead."""
    names = [*metrics.select_dtypes("number").columns.drop(["horizon", "days"]), "days"]
    several = metrics["horizon"].nunique() > 1
    for row in metrics.to_dict("records"):
        subset = [] if row["subset"] == "regular" else ["all_days"]
        for name in names:
            if row["horizon"] == 1:
                yield row["model"], Point(metric_key(*subset, name), row[name])
            if several and name != "days":
                yield row["model"], Point(metric_key("by_horizon", *subset, name), row[name], row["horizon"])


def _breakdowns(run: Run) -> Iterator[tuple[str, Point]]:
    """Day-ahead errors by day and day type (all days), and by month (regular days)."""
    rows = run.pooled.daily[run.pooled.daily["horizon"] == 1]
    if rows.empty:
        return
    relative, first = ranking_metric(rows), pd.Timestamp(run.description.test.start)
    for row in summarise(rows, ["model", "day"]).to_dict("records"):
        step, instant = (row["day"] - first).days + 1, max(int(row["day"].timestamp() * 1000), 0)
        for name in (relative, "rmse"):
            yield row["model"], Point(f"by_day/{name}", row[name], step, instant)
    regular = rows[rows["regular"]]
    for row in summarise(regular.assign(month=regular["day"].dt.month), ["model", "month"]).to_dict(
        "records"
    ):
        for name in (relative, "rmse"):
            yield row["model"], Point(f"by_month/{name}", row[name], row["month"])
    for row in summarise(rows, ["model", "day_type"]).to_dict("records"):
        for name in (relative, "rmse"):
            yield row["model"], Point(metric_key(f"{name}_by_day_type", row["day_type"]), row[name])


def _shared_tags(run: Run) -> dict[str, str]:
    data = run.description.data
    return {"data_fingerprint": data.fingerprint, "simulated": str(data.simulated).lower()}


def _finite(points: list[Point]) -> list[Point]:
    """An undefined score is left out: MLflow would sort and plot it as zero."""
    return [point for point in points if np.isfinite(point.value)]


def metric_key(*parts: str) -> str:
    """A name that MLflow takes, whatever a user called a model or a class of days."""
    bare = (re.sub(r"[()]", "", str(part)) for part in parts)
    return "/".join(re.sub(r"[^\w.\- ]|^\.|^$", "_", part) for part in bare)[:250]


def _flatten(settings: Mapping[str, Any], prefix: str = "") -> dict[str, str]:
    flat: dict[str, str] = {}
    for name, value in settings.items():
        if isinstance(value, Mapping):
            flat |= _flatten(value, f"{prefix}{name}.")
        else:
            flat[metric_key(prefix + name)] = (
                value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
            )
    return flat


@cache
def code_version() -> dict[str, str]:
    """A digest of the library's source, which tells edits apart, and the commit if it is in a checkout."""
    package = Path(hybridload.__file__).parent
    sources = b"".join(path.read_bytes() for path in sorted(package.rglob("*.py")))
    tags = {"code_version": hashlib.sha256(sources).hexdigest()[:12]}
    if (package.parent / ".git").exists():
        try:
            commit = subprocess.run(["git", "rev-parse", "HEAD"], cwd=package, capture_output=True, text=True)
        except OSError:
            return tags
        if commit.returncode == 0:
            tags["mlflow.source.git.commit"] = commit.stdout.strip()
    return tags
