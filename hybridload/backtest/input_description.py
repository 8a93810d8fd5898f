"""What run.json says of each input: when it was known, how good its forecast was, and what that cost."""

from typing import Any

import numpy as np
import pandas as pd

from hybridload.backtest.plan import Plan
from hybridload.backtest.timeline import is_known_ahead
from hybridload.config import Experiment
from hybridload.config.field_types import spell_delay
from hybridload.data.dataset import Dataset
from hybridload.data.input_variables import InputVariable, is_replayed
from hybridload.data.revisions import revised_columns
from hybridload.scores.metrics import score

_IN_VERSION = ", in the version issued by then"


def describe_inputs(plan: Plan) -> list[dict[str, Any]]:
    """A record per input, the load first. A forecast one has its `errors` on the test days, by days ahead."""
    records: dict[str, dict[str, Any]] = {}
    for dataset in plan.datasets.values():
        for name, (unit, known) in _known(dataset, plan.experiment).items():
            records.setdefault(name, {"name": name, "unit": unit, "known": known})
    for name, record in records.items():
        if errors := _errors(plan, name):
            record["errors"] = errors
    return list(records.values())


def weather_cost(forecasts: pd.DataFrame, twins: dict[str, str]) -> list[dict[str, Any]]:
    """Each model's score on all days beside that of its twin, which had observed weather."""
    metrics = score(forecasts).query("subset == 'all'").set_index(["model", "horizon"])
    metric = "mape" if metrics["mape"].notna().all() else "mae"
    scores = metrics[metric].to_dict()
    return [
        {"model": twins[twin], "horizon": horizon, "metric": metric}
        | {"forecast": scores[twins[twin], horizon], "observed": observed}
        for (twin, horizon), observed in scores.items()
        if twin in twins and (twins[twin], horizon) in scores
    ]


def _known(dataset: Dataset, experiment: Experiment) -> dict[str, tuple[str, str]]:
    revised, delay = revised_columns(dataset, experiment), experiment.load_delay
    until = f"up to {spell_delay(delay)} before the origin" if delay else "up to the origin"
    known = {"load": ("MW", until + _IN_VERSION * ("load" in revised))}
    for name, variable in dataset.inputs.items():
        known[name] = variable.kind.unit, _words(variable, experiment) + _IN_VERSION * (name in revised)
    if dataset.operator is not None:
        dated = "operator_forecast" in dataset.curves.versions
        known["operator_forecast"] = "MW", "for the target day" + _IN_VERSION * dated
    return known


def _words(variable: InputVariable, experiment: Experiment) -> str:
    if not is_known_ahead(variable, experiment):
        return "up to the origin"
    if variable.kind.known == "ahead":
        return "through the target day, as declared"
    if not is_replayed(variable.kind, experiment):
        return f"as observed, through the target {'week' if experiment.weather == 'observed' else 'day'}"
    corrected = ", corrected from its past errors" * experiment.correct_weather
    return f"as observed up to the origin, then as forecast{corrected}"


def _errors(plan: Plan, name: str) -> list[dict[str, float]]:
    issued, expected = [], []
    for series, dataset in plan.datasets.items():
        variable, rows = dataset.inputs.get(name), plan.tested[series]
        if (
            variable
            and variable.issued is not None
            and variable.expected is not None
            and name in dataset.curves.values
        ):
            observed = dataset.curves.values[name][rows]
            observed = np.where(variable.kind.admits(observed), observed, np.nan)
            issued.append(variable.issued[1:, rows] - observed)
            expected.append(variable.expected[1:, rows] - observed)
    records = []
    for h in range(plan.experiment.horizon if issued else 0):
        raw, seen = (np.concatenate([each[h].ravel() for each in errors]) for errors in (issued, expected))
        if np.isfinite(seen).any():
            scores = {
                "bias": np.nanmean(raw),
                "mae": np.nanmean(np.abs(raw)),
                "mae_seen": np.nanmean(np.abs(seen)),
            }
            records.append(
                {"horizon": h + 1} | {key: round(float(value), 4) for key, value in scores.items()}
            )
    return records
