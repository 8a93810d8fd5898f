"""A dataset as it stood at an origin, where `issued_at` says that its past came late or was revised."""

from dataclasses import fields, replace

import numpy as np

from hybridload.config import Experiment
from hybridload.data.cleaning import CleanLoad, clean_load
from hybridload.data.dataset import Dataset
from hybridload.data.input_variables import input_history, is_replayed
from hybridload.data.origins import Origin

_CLEAN = [field.name for field in fields(CleanLoad)]
# By name, a dataset's arrays from the first row that differs from their last version.
Patches = dict[str, tuple[int, np.ndarray]]


def revised_columns(dataset: Dataset, experiment: Experiment) -> list[str]:
    names = [
        "load",
        *(name for name, variable in dataset.inputs.items() if is_replayed(variable.kind, experiment)),
    ]
    return [name for name in names if name in dataset.curves.versions]


def as_known(dataset: Dataset, experiment: Experiment, origin: Origin) -> Dataset:
    """Up to the origin, load and inputs in the versions known then. Later rows are not to be read."""
    names = revised_columns(dataset, experiment)
    if not names:
        return dataset
    if (key := (origin, *names)) not in dataset.memo:
        dataset.memo[key] = _patches(dataset, experiment, origin, names)

    def patched(name: str, last: np.ndarray) -> np.ndarray:
        if name not in dataset.memo[key]:
            return last
        first, rows = dataset.memo[key][name]
        return np.concatenate([last[:first], rows, last[first + len(rows) :]])

    curves = dataset.curves
    load = dataset.load
    values = curves.values | {"load": patched("raw", curves.values["load"])}
    inputs = {
        name: replace(
            variable,
            values=patched(f"{name}.values", variable.values),
            measured=patched(f"{name}.measured", variable.measured),
        )
        for name, variable in dataset.inputs.items()
    }
    return replace(
        dataset,
        curves=replace(curves, values=values, conflicts=patched("conflicts", curves.conflicts)),
        load=CleanLoad(**{name: patched(name, getattr(load, name)) for name in _CLEAN}),
        inputs=inputs,
    )


def _patches(dataset: Dataset, experiment: Experiment, origin: Origin, names: list[str]) -> Patches:
    last = dataset.curves
    then = last.at(origin.instant, names)
    stop = min(origin.ended // last.slots + 1, len(last.days))
    pairs = {}
    if "load" in names:
        pairs = {
            "raw": (then.values["load"], last.values["load"]),
            "conflicts": (then.conflicts, last.conflicts),
        }
        since = min(_first_change(*pair, stop) for pair in pairs.values())
        load = clean_load(then, dataset.declared, dataset.load, range(since, stop))
        pairs |= {name: (getattr(load, name), getattr(dataset.load, name)) for name in _CLEAN}
    for variable in (dataset.inputs[name] for name in names if name != "load"):
        values, measured = input_history(
            variable.kind, then, experiment, dataset.origins, variable.issued, stop
        )
        pairs[f"{variable.kind.name}.values"] = values, variable.values
        pairs[f"{variable.kind.name}.measured"] = measured, variable.measured
    firsts = {name: _first_change(*pair, stop) for name, pair in pairs.items()}
    return {
        name: (first, pairs[name][0][first:stop].copy()) for name, first in firsts.items() if first < stop
    }


def _first_change(then: np.ndarray, last: np.ndarray, stop: int) -> int:
    then = then[:stop].reshape(stop, -1)
    last = last[:stop].reshape(stop, -1)
    differs = (then != last) & ((then == then) | (last == last))  # NaN equals NaN here
    return int(np.r_[differs.any(axis=1), True].argmax())
