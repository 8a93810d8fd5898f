"""The description of a fleet's run, from those of its series."""

import hashlib
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any, TypeVar

import pandas as pd

from hybridload.backtest.repair_and_guard_notes import raw_score_warnings
from hybridload.config import Experiment
from hybridload.runs.description import (
    DataDescription,
    DescriptionPart,
    InputDescription,
    ModelDescription,
    RawScore,
    RunDescription,
    TestedDays,
    Timings,
    TotalDescription,
    WeatherCost,
)

MOST_NOTES = 20  # of those that only some series have; the rest go to `more_notes`
MOST_NAMED = 4
Record = TypeVar("Record", bound=DescriptionPart)


def describe_fleet(
    experiment: Experiment,
    by_series: dict[str, RunDescription],
    failed_series: dict[str, str],
    totals: list[TotalDescription],
    fleet_warnings: list[str],
    fleet_notes: list[str],
) -> RunDescription:
    """A model is among the `failures` only if it finished no series."""
    runs = list(by_series.values())
    models = _models(runs)
    failures: dict[str, str] = {}
    failed_models: dict[str, dict[str, str]] = {}
    plain_notes = {}
    for series, run in by_series.items():
        plain_notes[series] = [note for note in run.notes if note not in run.warnings]
        for label, message in run.failures.items():
            if label in models:
                failed_models.setdefault(series, {})[label] = message
            else:
                failures.setdefault(label, message)
    warnings, more_warnings = _merged({series: run.warnings for series, run in by_series.items()})
    notes, more_notes = _merged(plain_notes)
    more_notes = more_warnings + more_notes
    if more_notes:
        notes.append(f"run.json has {len(more_notes)} more notes on single series, under more_notes.")
    pooled = _pooled([score for run in runs for score in run.raw_scores])
    moved = [
        score.model_copy(update={"series": series})
        for series, run in by_series.items()
        for score in run.raw_scores
        if score.is_moved
    ]
    fleet_warnings = [*fleet_warnings, *raw_score_warnings(pooled, "the fleet's scores")]
    fleet_settings = experiment.model_dump(
        mode="json", include={"series", "totals", "outages", "weather_archive", "custom"}
    )
    changes = {
        "config": runs[0].config | fleet_settings,
        "data": _data({series: run.data for series, run in by_series.items()}),
        "test": _test_days([run.test for run in runs]),
        "models": models,
        "failures": failures,
        "failed_series": failed_series,
        "failed_models": failed_models,
        "inputs": _inputs([each for run in runs for each in run.inputs]),
        "raw_scores": pooled + moved,
        "warnings": [*fleet_warnings, *warnings],
        "notes": [*fleet_warnings, *warnings, *notes, *fleet_notes],
        "timings": Timings(model_seconds=round(sum(run.timings.model_seconds or 0 for run in runs), 3)),
    }
    costs = _weather_cost([cost for run in runs for cost in run.weather_cost])
    if_any = {"weather_cost": costs, "totals": totals, "more_notes": more_notes}
    return runs[0].model_copy(update=changes | {key: value for key, value in if_any.items() if value})


def named(series: Sequence[str]) -> str:
    """The names, or the first few and how many more there are."""
    if len(series) <= MOST_NAMED + 1:
        return ", ".join(series)
    return f"{', '.join(series[:MOST_NAMED])} and {len(series) - MOST_NAMED} more"


def _models(runs: list[RunDescription]) -> dict[str, ModelDescription]:
    """In the order of the series that ran the most, each with its time on all series."""
    models: dict[str, ModelDescription] = {}
    for run in sorted(runs, key=lambda run: -len(run.models)):
        for label, model in run.models.items():
            models.setdefault(label, model)
    for label, model in models.items():
        seconds = sum(run.models[label].seconds for run in runs if label in run.models)
        models[label] = model.model_copy(update={"seconds": round(seconds, 3)})
    return models


def _merged(by_series: dict[str, list[str]]) -> tuple[list[str], list[str]]:
    """Each note once, after the series that it concerns unless that is all; then those beyond the limit."""
    concerned: dict[str, list[str]] = {}
    for series, notes in by_series.items():
        for note in dict.fromkeys(notes):
            concerned.setdefault(note, []).append(series)
    of_all = [note for note, series in concerned.items() if len(series) == len(by_series)]
    commonest_first = sorted(concerned, key=lambda note: -len(concerned[note]))
    of_some = [f"{named(concerned[note])}: {note}" for note in commonest_first if note not in of_all]
    return of_all + of_some[:MOST_NOTES], of_some[MOST_NOTES:]


def _test_days(tests: list[TestedDays]) -> TestedDays:
    spans = {(test.start, test.end) for test in tests}
    if len(spans) == 1:
        return tests[0]
    days = {day for span in spans for day in pd.date_range(*span)}
    return TestedDays(start=f"{min(days):%Y-%m-%d}", end=f"{max(days):%Y-%m-%d}", days=len(days))


def _data(by_series: dict[str, DataDescription]) -> DataDescription:
    each = list(by_series.values())
    step = _commonest(data.step_minutes for data in each)
    changes = {
        "simulated": any(data.simulated for data in each),
        "fingerprint": _digest(data.fingerprint for data in each),
        "first": min((data.first for data in each), key=_wall_clock),
        "last": max((data.last for data in each), key=_wall_clock),
        "step_minutes": step,
        "other_steps": {
            name: data.step_minutes for name, data in by_series.items() if data.step_minutes != step
        },
        "other_attributes": {
            name: data.attributes for name, data in by_series.items() if data.attributes != each[0].attributes
        },
        "columns": sorted({name for data in each for name in data.columns}),
        "series": list(by_series),
    }
    if any(data.archive_fingerprint for data in each):
        changes["archive_fingerprint"] = _digest(data.archive_fingerprint or "" for data in each)
    return each[0].model_copy(update=changes)


def _inputs(descriptions: list[InputDescription]) -> list[InputDescription]:
    """Each input once, with its errors averaged over the series."""
    inputs = []
    for name in dict.fromkeys(each.name for each in descriptions):
        same = [each for each in descriptions if each.name == name]
        errors = _means([errors for each in same for errors in each.errors], ["horizon"])
        inputs.append(same[0].model_copy(update={"errors": errors}) if errors else same[0])
    return inputs


def _weather_cost(costs: list[WeatherCost]) -> list[WeatherCost]:
    """Averaged over the series that were scored by the commonest metric."""
    metric = _commonest(cost.metric for cost in costs) if costs else None
    return _means([cost for cost in costs if cost.metric == metric], ["model", "horizon", "metric"])


def _pooled(scores: list[RawScore]) -> list[RawScore]:
    """Each model's scores over the intervals of all its series."""
    pooled = []
    for model in dict.fromkeys(score.model for score in scores):
        table = pd.DataFrame([score.to_dict() for score in scores if score.model == model])
        fields: dict[str, Any] = {"model": model}
        for way in ("", "raw_"):
            intervals = table[f"{way}intervals"]
            fields[f"{way}intervals"] = int(intervals.sum())
            for name in (f"{way}mae", f"{way}mape"):
                is_defined = table[name].notna().all()
                fields[name] = float(table[name] @ intervals / intervals.sum()) if is_defined else None
        pooled.append(RawScore.model_validate(fields))
    return pooled


def _means(records: list[Record], keys: list[str]) -> list[Record]:
    """One record for each value of `keys`, with the means of the other fields."""
    if not records:
        return []
    means = (
        pd.DataFrame([each.to_dict() for each in records]).groupby(keys, sort=False, as_index=False).mean()
    )
    return [records[0].model_validate(fields) for fields in means.to_dict("records")]


def _digest(fingerprints: Iterable[str]) -> str:
    return hashlib.sha256(" ".join(fingerprints).encode()).hexdigest()[:16]


def _wall_clock(time: str) -> pd.Timestamp:
    return pd.Timestamp(time).tz_localize(None)


def _commonest(values: Iterable[Any]) -> Any:
    return Counter(values).most_common(1)[0][0]
