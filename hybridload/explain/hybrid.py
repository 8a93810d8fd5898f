"""One day's hybrid forecast, refitted exactly as a backtest fits it, with its working kept."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hybridload.backtest.blocks import refit_row
from hybridload.backtest.timeline import Timeline
from hybridload.config import Experiment, revise
from hybridload.data.dataset import Dataset
from hybridload.explain.day import (
    ExplainedDay,
    as_modelled,
    day_plan,
    forecast_day,
    one_series,
    reconciling_notes,
    stored_day,
)
from hybridload.models import registry
from hybridload.models.paper.hybrid import H1, DayRegression
from hybridload.models.protocol import View
from hybridload.runs.run import Run

HYBRIDS = ("H2", "H1", "H4", "H3")  # in order of preference
WITHOUT_TEMPERATURE = {"H2": "H1", "H4": "H3"}
REFERENCES = ("oracle", "base")


@dataclass(frozen=True)
class Stage:
    """One regression: the day's, or in H3 and H4 the morning's or the afternoon's."""

    suffix: str  # for headings: "", " (morning)" or " (afternoon)"
    step: DayRegression
    hours: np.ndarray  # (p,): when each response slot starts, in hours from the day's midnight
    load_hours: np.ndarray  # (p,): likewise for the regressor's load; negative on earlier days

    @property
    def has_temperature(self) -> bool:
        return len(self.step.regressor) > len(self.hours)

    def terms(self) -> dict[str, np.ndarray]:
        """The forecast less the trend, as a sum of curves (p,). Exact, as the regression is linear."""
        step = self.step
        fit = self.step.regression
        is_load = np.arange(len(step.regressor)) < len(self.hours)
        terms = {"Mean curve of the class": fit.y_mean}
        for name, own in {"Load before the origin": is_load, "Temperature of the day": ~is_load}.items():
            if own.any():
                terms[name] = fit.predict(np.where(own, step.regressor, fit.x_mean)) - fit.y_mean
        if step.pool.alike is not None:
            terms["Earlier days of its kind"] = step.forecast() - step.trend - fit.predict(step.regressor)
        return terms


@dataclass(frozen=True)
class HybridExplanation(ExplainedDay):
    fitted: View  # what the model was last fitted on; earlier than `view` where refits are not daily
    view: View
    stages: tuple[Stage, ...]


def explain_hybrid(
    experiment: Experiment,
    day: dt.date,
    models: Sequence[str] = (),
    *,
    run: Run | None = None,
    frame: pd.DataFrame | None = None,
) -> HybridExplanation:
    """Explain the first of H1-H4 among `models`, else the experiment's. The others are drawn beside it.

    A `run` adds the forecasts that it stored. `frame` stands in for the experiment's files.
    """
    frame, series = one_series(experiment, frame)
    asked = [registry.resolve(name, experiment)[0] for name in models]
    usual = {registry.resolve(name, experiment)[0] for name in experiment.models}
    wanted = [name for name in asked if name in HYBRIDS] + [name for name in HYBRIDS if name in usual]
    settings = experiment.model_copy(update={"grid": {}})
    model = wanted[0] if wanted else "H2"
    plan = day_plan(revise(settings, {"models": [model, *asked, *REFERENCES]}), day, frame)
    notes = list(plan.notes)
    if model not in plan.variants:
        model = WITHOUT_TEMPERATURE[model]
        plan = day_plan(revise(settings, {"models": [model, *asked, *REFERENCES]}), day, frame)
    forecasts = forecast_day(plan)
    if experiment.grid:
        notes.append(
            "The experiment has a grid of settings. This page ignores `grid`. Choose one of its values "
            "with --set."
        )
    if run:
        forecasts = _with_stored(forecasts, stored_day(run, series, day), model, notes)
    fitted, view, stages = _refit(plan.dataset, plan.experiment, model, day)
    return HybridExplanation(plan, series, model, forecasts, tuple(notes), fitted, view, stages)


def _refit(
    dataset: Dataset, experiment: Experiment, name: str, day: dt.date
) -> tuple[View, View, tuple[Stage, ...]]:
    def view_of(row: int, at_noon: bool = False) -> View:
        # A timeline reuses its buffers, and these views are all kept.
        return Timeline(dataset, experiment, registry.MODELS[name].reads).view(row, 1, at_noon)

    model = registry.build(name, experiment)
    row = dataset.row(day)
    slots = dataset.curves.slots
    assert isinstance(model, H1)
    fitted = view_of(refit_row(dataset, experiment.refit_every, row))
    model.fit(fitted)
    view = view_of(row)
    width = slots // model.parts
    stages = []
    for part, suffix in enumerate([""] if model.parts == 1 else [" (morning)", " (afternoon)"]):
        seen = view_of(row, at_noon=True) if part else view
        hours = np.arange(width) * 24 / slots
        before = hours + (seen.known - width - row * slots) * 24 / slots
        stages.append(Stage(suffix, model.regression_for(seen, row, part), hours + 12 * part, before))
    return fitted, view, tuple(stages)


def _with_stored(fresh: pd.DataFrame, stored: pd.DataFrame, model: str, notes: list[str]) -> pd.DataFrame:
    """Add the run's other models, and say so if the refit is not the forecast that the run made."""
    if stored.empty:
        notes.append("The run did not test this day. It is forecast here with the run's settings.")
        return fresh
    ours = fresh[fresh["model"] == model]
    if stored["time"].drop_duplicates().astype(str).tolist() != ours["time"].astype(str).tolist():
        notes.append("The run's intervals are not those of this data, so its forecasts are not shown.")
        return fresh
    theirs = as_modelled(stored[stored["model"] == model]).to_numpy()
    notes += reconciling_notes(stored, model)
    if len(theirs) and not np.allclose(theirs, ours["forecast"], rtol=1e-6):
        notes.append(
            f"{model} was fitted again for this page, and differs from the run's forecast by up to "
            f"{np.abs(theirs - ours['forecast']).max():,.4g} MW: the data, settings or code have changed."
        )
    others = stored[~stored["model"].isin(fresh["model"])]
    return pd.concat([fresh, others[others.columns.intersection(fresh.columns)]], ignore_index=True)
