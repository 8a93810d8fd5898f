"""The updates of one series: which models have them, and their rows of the forecast table."""

import datetime as dt
from collections.abc import Sequence

import numpy as np
import pandas as pd

from hybridload.backtest.plan import Plan
from hybridload.data.origins import as_times, update_origins
from hybridload.postprocess.bids import add_bid
from hybridload.postprocess.model_forecasts import ModelForecasts
from hybridload.postprocess.quantiles import add_quantiles, with_levels
from hybridload.postprocess.updates import Updater, not_updated
from hybridload.scores.quantile_columns import quantile_levels

NOON = dt.time(12)


def updates_of(
    plan: Plan, label: str, model: ModelForecasts, members: Sequence[ModelForecasts], updater: Updater
) -> ModelForecasts:
    """One model's forecasts at each update, by day and update."""
    variant = plan.variants[label]
    if variant.is_published:
        return _as_published(plan, label, model)
    updated = updater.update(model, members, variant.reads_weather)
    if model.from_midnight is None:
        return updated

    # H3 and H4 forecast the afternoon again at noon. Before then, only their forecast from midnight exists.
    times = np.array(plan.experiment.updates)
    sources = [(times == NOON, not_updated(model, len(times)))]
    if times[0] < NOON:
        early = _from_midnight(plan, model, updater.rows)
        sources.append((times < NOON, updater.update(early, (), variant.reads_weather)))
    for chosen, source in sources:
        updated.curves[:, chosen] = source.curves[:, chosen]
        updated.fallback[:, chosen] = source.fallback[:, chosen]
        for name, values in updated.extras.items():
            values[:, chosen] = source.extras[name][:, chosen]
    return updated


def _from_midnight(plan: Plan, model: ModelForecasts, rows: np.ndarray) -> ModelForecasts:
    """A half-day model's forecasts of whole days, with quantiles and bids from their own, larger errors."""
    assert model.from_midnight is not None
    early = ModelForecasts(model.from_midnight, model.fallback)
    if levels := quantile_levels(model.extras):
        add_quantiles(plan.dataset, with_levels(plan.experiment, list(levels.values())), early, rows)
    if plan.bid_levels is not None:
        add_bid(plan.dataset, plan.experiment, early, rows, (), plan.bid_levels[rows])
    return early


def _as_published(plan: Plan, label: str, model: ModelForecasts) -> ModelForecasts:
    """Someone else's forecast is not corrected: an update holds its latest issue at that time."""
    curves = plan.dataset.curves
    updated = not_updated(model, len(plan.experiment.updates))
    newest = np.empty(updated.curves.shape)
    for u, origins in enumerate(update_origins(curves, plan.experiment)):
        if label in plan.outside:
            latest = plan.outside[label].at_updates[:, u]
        else:
            latest = curves.as_of("operator_forecast", origins.instant)
        newest[:, u] = curves.fold(latest)[: len(newest)]
    updated.shift_to(newest)
    if label in plan.outside:
        for name, values in plan.outside[label].quantiles.items():
            if name in updated.extras:
                updated.extras[name] = values[: len(newest), plan.experiment.horizon :]
    return updated


def update_table(
    plan: Plan, table: pd.DataFrame, models: dict[str, ModelForecasts], updates: dict[str, ModelForecasts]
) -> pd.DataFrame:
    """A row per updated model, update and real interval that starts at or after it.

    `table` is the forecast table of the `models`, whose rows one day ahead give the other columns.
    """
    curves = plan.dataset.curves
    real = curves.intervals[np.isin(curves.intervals["row"], plan.test_rows)]
    starts = pd.DatetimeIndex(real["time"]).as_unit("s").asi8
    origins = np.array([each.instant[real["row"]] for each in update_origins(curves, plan.experiment)])
    update, interval = np.nonzero(starts >= origins)
    row = real["row"].to_numpy()[interval]
    slot = real["slot"].to_numpy()[interval]
    first_lines = {label: at * plan.experiment.horizon * len(real) for at, label in enumerate(models)}
    rows = table.take(np.concatenate([first_lines[label] + interval for label in updates]))

    def column(by_model: list[np.ndarray | None]) -> np.ndarray:
        blank = np.full(len(row), np.nan)
        return np.concatenate([blank if each is None else each[row, update, slot] for each in by_model])

    before = rows["forecast"].to_numpy(copy=True).reshape(len(updates), -1)
    for values, label in zip(before, updates, strict=True):
        if (from_midnight := models[label].from_midnight) is not None:
            values[:] = from_midnight[row, 0, slot]
    names = {name for each in models.values() for name in each.extras}
    changes = {name: column([each.extras.get(name) for each in updates.values()]) for name in names}
    changes["forecast"] = column([each.curves for each in updates.values()])
    if "bid" in table:
        changes["bid"] = changes.get("bid", changes["forecast"])
        changes["bid"] = np.where(np.isnan(changes["bid"]), changes["forecast"], changes["bid"])
    fallback = pd.array(np.concatenate([each.fallback.ravel() for each in updates.values()]), dtype="str")
    shape = (len(updates), *next(iter(updates.values())).fallback.shape)
    places = np.ravel_multi_index((np.arange(len(updates))[:, None], row, update), shape)
    return rows.assign(
        origin=as_times(curves, np.tile(origins[update, interval], len(updates))),
        horizon=0,
        fallback=fallback.take(places.ravel()),
        before_update=before.ravel(),
        **changes,
    )


def update_notes(plan: Plan) -> list[str]:
    """What a run with updates should say of the models that it does not correct."""
    notes = []
    if published := [label for label, variant in plan.variants.items() if variant.is_published]:
        notes.append(
            "At each update, these give their latest forecast as it is, with no correction from the day's "
            f"load: {', '.join(published)}."
        )
    return notes
