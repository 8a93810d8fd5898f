"""What each group of inputs added to any model's forecast: the change when it takes its usual values."""

import copy
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from hybridload.backtest.blocks import refit_row
from hybridload.backtest.timeline import Timeline
from hybridload.backtest.variants import ModelVariant
from hybridload.data.dataset import Dataset
from hybridload.data.holiday_positions import REACH_DAYS
from hybridload.models import registry
from hybridload.models.protocol import Forecast, View

RECENT_DAYS = 7
USUAL_WEEKS = 4
SEASON_DAYS = 10
RECENT_LOAD = "The last week's load"
CALENDAR = "Holiday or special day"
_DAY_KIND = ("holiday", "bridge", "eve", "special", "day_type", "pair", "pair_code", "plain", "regular")
# What the calendar says of a day that is far from any holiday.
_NO_HOLIDAY: dict[str, Any] = {
    "holiday_name": "",
    "in_lieu": False,
    "next_holiday": "",
    "days_to_holiday": REACH_DAYS,
    "last_holiday": "",
    "days_since_holiday": REACH_DAYS,
}

Change = Callable[[View], View]


def effects(dataset: Dataset, variant: ModelVariant, row: int) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The model's forecast (S,) of `row` and, by group, how far it lies above that with usual values."""
    experiment = variant.experiment

    def view_of(target: int) -> View:
        return Timeline(dataset, experiment, variant.spec.reads).view(target)

    def fitted(seen: View) -> Any:
        model = registry.build(variant.model, experiment)
        model.fit(seen)
        return model

    every = max(experiment.refit_every, getattr(registry.build(variant.model, experiment), "refit_every", 1))
    view = view_of(row)
    at_fit = view_of(refit_row(dataset, every, row))
    model = fitted(at_fit)
    changed = {}
    for name, (first, change) in _changes(view).items():
        # Models keep what they saw, so each group has a model of its own.
        is_seen = first <= at_fit.target or variant.spec.own
        own = fitted(change(at_fit)) if is_seen else copy.deepcopy(model)
        changed[name] = _curve(own.predict(change(view)))
    forecast = _curve(model.predict(view))
    return forecast, {name: forecast - curve for name, curve in changed.items()}


def _curve(answer: Any) -> np.ndarray:
    return np.array(np.atleast_2d(answer.curves if isinstance(answer, Forecast) else answer)[0], float)


def _changes(view: View) -> dict[str, tuple[int, Change]]:
    """By group: the first row that it changes, and the change, which fits any earlier view too."""
    row = view.target
    calendar = view.calendar
    recent = view.complete - RECENT_DAYS
    weeks = view.load[recent - 7 * USUAL_WEEKS : recent].reshape(USUAL_WEEKS, 7, -1)
    usual_load = np.resize(np.median(weeks, axis=0), (row + 1 - recent, view.slots))

    def load(seen: View) -> View:
        return replace(seen, load=_overwritten(seen.load, recent, usual_load))

    found: dict[str, tuple[int, Change]] = {RECENT_LOAD: (recent, load)}
    for name, values in {**view.inputs, **view.past_inputs}.items():
        first = row if name in view.inputs else recent
        usual = np.stack([_usual(values[:recent], day) for day in range(first, row + 1)])
        found[name.replace("_", " ").capitalize()] = (first, _with_input(name, first, usual))
    plain = calendar.plain & ~calendar.bridge & ~calendar.eve & (calendar.special == "")
    if not plain[row] and len(alike := [day for day in range(row - 7, 0, -7) if plain[day]]):
        is_target = np.arange(len(plain)) == row
        days = np.where(is_target, alike[0], np.arange(len(plain)))
        fields = {name: getattr(calendar, name)[days] for name in _DAY_KIND}
        for name, value in _NO_HOLIDAY.items():
            fields[name] = np.where(is_target, value, getattr(calendar, name))
        ordinary = replace(calendar, **fields)
        found[CALENDAR] = (row, lambda seen: replace(seen, calendar=ordinary))
    return found


def _usual(past: np.ndarray, row: int) -> np.ndarray:
    """The mean day (S,) at that time of year or, within the first year, of the last weeks."""
    ago = row - np.arange(len(past))
    season = (np.abs((ago + 182) % 365 - 182) <= SEASON_DAYS) & (ago > 182)
    return np.nanmean(past[season] if season.any() else past[-7 * USUAL_WEEKS :], axis=0)


def _with_input(name: str, first: int, usual: np.ndarray) -> Change:
    def change(view: View) -> View:
        parts: dict[str, Any] = {}
        for part in ("inputs", "past_inputs", "forecasts"):
            if name in (held := getattr(view, part)):
                parts[part] = {**held, name: _overwritten(held[name], first, usual)}
        if name in ("temperature", "cloud_cover") and "inputs" in parts:
            parts[name] = parts["inputs"][name]
        return replace(view, **parts)

    return change


def _overwritten(values: np.ndarray, first: int, usual: np.ndarray) -> np.ndarray:
    """A copy with `usual` from row `first` on, wherever it has a value."""
    values = values.copy()
    rows = values[first : first + len(usual)]
    rows[:] = np.where(np.isnan(rows), np.nan, usual[: len(rows)])
    return values
