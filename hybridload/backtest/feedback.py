"""What is learned from past errors: the ensemble and every model's quantiles.

A day's result depends on a fixed window of errors that were known at its origin, and on nothing else.
So it is the same wherever the run began, and it needs no actual of its own.
"""

import time

import numpy as np

from hybridload.backtest.entrants import Entrant
from hybridload.backtest.plan import Plan, forecast_rows
from hybridload.backtest.table import Sheet
from hybridload.config import Experiment
from hybridload.data.dataset import Dataset
from hybridload.data.revisions import as_known
from hybridload.models.baselines.naive import latest_week

MIN_ERROR_DAYS = 10


def finish_sheets(
    plan: Plan, series: str, entrants: dict[str, Entrant], sheets: dict[str, Sheet], seconds: dict[str, float]
) -> dict[str, Sheet]:
    """To the sheets of the `entrants` that did not fail, add the ensembles, the limits and the quantiles."""
    dataset, tested, limits = plan.datasets[series], plan.tested[series], plan.experiment.limits(series)
    ours = [
        label for label, e in entrants.items() if not e.spec.outside and e.model not in ("operator", "oracle")
    ]
    for label in sheets.keys() & ours:
        sheets[label].limit(*limits)
    for label, entrant in entrants.items():
        if entrant.members:
            began, members = (
                time.perf_counter(),
                [sheets[name] for name in entrant.members if name in entrants],
            )
            rows = forecast_rows(label, plan.entrants, dataset, tested)
            sheets[label] = combine(dataset, entrant.experiment, members, rows)
            if failed := [name for name in entrant.members if name not in entrants]:
                sheets[label].fallback[rows] = f"without {', '.join(failed)}"
            seconds[label] += time.perf_counter() - began
    for label, entrant in entrants.items():
        if entrant.experiment.quantiles.levels:
            add_quantiles(dataset, plan.experiment, sheets[label], tested)
        if label in ours:
            sheets[label].limit(*limits)
    return {label: sheets[label] for label in entrants}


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
