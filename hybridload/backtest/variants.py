"""Who takes part in a run: the models asked for, their settings, and the ensemble's members."""

import itertools
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache

from hybridload.config import Experiment, load_experiment, revise
from hybridload.config.field_types import spell_delay
from hybridload.config.loading import PRESETS
from hybridload.errors import InputError
from hybridload.models import registry
from hybridload.models.registry import ModelSpec

ENSEMBLE = "ensemble"


@dataclass(frozen=True)
class ModelVariant:
    """A model with one choice of settings."""

    model: str
    spec: ModelSpec
    experiment: Experiment
    members: tuple[str, ...] = ()  # an ensemble's, by label
    twin_of: str = ""  # the model that it repeats with observed weather, to tell what the forecast cost


def list_variants(experiment: Experiment, names: Sequence[str]) -> dict[str, ModelVariant]:
    """By label, each model once per combination of the grid's settings that it depends on."""
    _check_grid(experiment)
    experiment = experiment.model_copy(update={"weather_archive": None})  # blocks carry their settings
    variants = _variants(experiment, names)
    for label, variant in list(variants.items()):
        if variant.model == ENSEMBLE:
            members = _members(experiment, variant.experiment.ensemble.members)
            variants = variants | members | {label: replace(variant, members=tuple(members))}
    intraday = [label for label, variant in variants.items() if variant.spec.kind == "intraday"]
    if intraday and (obstacle := intraday_obstacle(experiment)):
        if tuple(names) not in _presets_models():
            raise InputError(
                f"{', '.join(intraday)} cannot honour {obstacle}: they forecast each half day from the one "
                "just before it. Leave them out with --models."
            )
        variants = without(variants, intraday)
    if experiment.horizon > 1 and any("operator_forecast" in e.spec.needs for e in variants.values()):
        raise InputError("operator cannot honour a horizon above 1: its column holds day-ahead forecasts.")
    return variants


def intraday_obstacle(experiment: Experiment) -> str:
    """The setting, if any, under which the half day before an origin is not known."""
    if experiment.issue_time:
        return f"issue_time {experiment.issue_time:%H:%M}"
    return f"load_delay {spell_delay(experiment.load_delay)}" if experiment.load_delay else ""


@cache
def _presets_models() -> set[tuple[str, ...]]:
    """Lists of models that nobody named one by one."""
    return {Experiment().models, *(load_experiment(path).models for path in PRESETS.glob("*.yaml"))}


def observed_twins(variants: dict[str, ModelVariant]) -> dict[str, ModelVariant]:
    """A copy, with observed weather, of each model that reads weather."""
    reading = [label for label, e in variants.items() if "{weather}" in e.spec.knows or e.spec.own]
    names = {label: f"{label} (observed weather)" for label in reading}
    changes = {"weather": "day-ahead", "weather_cost": False, "quantiles.levels": ()}
    return {
        names[label]: replace(
            variants[label],
            experiment=revise(variants[label].experiment, changes),
            members=tuple(names.get(member, member) for member in variants[label].members),
            twin_of=label,
        )
        for label in reading
    }


def without(variants: dict[str, ModelVariant], labels: Collection[str]) -> dict[str, ModelVariant]:
    """Leave out `labels`, also as members, and any ensemble that then has none."""
    kept = {}
    for label, variant in variants.items():
        members = tuple(member for member in variant.members if member not in labels)
        if label not in labels and (members or not variant.members):
            kept[label] = replace(variant, members=members)
    return kept


def _check_grid(experiment: Experiment) -> None:
    specs = registry.known_models(experiment).values()
    for key in experiment.grid:
        if not any(spec.varies_with(key) for spec in specs):
            sections = sorted({name for spec in specs for name in (*spec.sections, spec.own) if name})
            raise InputError(f"grid: '{key}' is not refit_every or a key under {', '.join(sections)}.")


def _variants(experiment: Experiment, names: Iterable[str]) -> dict[str, ModelVariant]:
    variants = {}
    for model, spec in (registry.resolve(name, experiment) for name in names):
        # An ensemble fits nothing itself: it has every variant of its members.
        keys = [k for k in experiment.grid if spec.varies_with(k) and (model, k) != (ENSEMBLE, "refit_every")]
        for values in itertools.product(*(experiment.grid[key] for key in keys)):
            chosen = dict(zip(keys, values, strict=True))
            label = " ".join([model, *(f"{key.split('.')[-1]}={value}" for key, value in chosen.items())])
            variants[label] = ModelVariant(
                model, spec, revise(experiment, chosen, "grid") if keys else experiment
            )
    return variants


def _members(experiment: Experiment, names: Iterable[str]) -> dict[str, ModelVariant]:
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
