"""What is learned from past errors: the ensemble and every model's quantiles.

A day's result depends on a fixed window of errors that were known at its origin, and on nothing else.
So it is the same wherever the run began, and it needs no actual of its own.
"""

import numpy as np

from hybridload.backtest.table import Sheet
from hybridload.config import Experiment
from hybridload.data.dataset import Dataset
from hybridload.data.revisions import as_known
from hybridload.models.baselines.naive import latest_week

MIN_ERROR_DAYS = 10


def combine(dataset: Dataset, experiment: Experiment, members: list[Sheet], rows: np.ndarray) -> Sheet:
    """The ensemble's forecasts of `rows`. The first ensemble to use a member leaves its weights on it."""
    from hybridload.backtest.weights import weights

    shape = members[0].curves.shape
    curves, shares = np.full(shape, np.nan), np.full((*shape, len(members)), np.nan)
    fallback = np.full(shape[:2], "", object)
    for h in range(experiment.horizon):
        forecasts = np.stack([member.curves[:, h] for member in members], axis=-1)  # (days, S, M)
        for row in rows:
            past, actual = _window(dataset, experiment, row - h, experiment.ensemble.window_days)
            errors, present = actual[..., None] - forecasts[past], np.isfinite(forecasts[row])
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

    settings, slots = experiment.quantiles, dataset.curves.slots
    levels = np.array(settings.levels)
    quantiles = np.full((len(levels), *sheet.curves.shape), np.nan)
    for row in rows:
        for h in range(experiment.horizon):
            past, actual = _window(dataset, experiment, row - h, settings.window_days)
            errors = actual - sheet.curves[past, h]
            if np.isfinite(errors).any(axis=1).sum() < MIN_ERROR_DAYS:
                # Too new to have a record of its own, a model borrows the naive forecast's.
                cells = past[:, None] * slots + np.arange(slots)
                earlier = latest_week(cells, dataset.origins.known[np.maximum(past[:, None] - h, 0)], slots)
                load = as_known(dataset, experiment, dataset.origins[row - h]).load.values.ravel()
                errors = np.where(earlier >= 0, load[cells] - load[np.maximum(earlier, 0)], np.nan)
            plain = dataset.calendar.plain[np.append(past, row)]
            spread = error_quantiles(errors, plain, row - past[-1], levels)
            quantiles[:, row, h] = sheet.curves[row, h] + spread
    for level, values in zip(levels, quantiles, strict=True):
        sheet.extras[f"q{round(100 * level):02d}"] = values


def _window(
    dataset: Dataset, experiment: Experiment, target: int, days: int
) -> tuple[np.ndarray, np.ndarray]:
    """The rows of the last whole `days` at the origin of `target`, and their true load as known then."""
    origin = dataset.origins[target]
    complete, known = origin.known // dataset.curves.slots, as_known(dataset, experiment, origin)
    rows = np.arange(max(complete - days, 0), complete)
    return rows, np.where(known.load.faults[rows] == 0, known.curves.values["load"][rows], np.nan)
