"""Join finished blocks into a run."""

import datetime as dt
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from hybridload.backtest.blocks import BlockResult, ModelError, first_target, run_block
from hybridload.backtest.feedback import finish_sheets
from hybridload.backtest.input_description import describe_inputs, weather_cost
from hybridload.backtest.new_series import fill_first_days
from hybridload.backtest.plan import Plan, totals_rows
from hybridload.backtest.table import forecast_table
from hybridload.data.cleaning import list_repairs
from hybridload.errors import HybridloadError
from hybridload.inputs import weather_of
from hybridload.models.registry import knowledge
from hybridload.postprocess.ensemble import combine
from hybridload.postprocess.model_forecasts import ModelForecasts
from hybridload.runs.run import FORMAT_VERSION, Run, versions
from hybridload.scores.metrics import scored_rows

Outcome = BlockResult | ModelError
NOTABLE_UNSCORED = 0.01


def run_plan(plan: Plan) -> Run:
    """Run every block in this process. A model that fails raises."""
    return assemble(plan, [run_block(plan.datasets[block.series], block) for block in plan.blocks])


def assemble(plan: Plan, outcomes: Sequence[Outcome]) -> Run:
    """`outcomes` follows `plan.blocks`. A model that failed anywhere is left out and named in the run."""
    return Draft(plan, outcomes).finish()


def tracebacks(outcomes: Iterable[Outcome]) -> list[str]:
    errors = [outcome for outcome in outcomes if isinstance(outcome, ModelError)]
    return [line for error in errors for line in (str(error), *getattr(error, "__notes__", ()))]


class Draft:
    """The blocks' forecasts as `sheets`, by series and label, with the ensembles and quantiles."""

    def __init__(self, plan: Plan, outcomes: Sequence[Outcome]) -> None:
        self.plan = plan
        self._failures: dict[str, str] = {}
        self._seconds = dict.fromkeys(plan.variants, 0.0)
        finished: dict[tuple[str, str], list[tuple[int, BlockResult]]] = {}
        for block, outcome in zip(plan.blocks, outcomes, strict=True):
            if isinstance(outcome, BlockResult):
                self._seconds[block.label] += outcome.seconds
                finished.setdefault((block.series, block.label), []).append((block.first, outcome))
            else:
                self._failures.setdefault(block.label, str(outcome))
        for label, variant in plan.variants.items():
            if variant.members and self._failures.keys() >= set(variant.members):
                self._failures[label] = f"{label} was not made, as all its members failed."
        if self._failures.keys() >= plan.variants.keys():
            raise HybridloadError("\n".join(self._failures.values()))
        self._variants = {label: e for label, e in plan.variants.items() if label not in self._failures}
        self.sheets: dict[str, dict[str, ModelForecasts]] = {}
        for series, dataset in plan.datasets.items():
            shape = (int(plan.tested[series][-1]) + 1, plan.experiment.horizon, dataset.curves.slots)
            sheets = {label: _sheet(finished.get((series, label), []), shape) for label in self._variants}
            for label, files in plan.outside.items():
                sheets[label] = ModelForecasts(
                    files[series].curves[: shape[0]], np.full(shape[:2], "", object)
                )
            self.sheets[series] = self._fed_back(series, sheets)

    def adjust(self, series: str, label: str, curves: np.ndarray) -> None:
        """Replace a model's last days by their reconciled `curves`. Its quantiles move with them."""
        sheet = self.sheets[series][label]
        before, sheet.curves = sheet.curves, np.concatenate([sheet.curves[: -len(curves)], curves])
        for name in sheet.extras.keys() - {"weight"}:
            sheet.extras[name] = sheet.extras[name] + (sheet.curves - before)
        sheet.limit(*self.plan.experiment.limits(series))
        sheet.extras["unreconciled"] = before

    def finish(self) -> Run:
        plan, tables, repairs = self.plan, [], []
        for series, dataset in plan.datasets.items():
            fill_first_days(dataset, plan.experiment, plan.tested[series], self.ours(series), series)
            tables.append(forecast_table(plan, series, self.sheets[series]))
            repaired = list_repairs(dataset.curves, dataset.load)
            repairs.append(repaired.assign(series=series) if series else repaired)
        forecasts = pd.concat(tables, ignore_index=True)
        info = _info(plan, forecasts, self._seconds, self._failures)
        if twins := {label: variant.twin_of for label, variant in plan.variants.items() if variant.twin_of}:
            info["weather_cost"] = weather_cost(forecasts, twins)
            forecasts = forecasts[~forecasts["model"].isin(twins)].reset_index(drop=True)
        return Run(forecasts, info, pd.concat(repairs, ignore_index=True))

    def _fed_back(self, series: str, sheets: dict[str, ModelForecasts]) -> dict[str, ModelForecasts]:
        """With ensembles, limits and quantiles, on the days that the models can forecast."""
        dataset, tested = self.plan.datasets[series], self.plan.tested[series]
        if not (grown := tested[tested >= first_target(dataset)]).size:
            return sheets
        made = {label: sheets[label] for label, variant in self._variants.items() if not variant.members}
        plan = replace(self.plan, tested={series: grown})
        sheets = finish_sheets(plan, series, self._variants, made, self._seconds)
        if (rows := totals_rows(dataset, grown, plan.experiment)).size:
            for label, variant in self._variants.items():
                if members := [
                    replace(sheets[name], extras={}) for name in variant.members if name in sheets
                ]:
                    sheets[label].curves[rows] = combine(dataset, variant.experiment, members, rows).curves[
                        rows
                    ]
        return sheets

    def ours(self, series: str) -> dict[str, ModelForecasts]:
        """The sheets but for those that others published."""
        published = [k for k, e in self._variants.items() if e.spec.outside or e.model == "operator"]
        return {label: sheet for label, sheet in self.sheets[series].items() if label not in published}


def _sheet(parts: list[tuple[int, BlockResult]], shape: tuple[int, int, int]) -> ModelForecasts:
    """Re-index blocks from their origins to their target days."""
    days, horizon, slots = shape
    curves = np.full((days + horizon, horizon, slots), np.nan)
    fallback = np.full(curves.shape[:2], "", object)
    for start, result in parts:
        for h in range(horizon):
            rows = slice(start + h, start + h + len(result.curves))
            curves[rows, h], fallback[rows, h] = result.curves[:, h], result.fallback[:, h]
    return ModelForecasts(curves[:days], fallback[:days])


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
            "model": variant.model,
            "kind": variant.spec.kind,
            "knows": knowledge(variant.spec, plan.experiment, has_weather),
            "seconds": round(seconds[label], 3),
            **({"members": [m for m in variant.members if m not in failures]} if variant.members else {}),
        }
        for label, variant in plan.variants.items()
        if label not in failures and not variant.twin_of
    }
    warnings = _unscored(forecasts) if plan.scored else []
    warnings += [
        f"{label} went on without {', '.join(failed)}, which failed."
        for label, variant in plan.variants.items()
        if label in models and (failed := [member for member in variant.members if member in failures])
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
