"""The description of one series' run, from its plan and its forecasts."""

import datetime as dt

import pandas as pd

from hybridload.backtest.input_description import describe_inputs
from hybridload.backtest.plan import Plan
from hybridload.backtest.repair_and_guard_notes import guard_notes, raw_score_warnings, raw_scores
from hybridload.inputs import weather_of
from hybridload.models.registry import knowledge
from hybridload.runs.description import ModelDescription, RunDescription, TestedDays, Timings
from hybridload.runs.run import versions
from hybridload.scores.metrics import scored_rows

NOTABLE_UNSCORED = 0.01  # of the test: a few repaired readings leave less


def describe_run(
    plan: Plan, forecasts: pd.DataFrame, seconds: dict[str, float], failures: dict[str, str]
) -> RunDescription:
    """`seconds` and `failures` are by label."""
    has_weather = any(weather_of(column) for column in plan.data.columns)
    both_ways = raw_scores(plan, forecasts) if plan.scored else []
    warnings = [*_unscored(forecasts), *raw_score_warnings(both_ways)] if plan.scored else []
    models = {}
    for label, variant in plan.variants.items():
        if label in failures or variant.twin_of:
            continue
        models[label] = ModelDescription(
            model=variant.model,
            kind=variant.spec.kind,
            knows=knowledge(variant.spec, plan.experiment, has_weather),
            seconds=round(seconds[label], 3),
        )
        if members := [member for member in variant.members if member not in failures]:
            models[label] = models[label].model_copy(update={"members": members})
        if failed := [member for member in variant.members if member in failures]:
            warnings.append(f"{label} went on without {', '.join(failed)}, which failed.")
    days = forecasts["day"]
    return RunDescription(
        name=plan.experiment.name,
        created=dt.datetime.now(dt.UTC).isoformat(timespec="seconds"),
        config=plan.experiment.model_dump(mode="json"),
        data=plan.data,
        test=TestedDays(start=f"{days.min():%Y-%m-%d}", end=f"{days.max():%Y-%m-%d}", days=days.nunique()),
        models=models,
        failures=failures,
        inputs=describe_inputs(plan),
        raw_scores=both_ways,
        warnings=[*warnings, *plan.warnings],
        notes=[*warnings, *plan.notes, *guard_notes(plan, forecasts)],
        versions=versions(),
        timings=Timings(model_seconds=round(sum(seconds.values()), 3)),
    )


def _unscored(forecasts: pd.DataFrame) -> list[str]:
    scored = scored_rows(forecasts.filter(["series", "horizon", "time", "forecast", "actual"]))
    share = 1 - len(scored) / len(forecasts)
    if share <= NOTABLE_UNSCORED:
        return []
    return [
        f"{share:.1%} of the test is not scored, because the load there is missing, repaired or in an "
        "outage, or a model has no forecast."
    ]
