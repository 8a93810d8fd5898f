"""What is learned from past errors: the ensemble and every model's quantiles.

A day's result depends on a fixed window of errors that were known at its origin, and on nothing else.
So it is the same wherever the run began, and it needs no actual of its own.
"""

import time
from collections.abc import Sequence

import numpy as np

from hybridload.backtest.entrants import Entrant
from hybridload.backtest.plan import Plan
from hybridload.backtest.signs import disagreement, weather_signs
from hybridload.backtest.table import Sheet
from hybridload.config import Experiment
from hybridload.data.dataset import Dataset
from hybridload.data.revisions import as_known

MIN_ERROR_DAYS = 5
HINDSIGHT = 1.03  # a mix looks this much better on the days that chose it than it will prove
NARROWEST = 1e-4  # of the load: no interval is that of a smaller error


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
            sheets[label] = combine(dataset, entrant.experiment, members, tested)
            if failed := [name for name in entrant.members if name not in entrants]:
                sheets[label].fallback[tested] = f"without {', '.join(failed)}"
            seconds[label] += time.perf_counter() - began
    for label, entrant in entrants.items():
        if entrant.experiment.quantiles.levels:
            members = [sheets[name] for name in entrant.members if name in entrants]
            add_quantiles(dataset, plan.experiment, sheets[label], tested, members)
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
    return Sheet(curves, fallback, shares=shares)


def add_quantiles(
    dataset: Dataset, experiment: Experiment, sheet: Sheet, rows: np.ndarray, members: Sequence[Sheet] = ()
) -> None:
    """Give the sheet a column per level for `rows`. An ensemble's errors are those of its present mix."""
    from hybridload.backtest.conformal import error_quantiles

    levels = np.array(experiment.quantiles.levels)
    quantiles = np.full((len(levels), *sheet.curves.shape), np.nan)
    for h in range(experiment.horizon):
        if (key := ("signs", experiment.weather, h)) not in dataset.memo:
            dataset.memo[key] = weather_signs(dataset, experiment, h)
        mixed = np.stack([member.curves[:, h] for member in members], axis=-1) if members else None
        for row in rows:
            past, actual = _window(dataset, experiment, row - h, experiment.quantiles.window_days)
            days, signs = np.append(past, row), dataset.memo[key][np.append(past, row)]
            errors = actual - sheet.curves[past, h]
            if mixed is not None and sheet.shares is not None:
                forecasts, shares = mixed[days], sheet.shares[row, h]
                errors = HINDSIGHT * (actual - np.where(shares > 0, forecasts[:-1] * shares, 0).sum(axis=2))
                signs = np.dstack([signs, disagreement(forecasts, shares)])
            known = as_known(dataset, experiment, dataset.origins[row - h])
            if np.isfinite(errors).any(axis=1).sum() < MIN_ERROR_DAYS:
                # With no record of its own, when new or after a gap, a model borrows the naive forecast's.
                days, errors = _naive_errors(known, past[-1] + 1, experiment.quantiles.window_days)
                days, signs = np.append(days, row), None
            load = known.load.values[: past[-1] + 1]
            least = NARROWEST * (np.abs(load[past]).mean() or 1.0)
            spread = error_quantiles(
                errors, dataset.calendar.plain[days], row - past[-1], levels, signs, least
            )
            made = sheet.curves[row, h] + spread
            if made.min() < 0 <= load.min() and experiment.guard:
                made = np.maximum(made, least * levels[:, None])
            quantiles[:, row, h] = made
    for level, values in zip(levels, quantiles, strict=True):
        sheet.extras[f"q{round(100 * level):02d}"] = values


def _naive_errors(dataset: Dataset, stop: int, days: int) -> tuple[np.ndarray, np.ndarray]:
    """The last `days` rows before `stop` with true load in them and a week earlier, and its change."""
    actual = dataset.actual()[:stop]
    change = actual[7:] - actual[:-7]
    rows = np.flatnonzero(np.isfinite(change).any(axis=1))[-days:]
    return rows + 7, change[rows]


def _window(
    dataset: Dataset, experiment: Experiment, target: int, days: int
) -> tuple[np.ndarray, np.ndarray]:
    """The rows of the last whole `days` at the origin of `target`, and their true load as known then."""
    origin = dataset.origins[target]
    complete, known = origin.known // dataset.curves.slots, as_known(dataset, experiment, origin)
    rows = np.arange(max(complete - days, 0), complete)
    return rows, np.where(known.load.faults[rows] == 0, known.curves.values["load"][rows], np.nan)
