"""Forecasts for a series that is too new for the models: its latest like day and its latest week."""

import numpy as np

from hybridload.backtest.blocks import MIN_HISTORY_DAYS, first_target
from hybridload.config import Experiment
from hybridload.data.dataset import Dataset
from hybridload.data.revisions import as_known
from hybridload.postprocess.model_forecasts import ModelForecasts
from hybridload.postprocess.quantiles import add_quantiles

TOO_NEW = "too new: recent days"
QUANTILE_DAYS = 14  # of load, before there are errors enough for quantiles


def fill_first_days(
    dataset: Dataset,
    experiment: Experiment,
    tested: np.ndarray,
    sheets: dict[str, ModelForecasts],
    series: str,
) -> None:
    """Give the sheets a forecast wherever the origin precedes the models' first. Naive stays last week."""
    first, horizon = first_target(dataset), experiment.horizon
    young = np.zeros((tested[-1] + 1, horizon), bool)
    young[tested] = tested[:, None] - np.arange(horizon) < first
    if not young.any():
        return
    made = {weekly: _sheet(dataset, experiment, young, weekly) for weekly in {k == "naive" for k in sheets}}
    for label, sheet in sheets.items():
        own = made[label == "naive"]
        own.limit(*experiment.limits(series))
        sheet.curves[young], sheet.fallback[young] = own.curves[young], own.fallback[young]
        for name, values in own.extras.items():
            sheet.extras.setdefault(name, np.full(values.shape, np.nan))[young] = values[young]


def _sheet(dataset: Dataset, experiment: Experiment, young: np.ndarray, weekly: bool) -> ModelForecasts:
    slots, calendar = dataset.curves.slots, dataset.calendar
    resting = calendar.weekend | calendar.holiday
    sheet = ModelForecasts(np.full((*young.shape, slots), np.nan), np.full(young.shape, TOO_NEW, object))
    rows = np.flatnonzero(young.any(axis=1))
    for row, h in np.ndindex(rows[-1] + 1, experiment.horizon):
        origin = dataset.origins[max(row - h, 0)]
        past = np.arange(origin.known // slots)
        if not past.size:
            continue
        alike, same_weekday = past[resting[past] == resting[row]], past[(row - past) % 7 == 0]
        days = [alike[-1] if alike.size else past[-1], *same_weekday[-1:]]
        if weekly and same_weekday.size:
            days, sheet.fallback[row, h] = days[-1:], ""
        sheet.curves[row, h] = as_known(dataset, experiment, origin).load.values[days].mean(axis=0)
    if experiment.quantiles.levels:
        earliest = first_target(dataset) - MIN_HISTORY_DAYS + QUANTILE_DAYS + 2 * (experiment.horizon - 1)
        add_quantiles(dataset, experiment, sheet, rows[rows >= earliest])
    return sheet
