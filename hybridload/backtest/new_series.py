"""Forecasts for a series that is too new for the models: its latest like day and its latest week."""

import numpy as np

from hybridload.backtest.blocks import MIN_HISTORY_DAYS, first_target
from hybridload.backtest.plan import Plan
from hybridload.data.known_at_origin import as_known
from hybridload.postprocess.model_forecasts import ModelForecasts
from hybridload.postprocess.quantiles import add_quantiles
from hybridload.postprocess.updates import not_updated

TOO_NEW = "too new: recent days"
QUANTILE_DAYS = 14  # of load, before there are errors enough for quantiles


def fill_first_days(
    plan: Plan, models: dict[str, ModelForecasts], updates: dict[str, ModelForecasts]
) -> None:
    """Give the models a forecast wherever the origin precedes their first. Naive stays last week."""
    rows = plan.test_rows
    too_new = np.zeros((rows[-1] + 1, plan.experiment.horizon), bool)
    too_new[rows] = rows[:, None] - np.arange(plan.experiment.horizon) < first_target(plan.dataset)
    if not too_new.any():
        return
    kinds = {label == "naive" for label in models}
    stand_ins = {is_naive: _recent_days(plan, too_new, is_naive) for is_naive in kinds}
    for label, model in models.items():
        stand_in = stand_ins[label == "naive"]
        _copy(stand_in, model, too_new)
        if label in updates:
            _copy(not_updated(stand_in, len(plan.experiment.updates)), updates[label], too_new[:, 0])


def _copy(source: ModelForecasts, model: ModelForecasts, where: np.ndarray) -> None:
    model.curves[where] = source.curves[where]
    model.fallback[where] = source.fallback[where]
    for name, values in source.extras.items():
        model.extras.setdefault(name, np.full(values.shape, np.nan))[where] = values[where]


def _recent_days(plan: Plan, too_new: np.ndarray, is_naive: bool) -> ModelForecasts:
    """The mean of the latest like day and the latest same weekday; for naive, the latter alone."""
    dataset = plan.dataset
    experiment = plan.experiment
    slots = dataset.curves.slots
    resting = dataset.calendar.weekend | dataset.calendar.holiday
    made = ModelForecasts(np.full((*too_new.shape, slots), np.nan), np.full(too_new.shape, TOO_NEW, object))
    rows = np.flatnonzero(too_new.any(axis=1))
    for row, h in np.ndindex(rows[-1] + 1, experiment.horizon):
        origin = dataset.origins[max(row - h, 0)]
        past = np.arange(origin.known // slots)
        if not past.size:
            continue
        alike = past[resting[past] == resting[row]]
        same_weekday = past[(row - past) % 7 == 0]
        days = [alike[-1] if alike.size else past[-1], *same_weekday[-1:]]
        if is_naive and same_weekday.size:
            days = days[-1:]
            made.fallback[row, h] = ""
        made.curves[row, h] = as_known(dataset, experiment, origin).load.values[days].mean(axis=0)
    if experiment.quantiles.levels:
        earliest = first_target(dataset) - MIN_HISTORY_DAYS + QUANTILE_DAYS + 2 * (experiment.horizon - 1)
        add_quantiles(dataset, experiment, made, rows[rows >= earliest])
    made.limit(*experiment.limits(plan.series))
    return made
