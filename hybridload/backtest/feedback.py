"""What is learned from past errors: the ensemble and every model's quantiles.

A day's result depends on a fixed window of errors that were known at its origin, and on nothing else.
So it is the same wherever the run began, and it needs no actual of its own.
"""

import numpy as np

from hybridload.backtest.table import Sheet
from hybridload.backtest.timeline import known_values
from hybridload.config import Experiment
from hybridload.data.dataset import Dataset
from hybridload.models.baselines.naive import latest_week

MIN_ERROR_DAYS = 10


def combine(dataset: Dataset, experiment: Experiment, members: list[Sheet], rows: np.ndarray) -> Sheet:
    """The ensemble's forecasts of `rows`. The first ensemble to use a member leaves its weights on it."""
    from hybridload.backtest.weights import weights

    actual = dataset.actual()
    shape = members[0].curves.shape
    curves, shares = np.full(shape, np.nan), np.full((*shape, len(members)), np.nan)
    fallback = np.full(shape[:2], "", object)
    for h in range(experiment.horizon):
        forecasts = np.stack([member.curves[:, h] for member in members], axis=-1)  # (days, S, M)
        for row in rows:
            past = _window(dataset, experiment, row - h, experiment.ensemble.window_days)
            errors, present = actual[past, :, None] - forecasts[past], np.isfinite(forecasts[row])
            shares[row, h] = np.where(present.any(axis=1)[:, None], weights(errors, present), np.nan)
            curves[row, h] = (shares[row, h] * np.nan_to_num(forecasts[row])).sum(axis=1)
            if not np.isfinite(errors).any():
                fallback[row, h] = "equal weights"
    for index, member in enumerate(members):
        member.extras.setdefault("weight", shares[..., index])
    return Sheet(curves, fallback)


def add_quantiles(dataset: Dataset, experiment: Experiment, sheet: Sheet, rows: np.ndarray) -> None:
    """Give the sheet a column per level for `rows`."""
    from hybridload.backtest.conformal import error_quantiles

    settings, actual, slots = experiment.quantiles, dataset.actual(), dataset.curves.slots
    levels = np.array(settings.levels)
    quantiles = np.full((len(levels), *sheet.curves.shape), np.nan)
    for row in rows:
        for h in range(experiment.horizon):
            past = _window(dataset, experiment, row - h, settings.window_days)
            errors = actual[past] - sheet.curves[past, h]
            if np.isfinite(errors).any(axis=1).sum() < MIN_ERROR_DAYS:
                # Too new to have a record of its own, a model borrows the naive forecast's.
                cells = past[:, None] * slots + np.arange(slots)
                earlier = latest_week(cells, known_values(experiment, past[:, None] - h, slots), slots)
                load = dataset.load.values.ravel()
                errors = np.where(earlier >= 0, load[cells] - load[np.maximum(earlier, 0)], np.nan)
            plain = dataset.calendar.plain[np.append(past, row)]
            spread = error_quantiles(errors, plain, row - past[-1], levels)
            quantiles[:, row, h] = sheet.curves[row, h] + spread
    for level, values in zip(levels, quantiles, strict=True):
        sheet.extras[f"q{round(100 * level):02d}"] = values


def _window(dataset: Dataset, experiment: Experiment, origin: int, days: int) -> np.ndarray:
    """The rows of the last whole `days` known when row `origin` was the first to be forecast."""
    complete = known_values(experiment, origin, dataset.curves.slots) // dataset.curves.slots
    return np.arange(max(complete - days, 0), complete)
