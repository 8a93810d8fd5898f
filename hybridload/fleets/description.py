"""A fleet's run.json, from that of each of its series."""

import hashlib
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from hybridload.config import Experiment

Info = dict[str, Any]
MOST_NOTES = 20  # of those that only some series have; the rest go to `more_notes`
NAMED = 4


def fleet_info(
    experiment: Experiment,
    infos: dict[str, Info],
    failed: dict[str, str],
    totals: list[Info],
    doubts: list[str],
) -> Info:
    """`infos` are by series. A model is among the `failures` only if it finished none."""
    each = list(infos.values())
    models = _models(each)
    failures: dict[str, str] = {}
    failed_models: dict[str, dict[str, str]] = {}
    for series, info in infos.items():
        for label, message in info["failures"].items():
            if label in models:
                failed_models.setdefault(series, {})[label] = message
            else:
                failures.setdefault(label, message)
    warnings, more_warnings = _remarks({series: info["warnings"] for series, info in infos.items()})
    notes, more_notes = _remarks(
        {
            name: [note for note in info["notes"] if note not in info["warnings"]]
            for name, info in infos.items()
        }
    )
    if more := [*more_warnings, *more_notes]:
        notes.append(f"run.json has {len(more)} more notes on single series, under more_notes.")
    whole = experiment.model_dump(mode="json", include={"series", "totals", "weather_archive", "custom"})
    start, end = min(info["test"]["start"] for info in each), max(info["test"]["end"] for info in each)
    spans = {(info["test"]["start"], info["test"]["end"]) for info in each}
    days = set().union(*(pd.date_range(*span) for span in spans))
    return each[0] | {
        "config": each[0]["config"] | whole,
        "data": _data(infos),
        "test": {
            "start": start,
            "end": end,
            "days": each[0]["test"]["days"] if len(spans) == 1 else len(days),
        },
        "models": models,
        "failures": failures,
        "failed_series": failed,
        "failed_models": failed_models,
        "inputs": _inputs(each),
        **({"weather_cost": cost} if (cost := _weather_cost(each)) else {}),
        **({"totals": totals} if totals else {}),
        "warnings": [*doubts, *warnings],
        "notes": [*doubts, *warnings, *notes],
        **({"more_notes": more} if more else {}),
        "timings": {"model_seconds": round(sum(info["timings"]["model_seconds"] for info in each), 3)},
    }


def named(series: Sequence[str]) -> str:
    more = f" and {len(series) - NAMED} more" if len(series) > NAMED + 1 else ""
    return ", ".join(series[:NAMED] if more else series) + more


def _models(each: list[Info]) -> dict[str, Info]:
    """In the order of the series that ran the most."""
    models: dict[str, Info] = {}
    for info in sorted(each, key=lambda info: -len(info["models"])):
        for label, facts in info["models"].items():
            model = models.setdefault(label, facts | {"seconds": 0.0})
            model["seconds"] = round(model["seconds"] + facts["seconds"], 3)
    return models


def _remarks(by_series: dict[str, list[str]]) -> tuple[list[str], list[str]]:
    """Each remark once, after the series that it concerns unless that is all; then those beyond the limit."""
    concerned: dict[str, list[str]] = {}
    for series, remarks in by_series.items():
        for remark in dict.fromkeys(remarks):
            concerned.setdefault(remark, []).append(series)
    common = [remark for remark, series in concerned.items() if len(series) == len(by_series)]
    own = sorted(
        (pair for pair in concerned.items() if pair[0] not in common), key=lambda pair: -len(pair[1])
    )
    lines = [f"{named(series)}: {remark}" for remark, series in own]
    return [*common, *lines[:MOST_NOTES]], lines[MOST_NOTES:]


def _data(infos: dict[str, Info]) -> Info:
    each = [info["data"] for info in infos.values()]

    def instant(text: str) -> pd.Timestamp:
        return pd.Timestamp(text).tz_localize(None)

    return each[0] | {
        "simulated": any(data["simulated"] for data in each),
        **{
            key: hashlib.sha256(" ".join(data.get(key, "") for data in each).encode()).hexdigest()[:16]
            for key in ("fingerprint", "archive_fingerprint")
            if any(key in data for data in each)
        },
        "first": min((data["first"] for data in each), key=instant),
        "last": max((data["last"] for data in each), key=instant),
        "step_minutes": (step := _commonest(data["step_minutes"] for data in each)),
        "other_steps": {
            name: own for name, info in infos.items() if (own := info["data"]["step_minutes"]) != step
        },
        "columns": sorted({name for data in each for name in data["columns"]}),
        "series": list(infos),
    }


def _inputs(each: list[Info]) -> list[Info]:
    records: dict[str, Info] = {}
    errors: dict[str, list[Info]] = {}
    for record in (record for info in each for record in info["inputs"]):
        records.setdefault(record["name"], record)
        errors.setdefault(record["name"], []).extend(record.get("errors", ()))
    return [
        record | ({"errors": _means(errors[name], ["horizon"])} if errors[name] else {})
        for name, record in records.items()
    ]


def _weather_cost(each: list[Info]) -> list[Info]:
    """Over the series that were scored by the commonest metric."""
    records = [record for info in each for record in info.get("weather_cost", ())]
    if not records:
        return []
    metric = _commonest(record["metric"] for record in records)
    return _means(
        [record for record in records if record["metric"] == metric], ["model", "horizon", "metric"]
    )


def _means(records: list[Info], keys: list[str]) -> list[Any]:
    return pd.DataFrame(records).groupby(keys, sort=False, as_index=False).mean().to_dict("records")


def _commonest(values: Iterable[Any]) -> Any:
    return Counter(values).most_common(1)[0][0]
