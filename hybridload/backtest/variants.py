"""The models of a run: those asked for, once for each choice of settings, and the ensemble's members."""

import itertools
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hybridload.backtest.outside_forecasts import OutsideTables
from hybridload.backtest.timeline import is_known_ahead
from hybridload.config import Experiment, revise
from hybridload.config.field_types import spell_delay
from hybridload.config.loading import presets
from hybridload.config.prices import WITHOUT_PRICES
from hybridload.data.dataset import Dataset
from hybridload.data.series import LoadSeries
from hybridload.errors import InputError
from hybridload.models import registry
from hybridload.models.registry import ModelSpec

ENSEMBLE = "ensemble"
OPERATORS = ("operator", "operator_corrected")  # they join any run whose data has the operator's forecast


@dataclass(frozen=True)
class ModelVariant:
    """A model with one choice of settings."""

    model: str
    spec: ModelSpec
    experiment: Experiment
    members: tuple[str, ...] = ()  # an ensemble's, by label
    twin_of: str = ""  # the model that it repeats with observed weather, to tell what the forecast cost

    @property
    def is_published(self) -> bool:
        """Whether someone else made its forecasts, which are then scored as they are."""
        return self.spec.outside or self.model == "operator"

    @property
    def reads_weather(self) -> bool:
        return "{weather}" in self.spec.knows or bool(self.spec.own and set(self.spec.reads) - {"holiday"})

    @property
    def is_updated(self) -> bool:
        """Whether it forecasts the rest of the day at the experiment's `updates`."""
        return bool(self.experiment.updates) and self.spec.kind != "oracle" and not self.twin_of


def list_variants(experiment: Experiment, names: Sequence[str]) -> dict[str, ModelVariant]:
    """By label, each model once per combination of the grid's settings that it depends on."""
    _check_grid(experiment)
    experiment = experiment.model_copy(update={"weather_archive": None})  # settings travel with each block
    variants = _grid_variants(experiment, names)
    for label, variant in list(variants.items()):
        if variant.model == ENSEMBLE:
            members = _members(experiment, variant.experiment.ensemble.members)
            variants = variants | members | {label: replace(variant, members=tuple(members))}
    intraday = [label for label, variant in variants.items() if variant.spec.kind == "intraday"]
    obstacle = intraday_obstacle(experiment)
    if intraday and obstacle:
        # A preset's list may hold models that cannot run; a user's own list may not.
        lists = [each.models for each in (Experiment(), *presets())]
        if not any(tuple(names) in (each, (*each, experiment.incumbent)) for each in lists):
            raise InputError(
                f"{', '.join(intraday)} cannot run with {obstacle}: they need the load of the half day just "
                "before the one that they forecast. Leave them out with --models."
            )
        variants = without(variants, intraday)
    needing = [label for label, variant in variants.items() if "operator_forecast" in variant.spec.needs]
    if experiment.horizon > 1 and needing:
        raise InputError(
            f"{', '.join(needing)} cannot run with a horizon above 1: operator_forecast holds day-ahead "
            "forecasts."
        )
    return variants


def variants_that_can_run(
    experiment: Experiment, series: LoadSeries, rows: np.ndarray, tables: OutsideTables
) -> tuple[dict[str, ModelVariant], list[str]]:
    """The variants that have what they need on the test `rows`, and a note on each kind left out."""
    variants = list_variants(experiment, experiment.models)
    columns = _columns_offered(series.dataset, rows, experiment)
    if "operator_forecast" in columns and experiment.horizon == 1:
        variants = variants | list_variants(experiment, OPERATORS)
    notes = []
    intraday = [
        name for name in experiment.models if registry.resolve(name, experiment)[1].kind == "intraday"
    ]
    obstacle = intraday_obstacle(experiment)
    if intraday and obstacle:
        notes.append(f"Left out, as they cannot run with {obstacle}: {', '.join(intraday)}.")
    needed = dict.fromkeys(column for variant in variants.values() for column in variant.spec.needs)
    for column in (column for column in needed if column not in columns):
        kept = without(variants, [label for label, each in variants.items() if column in each.spec.needs])
        if left_out := [label for label in variants if label not in kept]:
            notes.append(f"Left out, as the data has no {column} for the test days: {', '.join(left_out)}.")
        variants = kept
    for label, variant in variants.items():
        if variant.model in tables and tables[variant.model].empty:
            notes.append(f"Left out, as its file has no rows for the series: {label}.")
            variants = without(variants, [label])
    if not variants:
        raise InputError(f"No model can run on {series.data_name}. {notes[-1]}")
    return variants, notes


def _columns_offered(dataset: Dataset, rows: np.ndarray, experiment: Experiment) -> set[str]:
    """The inputs that models can have for the test days."""
    offered = {}
    if dataset.operator is not None:
        offered["operator_forecast"] = dataset.curves.fold(dataset.operator)
    for name, variable in dataset.inputs.items():
        if is_known_ahead(variable, experiment) or (variable.kind.known == "past" and name != "temperature"):
            offered[name] = dataset.curves.values[name] if variable.issued is None else variable.issued[1]
    return {"holiday"} | {name for name, values in offered.items() if np.isfinite(values[rows]).any()}


def intraday_obstacle(experiment: Experiment) -> str:
    """The setting, if any, under which the half day before an origin is not known."""
    if experiment.issue_time:
        return f"issue_time {experiment.issue_time:%H:%M}"
    return f"load_delay {spell_delay(experiment.load_delay)}" if experiment.load_delay else ""


def observed_twins(variants: dict[str, ModelVariant]) -> dict[str, ModelVariant]:
    """A copy, with observed weather, of each model that reads weather."""
    reading = [label for label, variant in variants.items() if variant.reads_weather]
    names = {label: f"{label} (observed weather)" for label in reading}
    changes = {"weather": "observed-day", "weather_cost": False, "quantiles.levels": (), **WITHOUT_PRICES}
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


def _grid_variants(experiment: Experiment, names: Iterable[str]) -> dict[str, ModelVariant]:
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
    members = _grid_variants(experiment, names)
    for member in members.values():
        if member.model == ENSEMBLE:
            raise InputError("ensemble.members: the ensemble cannot be its own member.")
        if member.spec.kind != "day-ahead":
            raise InputError(
                f"ensemble.members: {member.model} sees load of the day that it forecasts. "
                "Only day-ahead models can be members."
            )
    return members
