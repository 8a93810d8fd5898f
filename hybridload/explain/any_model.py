"""One day's forecast by any model: its members, what its inputs added, and the days most like it."""

import datetime as dt
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from hybridload.backtest.timeline import Timeline
from hybridload.config import Experiment, revise
from hybridload.data.dataset import Dataset
from hybridload.errors import InputError, suggestion
from hybridload.explain.day import (
    ExplainedDay,
    as_modelled,
    day_plan,
    forecast_day,
    one_series,
    reconciling_notes,
    stored_day,
)
from hybridload.explain.effects import effects
from hybridload.models.protocol import EVERY_INPUT
from hybridload.runs.run import Run

SIMILAR_DAYS = 5
_MINOR = 0.3  # beside temperature, the weight of another input in the likeness of two days


@dataclass(frozen=True)
class Explanation(ExplainedDay):
    members: pd.DataFrame  # their rows of the forecast table, with `weight`; empty but for an ensemble
    added: dict[str, np.ndarray]  # by group of inputs, (S,)

    @classmethod
    def of(cls, day: ExplainedDay) -> "Explanation":
        """Explain a day whose forecasts are made already."""
        variant = day.plan.variants[day.model]
        notes = list(day.notes)
        members = day.forecasts[day.forecasts["model"].isin(variant.members)]
        parts = list(members["model"].unique())
        if not parts and variant.spec.kind == "day-ahead":
            parts = [day.model]
        added = _added(day, parts, notes)
        return cls(day.plan, day.series, day.model, day.forecasts, tuple(notes), members, added)

    @cached_property
    def similar(self) -> np.ndarray:
        return similar_days(self.dataset, self.experiment, self.row)


def explain_model(
    experiment: Experiment,
    day: dt.date,
    label: str,
    beside: tuple[str, ...] = (),
    *,
    run: Run | None = None,
    frame: pd.DataFrame | None = None,
) -> Explanation:
    """Explain the model `label`. A `run` that tested the day supplies the forecasts and the weights."""
    frame, series = one_series(experiment, frame)
    in_run = run.description.models if run else {}
    name = in_run[label].model if label in in_run else label
    plan = day_plan(revise(experiment, {"models": [name, *beside]}), day, frame)
    labels = [k for k, v in plan.variants.items() if label.casefold() in (k.casefold(), v.model.casefold())]
    if not labels:
        raise InputError(
            f"{label} cannot run on this day. {' '.join(plan.notes) or suggestion(label, plan.variants)}"
        )
    label = labels[0]
    notes = list(plan.notes)
    forecasts = stored_day(run, series, day) if run else pd.DataFrame(columns=["model"])
    intervals = (plan.dataset.curves.intervals["row"] == plan.test_rows[0]).sum()
    if any((forecasts["model"] == each).sum() != intervals for each in (label, *beside)):
        if run:
            notes.append("The run lacks this forecast. It is made here with the run's settings.")
        forecasts = forecast_day(plan)
    notes += reconciling_notes(forecasts, label)
    return Explanation.of(ExplainedDay(plan, series, label, forecasts, tuple(notes)))


def _added(day: ExplainedDay, parts: list[str], notes: list[str]) -> dict[str, np.ndarray]:
    """The `effects` on the models `parts`, each by its weight in the day's model."""
    dataset = day.dataset
    plan = day.plan
    forecasts = day.forecasts
    added = dict[str, np.ndarray]()
    for part in parts:
        own = forecasts[forecasts["model"] == part]
        weight = np.ones(dataset.curves.slots)
        if part != day.model:
            by_slot = own.groupby("slot")["weight"].mean().reindex(range(len(weight)))
            weight = by_slot.ffill().fillna(0).to_numpy()
        if not weight.any() or not plan.variants[part].spec.code:
            continue
        curve, changes = effects(dataset, plan.variants[part], day.row)
        modelled = as_modelled(own)
        if not np.allclose(curve[own["slot"]], modelled, rtol=1e-4, equal_nan=True):
            notes.append(
                f"{part} was fitted again for this page, and differs from the forecast shown by up to "
                f"{np.abs(curve[own['slot']] - modelled).max():,.4g} MW: the guard, floor or cap changed "
                "that forecast, or the data, settings or code have changed."
            )
        for group, change in changes.items():
            added[group] = added.get(group, 0) + weight * np.nan_to_num(change)
    return added


def similar_days(dataset: Dataset, experiment: Experiment, row: int) -> np.ndarray:
    """The earlier rows of the day's kind that were most like it, in what was known at its origin."""
    view = Timeline(dataset, experiment, (EVERY_INPUT,)).view(row)
    calendar = dataset.calendar
    lag = row - view.complete + 1
    past = np.arange(lag, view.complete)
    past = past[view.load_measured[past]]
    alike = past[calendar.day_type[past] == calendar.day_type[row]]
    past = alike if len(alike) >= SIMILAR_DAYS else past

    def gap(values: np.ndarray, back: int = 0) -> np.ndarray:
        others = values[past - back]
        return ((others - values[row - back]) ** 2).mean(axis=1) / (others.var() or 1)

    season = 1 - np.cos(2 * np.pi * (row - past) / 365.25)
    distance = gap(view.load, lag) + _MINOR * season
    for name, values in view.inputs.items():
        distance += gap(values) * (1 if name == "temperature" else _MINOR)
    return past[np.argsort(distance, kind="stable")[:SIMILAR_DAYS]]
