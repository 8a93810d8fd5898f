"""Who takes part in a run: the models asked for, their settings, and the ensemble's members."""

import itertools
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace

from hybridload.config import Experiment, revise
from hybridload.errors import InputError
from hybridload.models import registry
from hybridload.models.registry import Spec

ENSEMBLE = "ensemble"


@dataclass(frozen=True)
class Entrant:
    """A model with one choice of settings."""

    model: str
    spec: Spec
    experiment: Experiment
    members: tuple[str, ...] = ()  # an ensemble's, by label


def list_entrants(experiment: Experiment, names: Iterable[str]) -> dict[str, Entrant]:
    """By label, each model once per combination of the grid's settings that it depends on."""
    _check_grid(experiment)
    entrants = _variants(experiment, names)
    for label, entrant in list(entrants.items()):
        if entrant.model == ENSEMBLE:
            members = _members(experiment, entrant.experiment.ensemble.members)
            entrants = entrants | members | {label: replace(entrant, members=tuple(members))}
    intraday = [label for label, entrant in entrants.items() if entrant.spec.kind == "intraday"]
    if intraday and experiment.issue_time:
        raise InputError(
            f"{', '.join(intraday)} cannot honour issue_time {experiment.issue_time:%H:%M}: they forecast "
            "each half day from the one just before it. Leave them out with --models."
        )
    if experiment.horizon > 1 and any("operator_forecast" in e.spec.needs for e in entrants.values()):
        raise InputError("operator cannot honour a horizon above 1: its column holds day-ahead forecasts.")
    return entrants


def without(entrants: dict[str, Entrant], labels: Collection[str]) -> dict[str, Entrant]:
    """Leave out `labels`, also as members, and any ensemble that then has none."""
    kept = {}
    for label, entrant in entrants.items():
        members = tuple(member for member in entrant.members if member not in labels)
        if label not in labels and (members or not entrant.members):
            kept[label] = replace(entrant, members=members)
    return kept


def _check_grid(experiment: Experiment) -> None:
    specs = registry.known_models(experiment).values()
    for key in experiment.grid:
        if not any(spec.varies_with(key) for spec in specs):
            sections = sorted({name for spec in specs for name in (*spec.sections, spec.own) if name})
            raise InputError(f"grid: '{key}' is not refit_every or a key under {', '.join(sections)}.")


def _variants(experiment: Experiment, names: Iterable[str]) -> dict[str, Entrant]:
    entrants = {}
    for model, spec in (registry.resolve(name, experiment) for name in names):
        # An ensemble fits nothing itself: it has every variant of its members.
        keys = [k for k in experiment.grid if spec.varies_with(k) and (model, k) != (ENSEMBLE, "refit_every")]
        for values in itertools.product(*(experiment.grid[key] for key in keys)):
            chosen = dict(zip(keys, values, strict=True))
            label = " ".join([model, *(f"{key.split('.')[-1]}={value}" for key, value in chosen.items())])
            entrants[label] = Entrant(model, spec, revise(experiment, chosen, "grid") if keys else experiment)
    return entrants


def _members(experiment: Experiment, names: Iterable[str]) -> dict[str, Entrant]:
    members = _variants(experiment, names)
    for member in members.values():
        if member.model == ENSEMBLE:
            raise InputError("ensemble.members: the ensemble cannot be its own member.")
        if member.spec.kind != "day-ahead":
            raise InputError(
                f"ensemble.members: {member.model} sees load of the day that it forecasts. "
                "Only day-ahead models can be members."
            )
    return members
