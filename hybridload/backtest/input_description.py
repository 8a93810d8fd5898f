"""What run.json says of each input: when it was known, how good its forecast was, and what that cost."""

import numpy as np
import pandas as pd

from hybridload.backtest.plan import Plan
from hybridload.backtest.timeline import is_known_ahead
from hybridload.config import Experiment
from hybridload.config.field_types import spell_delay
from hybridload.data.dataset import Dataset
from hybridload.data.input_variables import InputVariable, is_replayed
from hybridload.data.known_at_origin import revised_columns
from hybridload.runs.description import InputDescription, InputErrors, WeatherCost
from hybridload.scores.metrics import score


def describe_inputs(plan: Plan) -> list[InputDescription]:
    """Each input, the load first. One that was forecast has its errors on the test days, by days ahead."""
    descriptions = []
    for name, (unit, known) in _known(plan.dataset, plan.experiment).items():
        description = InputDescription(name=name, unit=unit, known=known)
        if errors := _errors(plan, name):
            description = description.model_copy(update={"errors": errors})
        descriptions.append(description)
    return descriptions


def weather_cost(forecasts: pd.DataFrame, twins: dict[str, str]) -> list[WeatherCost]:
    """Each model's score on all days beside that of its twin, which had observed weather."""
    metrics = score(forecasts).query("subset == 'all'").set_index(["model", "horizon"])
    metric = "mape" if metrics["mape"].notna().all() else "mae"
    scores = metrics[metric].to_dict()
    costs = []
    for (twin, horizon), observed in scores.items():
        model = twins.get(twin, "")
        if (model, horizon) in scores:
            forecast = scores[model, horizon]
            costs.append(
                WeatherCost(model=model, horizon=horizon, metric=metric, forecast=forecast, observed=observed)
            )
    return costs


def _known(dataset: Dataset, experiment: Experiment) -> dict[str, tuple[str, str]]:
    """By input, its unit and how far ahead it was known."""
    delay = experiment.load_delay
    known = {"load": ("MW", f"up to {spell_delay(delay)} before the origin" if delay else "up to the origin")}
    for name, variable in dataset.inputs.items():
        known[name] = variable.kind.unit, _words(variable, experiment)
    if dataset.operator is not None:
        known["operator_forecast"] = "MW", "for the target day"
    revised = {*revised_columns(dataset, experiment), *dataset.curves.versions.keys() & {"operator_forecast"}}
    for name in revised & known.keys():
        unit, words = known[name]
        known[name] = unit, f"{words}, in the version issued by then"
    return known


def _words(variable: InputVariable, experiment: Experiment) -> str:
    if not is_known_ahead(variable, experiment):
        return "up to the origin"
    if variable.kind.known == "ahead":
        return "through the target day, as declared"
    if not is_replayed(variable.kind, experiment):
        period = "week" if experiment.weather == "observed-week" else "day"
        return f"as observed, through the target {period}"
    corrected = ", corrected from its past errors" if experiment.correct_weather else ""
    return f"as observed up to the origin, then as forecast{corrected}"


def _errors(plan: Plan, name: str) -> list[InputErrors]:
    variable = plan.dataset.inputs.get(name)
    columns = plan.dataset.curves.values
    if variable is None or variable.issued is None or variable.expected is None or name not in columns:
        return []
    observed = columns[name][plan.test_rows]
    observed = np.where(variable.kind.admits(observed), observed, np.nan)
    errors = []
    for horizon in range(1, plan.experiment.horizon + 1):
        as_issued = variable.issued[horizon, plan.test_rows] - observed
        as_corrected = variable.expected[horizon, plan.test_rows] - observed
        if np.isfinite(as_corrected).any():
            errors.append(
                InputErrors(
                    horizon=horizon,
                    bias=_mean(as_issued),
                    mae=_mean(np.abs(as_issued)),
                    mae_seen=_mean(np.abs(as_corrected)),
                )
            )
    return errors


def _mean(values: np.ndarray) -> float:
    return round(float(np.nanmean(values)), 4)
