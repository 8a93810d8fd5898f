"""Join finished blocks into a run."""

import datetime as dt
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from hybridload.backtest.blocks import BlockResult, ModelError, run_block
from hybridload.backtest.feedback import finish_sheets
from hybridload.backtest.knowledge import describe_inputs, weather_cost
from hybridload.backtest.plan import Plan
from hybridload.backtest.table import Sheet, forecast_table
from hybridload.data.cleaning import list_repairs
from hybridload.errors import HybridloadError
from hybridload.inputs import weather_of
from hybridload.models.registry import knowledge
from hybridload.runs import FORMAT_VERSION, Run, versions
from hybridload.scores.metrics import scored_rows

Outcome = BlockResult | ModelError
NOTABLE_UNSCORED = 0.01


def run_plan(plan: Plan) -> Run:
    """Run every block in this process. A model that fails raises."""
    return assemble(plan, [run_block(plan.datasets[block.series], block) for block in plan.blocks])


def assemble(plan: Plan, outcomes: Sequence[Outcome]) -> Run:
    """`outcomes` follows `plan.blocks`. A model that failed anywhere is left out and named in the run."""
    failures: dict[str, str] = {}
    seconds = dict.fromkeys(plan.entrants, 0.0)
    finished: dict[str, dict[str, list[tuple[int, BlockResult]]]] = {key: {} for key in plan.datasets}
    for block, outcome in zip(plan.blocks, outcomes, strict=True):
        if isinstance(outcome, BlockResult):
            seconds[block.label] += outcome.seconds
            finished[block.series].setdefault(block.label, []).append((block.first, outcome))
        else:
            failures.setdefault(block.label, str(outcome))
    for label, entrant in plan.entrants.items():
        if entrant.members and failures.keys() >= set(entrant.members):
            failures[label] = f"{label} was not made, as all its members failed."
    if failures.keys() >= plan.entrants.keys():
        raise HybridloadError("\n".join(failures.values()))

    tables, repairs = [], []
    for series, dataset in plan.datasets.items():
        sheets = _sheets(plan, series, finished[series], failures, seconds)
        tables.append(forecast_table(plan, series, sheets))
        repaired = list_repairs(dataset.curves, dataset.load)
        repairs.append(repaired.assign(series=series) if series else repaired)
    forecasts = pd.concat(tables, ignore_index=True)
    info = _info(plan, forecasts, seconds, failures)
    if twins := {label: entrant.twin_of for label, entrant in plan.entrants.items() if entrant.twin_of}:
        info["weather_cost"] = weather_cost(forecasts, twins)
        forecasts = forecasts[~forecasts["model"].isin(twins)].reset_index(drop=True)
    return Run(forecasts, info, pd.concat(repairs, ignore_index=True))


def _sheets(
    plan: Plan,
    series: str,
    finished: dict[str, list[tuple[int, BlockResult]]],
    failures: dict[str, str],
    seconds: dict[str, float],
) -> dict[str, Sheet]:
    """Every model's forecasts of one series, with quantiles. An ensemble's time is added to `seconds`."""
    dataset, tested = plan.datasets[series], plan.tested[series]
    entrants = {label: entrant for label, entrant in plan.entrants.items() if label not in failures}
    shape = (int(tested[-1]) + 1, plan.experiment.horizon, dataset.curves.slots)
    sheets = {label: _sheet(parts, shape) for label, parts in finished.items() if label in entrants}
    for label, files in plan.outside.items():
        sheets[label] = Sheet(files[series].curves[: shape[0]], np.full(shape[:2], "", object))
    return finish_sheets(plan, series, entrants, sheets, seconds)


def _sheet(parts: list[tuple[int, BlockResult]], shape: tuple[int, int, int]) -> Sheet:
    """Re-index blocks from their origins to their target days."""
    days, horizon, slots = shape
    curves = np.full((days + horizon, horizon, slots), np.nan)
    fallback = np.full(curves.shape[:2], "", object)
    for start, result in parts:
        for h in range(horizon):
            rows = slice(start + h, start + h + len(result.curves))
            curves[rows, h], fallback[rows, h] = result.curves[:, h], result.fallback[:, h]
    return Sheet(curves[:days], fallback[:days])


def _unscored(forecasts: pd.DataFrame) -> list[str]:
    share = 1 - len(scored_rows(forecasts.filter(["series", "horizon", "time", "forecast", "actual"]))) / len(
        forecasts
    )
    if share <= NOTABLE_UNSCORED:
        return []
    return [f"{share:.1%} of the test went unscored, for lack of true load or of some model's forecast."]


def _info(
    plan: Plan, forecasts: pd.DataFrame, seconds: dict[str, float], failures: dict[str, str]
) -> dict[str, Any]:
    has_weather = any(weather_of(column) for column in plan.data["columns"])
    models = {
        label: {
            "model": entrant.model,
            "kind": entrant.spec.kind,
            "knows": knowledge(entrant.spec, plan.experiment, has_weather),
            "seconds": round(seconds[label], 3),
            **({"members": [m for m in entrant.members if m not in failures]} if entrant.members else {}),
        }
        for label, entrant in plan.entrants.items()
        if label not in failures and not entrant.twin_of
    }
    warnings = _unscored(forecasts) + [
        f"{label} went on without {', '.join(failed)}, which failed."
        for label, entrant in plan.entrants.items()
        if label in models and (failed := [member for member in entrant.members if member in failures])
    ]
    return {
        "format_version": FORMAT_VERSION,
        "name": plan.experiment.name,
        "created": dt.datetime.now(dt.UTC).isoformat(timespec="seconds"),
        "config": plan.experiment.model_dump(mode="json"),
        "data": plan.data,
        "test": {
            "start": f"{forecasts['day'].min():%Y-%m-%d}",
            "end": f"{forecasts['day'].max():%Y-%m-%d}",
            "days": int(forecasts["day"].nunique()),
        },
        "models": models,
        "failures": failures,
        "inputs": describe_inputs(plan),
        "warnings": [*warnings, *plan.warnings],
        "notes": [*warnings, *plan.notes],
        "versions": versions(),
        "timings": {"model_seconds": round(sum(seconds.values()), 3)},
    }
