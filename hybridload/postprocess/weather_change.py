"""How far the load should move because the weather is now known better than it was a day ahead.

A small regression tells how the load follows each input. It learns from the changes between each ordinary day
and the same weekday a week before, so that it needs no calendar.
"""

from collections.abc import Mapping

import numpy as np
from scipy.signal import lfilter

from hybridload.config import Experiment
from hybridload.data.dataset import Dataset
from hybridload.data.known_at_origin import as_known
from hybridload.models.cadence import BLOCK_DAYS, day_number
from hybridload.postprocess.error_size import blur

HISTORY_DAYS = 365
LEAST_DAYS = 14  # of changes to learn from
KNOTS = (0.2, 0.5, 0.8)  # quantiles of temperature, at which the load's slope may change
INERTIA_HOURS = 12  # buildings follow the temperature slowly too
POOLED_HOURS = 1.5  # a slot's fit learns from its neighbours within about this many
RIDGE_DAYS = 2.0  # of evidence that an input has no effect


def weather_changes(dataset: Dataset, experiment: Experiment, rows: np.ndarray) -> np.ndarray:
    """(rows, updates, S): the load under the inputs known at each update, less that a day ahead."""
    changes = np.zeros((len(rows), len(experiment.updates), dataset.curves.slots))
    revised = {name: each for name, each in dataset.inputs.items() if each.at_updates is not None}
    if not revised:
        return changes
    refits = np.maximum(rows - day_number(dataset.curves.days[rows]) % BLOCK_DAYS, 0)
    for refit in np.unique(refits):
        response = _LoadResponse(dataset, experiment, int(refit), list(revised))
        days = rows[refits == refit]
        day_ahead = {}
        newest = {}
        for name, variable in revised.items():
            assert variable.expected is not None and variable.at_updates is not None
            day_ahead[name] = variable.expected[1, days]
            newest[name] = variable.at_updates[:, days]
        changes[refits == refit] = response.change(day_ahead, newest).swapaxes(0, 1)
    return changes


class _LoadResponse:
    """The load's response to the inputs `names`, as the origin of row `refit` could learn it."""

    def __init__(self, dataset: Dataset, experiment: Experiment, refit: int, names: list[str]) -> None:
        origin = dataset.origins[refit]
        known = as_known(dataset, experiment, origin)
        stop = max(origin.known // dataset.curves.slots, 0)
        rows = slice(max(stop - HISTORY_DAYS, 0), stop)
        history = {name: known.inputs[name].values[rows] for name in names}
        is_sound = np.all([dataset.calendar.plain[rows], *(known.inputs[n].measured[rows] for n in names)], 0)
        load = np.where(is_sound[:, None], known.actual()[rows], np.nan)
        change = load[7:] - load[:-7]
        self._slopes = None  # (S, terms)
        if np.isfinite(change).any(axis=1).sum() < LEAST_DAYS:
            return
        self._knots = np.quantile(history["temperature"], KNOTS) if "temperature" in history else np.empty(0)
        terms = self._terms(history, carried_over=True)
        self._slopes = _ridge_by_slot(terms[7:] - terms[:-7], change)

    def change(self, before: Mapping[str, np.ndarray], after: Mapping[str, np.ndarray]) -> np.ndarray:
        """(updates, days, S), from inputs (days, S) `before` to (updates, days, S) `after`. Gaps add none."""
        if self._slopes is None:
            return np.zeros(next(iter(after.values())).shape)
        difference = np.nan_to_num(self._terms(after, False) - self._terms(before, False))
        return np.einsum("udst,st->uds", difference, self._slopes)

    def _terms(self, inputs: Mapping[str, np.ndarray], carried_over: bool) -> np.ndarray:
        """(..., S, terms). The felt temperature is `carried_over` from day to day, or starts with each."""
        terms = list(inputs.values())
        if "temperature" in inputs:
            temperature = inputs["temperature"]
            bends = [np.maximum(temperature, knot) for knot in self._knots]
            terms += bends
            terms += [_felt(each, carried_over) for each in (temperature, *bends)]
        return np.stack(terms, axis=-1)


def _felt(values: np.ndarray, carried_over: bool) -> np.ndarray:
    """`values` (..., S), smoothed along time. From a start at zero, only differences of it mean anything."""
    keep = np.exp(-24 / values.shape[-1] / INERTIA_HOURS)
    if not carried_over:
        return lfilter([1 - keep], [1, -keep], values)
    start = values.flat[0]
    return start + lfilter([1 - keep], [1, -keep], values.ravel() - start).reshape(values.shape)


def _ridge_by_slot(terms: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Slopes (S, terms) of `target` (days, S), which is NaN where unknown, on `terms` (days, S, terms)."""
    days, slots, count = terms.shape
    known = np.isfinite(target)
    by_slot = (terms * known[..., None]).transpose(1, 2, 0)
    around = blur(slots, POOLED_HOURS).T
    squares = np.tensordot(around, by_slot @ by_slot.swapaxes(1, 2), 1)
    products = np.tensordot(around, by_slot @ np.where(known, target, 0).T[..., None], 1)
    a_day = np.einsum("sii->i", squares) / (slots * days) + 1e-12
    return np.linalg.solve(squares + RIDGE_DAYS * a_day * np.eye(count), products)[..., 0]
