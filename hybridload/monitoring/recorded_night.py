"""One night of a benchmark, as its history keeps it: the content of a file in `nights/`."""

import json
import uuid
from pathlib import Path
from typing import Any

from pydantic import Field, ValidationError

from hybridload.errors import InputError
from hybridload.monitoring.benchmark_id import problem_key
from hybridload.monitoring.flags import Flag, read_flags
from hybridload.runs.description import DescriptionPart, IsoTime, TestedDays
from hybridload.runs.run import Run
from hybridload.scores.metrics import summarise

FORMAT_VERSION = 2  # of every file of a history
_FROM_THE_RUN = ("name", "created", "config", "test", "versions", "flags", "acknowledged", "mlflow_run_id")


class NightData(DescriptionPart):
    name: str
    simulated: bool
    step_minutes: int


class NightVerdict(DescriptionPart):
    """The night's `Verdict`, in words."""

    incumbent: str
    outcome: str
    headline: str
    warnings: list[str]
    details: list[str]


class RecordedNight(DescriptionPart):
    format_version: int
    id: str  # that of its MLflow run, where it has one
    name: str
    created: IsoTime
    config: dict[str, Any]
    data: NightData
    test: TestedDays
    versions: dict[str, str]
    code: str  # the digest of the source that ran it
    folder: str  # empty if the run was found in MLflow
    adopted: bool  # it was found when the history began, and may be a backtest that someone made by hand
    mlflow_run_id: str | None = None
    champion: str | None = None  # the promoted model
    failures: list[str]
    flags: list[dict[str, Any]] | None = None  # None if it was never checked
    acknowledged: list[dict[str, Any]] = Field(default_factory=list)
    metric: str
    subset: str  # the days that its report ranked on: "regular" or "all"
    scores: dict[str, dict[str, float]]  # by subset and day-ahead model, best first
    verdict: NightVerdict | None = None  # None without an incumbent

    @property
    def is_checked(self) -> bool:
        return self.flags is not None

    @property
    def problem(self) -> str:
        return problem_key(self.config, self.data.step_minutes)

    @property
    def ranking(self) -> dict[str, float]:
        """The scores that its report ranked by."""
        return self.scores[self.subset]

    def open_flags(self) -> list[Flag]:
        return read_flags(self.flags or [])

    def acknowledged_flags(self) -> list[Flag]:
        return read_flags(self.acknowledged)


def night_of(run: Run, folder: Path | None, **facts: Any) -> RecordedNight:
    """What is kept of `run`. `facts` are the fields that the run cannot give."""
    description = run.description
    content = {
        "format_version": FORMAT_VERSION,
        "id": description.mlflow_run_id or uuid.uuid4().hex,
        **description.to_dict(_FROM_THE_RUN),
        "data": description.data.to_dict(NightData.model_fields),
        "folder": str(folder.absolute()) if folder else "",
        "failures": description.failure_lines(),
        "metric": run.ranking.metric,
        "subset": run.ranking.subset,
        "scores": _scores_by_subset(run, run.ranking.metric),
    }
    if verdict := run.verdict:
        content["verdict"] = {name: getattr(verdict, name) for name in NightVerdict.model_fields}
    return RecordedNight.model_validate(content | facts)


def read_night(path: Path) -> RecordedNight:
    """A file of any format so far. It is not changed."""
    try:
        content = json.loads(path.read_text(encoding="utf-8"))
        if content["format_version"] > FORMAT_VERSION:
            raise InputError(f"{path} has format {content['format_version']}; upgrade hybridload to open it.")
        if content["format_version"] == 1:
            content |= {
                "id": content.get("mlflow_run_id") or path.stem,
                "adopted": not content["code"],
                "scores": {content["subset"]: content["scores"]},
            }
        return RecordedNight.model_validate(content)
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError) as error:
        cause = (
            "it is not the record of a benchmark's night"
            if isinstance(error, ValidationError | KeyError)
            else error
        )
        raise InputError(f"{path} cannot be read: {cause}. Move it away, and run again.") from error


def _scores_by_subset(run: Run, metric: str) -> dict[str, dict[str, float]]:
    daily = run.pooled.daily
    daily = daily[(daily["horizon"] == 1) & daily["model"].isin(run.description.day_ahead_models())]
    scores = {}
    for subset, days in {"regular": daily[daily["regular"]], "all": daily}.items():
        ranked = summarise(days, ["model"]).sort_values(metric, kind="stable")
        scores[subset] = dict(zip(ranked["model"], ranked[metric], strict=True))
    return scores
