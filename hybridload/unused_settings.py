"""Notes on the keys that a user set, and that could have no effect on the run.

Every key is either used or named here. tests/test_used_or_named.py tries each key of the schema.
"""

from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any

from hybridload.backtest.variants import ModelVariant
from hybridload.config import Experiment
from hybridload.config.custom import REGRESSOR_DAYS
from hybridload.config.loading import presets
from hybridload.config.section import Section
from hybridload.inputs import weather_of
from hybridload.models.own.custom import takes_a_view
from hybridload.models.registry import MODELS
from hybridload.runs.description import RunDescription
from hybridload.runs.run import Run
from hybridload.scores.published import paper_applies
from hybridload.scores.ranking import METRICS

_TEST_DAYS = ("start", "end", "last_days", "years")
_READ_THE_SUN = ("adaptive", "GP", "GBM", "pooled")
_FIT_NOTHING = ("naive", "operator", "ensemble")
_CHOOSE_A_DIMENSION = ("vote_grid", "eigenvalues", "min_dimension", "max_dimension")

Reasons = Iterator[tuple[str, str]]  # a key or a section, and why it has no effect


def unused_settings(
    experiment: Experiment,
    variants: dict[str, ModelVariant],
    run: RunDescription,
    is_forecast: bool,
    is_scheduled: bool,
) -> list[str]:
    """A note for each reason. A schedule runs both flows from one file, so each may skip the other's keys."""
    reasons = [
        *_of_data(experiment, run),
        *_of_models(experiment, variants, run),
        *_of_views(experiment, run),
    ]
    if not is_scheduled:
        reasons += _of_other_commands(is_forecast)
    if is_forecast and not is_scheduled:
        reasons += _of_scores(experiment, variants)
    if not is_forecast:
        reasons += _of_test_days(experiment)
    given = _given_keys(experiment)
    by_reason: dict[str, list[str]] = {}
    for unused, reason in reasons:
        keys = [key for key in given if f"{key}.".startswith(f"{unused}.")]
        given = [key for key in given if key not in keys]
        if keys and unused.startswith("custom."):
            keys = [unused]  # and not each of that model's keys
        by_reason.setdefault(reason, []).extend(keys)
    if experiment.paper_figures and (is_forecast or not paper_applies(run)):
        by_reason["this run is not a backtest of France in 2009"] = ["paper_figures"]
    return [f"Not used, as {reason}: {', '.join(keys)}." for reason, keys in by_reason.items() if keys]


def ranking_notes(run: Run) -> list[str]:
    """What the experiment asked to rank by, or on, and could not have."""
    settings = run.description.settings
    if not (settings.rank_by or settings.rank_days) or run.daily.empty:
        return []
    ranking = run.ranking
    notes = []
    if settings.rank_by and settings.rank_by != ranking.metric:
        reason = METRICS[settings.rank_by].undefined_when
        notes.append(f"Not used, as {reason}: rank_by. Models are ranked by {METRICS[ranking.metric].title}.")
    if settings.rank_days and settings.rank_days != ranking.subset:
        notes.append(
            "Not used, as under half of the days are regular: rank_days. Models are ranked on all days."
        )
    return notes


def _of_data(experiment: Experiment, run: RunDescription) -> Reasons:
    if experiment.data or not run.data.simulated:
        yield "simulation", "there is data"
    if experiment.weather != "forecast":
        yield "simulation.issues_a_day", "weather is not 'forecast'"
        yield "correct_weather", "weather is not 'forecast'"
    if not any(weather_of(column) for column in run.data.columns):
        yield "weather", "the data has no weather"
    if run.data.timezone is None:
        yield "longitude", "the data has no time zone"
    if experiment.calendar.segments and experiment.latitude is not None:
        yield "calendar.hemisphere", "calendar.segments and latitude are set"
    series = {*run.data.series, *run.failed_series}
    for key in ("floor", "cap"):
        limits = getattr(experiment, key)
        for name in limits.keys() - series if isinstance(limits, dict) else ():
            yield f"{key}.{name}", "the run has no series of that name"


def _of_models(experiment: Experiment, variants: dict[str, ModelVariant], run: RunDescription) -> Reasons:
    ran = {variant.model: variant.spec for variant in variants.values()}
    ran |= {each.model: MODELS[each.model] for each in run.models.values() if each.model in MODELS}
    no_reader = "none of the models that ran reads them"
    read = {section for spec in ran.values() for section in spec.sections}
    for section in sorted({section for spec in MODELS.values() for section in spec.sections} - read):
        yield section, no_reader
    for key in experiment.grid:
        if not any(spec.varies_with(key) for spec in ran.values()):
            yield f"grid.{key}", no_reader
    for name, settings in experiment.custom.items():
        if name not in ran:
            yield f"custom.{name}", "they are not among the models"
        elif settings.folder and not settings.folder.is_dir():
            yield f"custom.{name}.folder", "there is no such folder"
    if not any(name in _READ_THE_SUN or spec.own for name, spec in ran.items()):
        yield "latitude", no_reader
        yield "longitude", no_reader
    if all(name in _FIT_NOTHING or spec.outside for name, spec in ran.items()):
        yield "refit_every", no_reader
    if not any(spec.reads for spec in ran.values()):
        yield "weather", no_reader
        yield "correct_weather", no_reader
    if not (experiment.quantiles.levels or experiment.prices or experiment.updates):
        yield "quantiles", "quantiles.levels is empty"
    if isinstance(experiment.hybrid.dimension, int) and "hybrid.dimension" not in experiment.grid:
        for key in _CHOOSE_A_DIMENSION:
            yield f"hybrid.{key}", "hybrid.dimension is fixed"


def _of_views(experiment: Experiment, run: RunDescription) -> Reasons:
    ran = {each.model for label, each in run.models.items() if label not in run.failures}
    for name, settings in experiment.custom.items():
        keys = [f"grid.custom.{name}.{key}" for key in ("train_days", "per_slot")]
        keys = [key for key in keys if key.removeprefix("grid.") in experiment.grid]
        if settings.train_days not in (None, REGRESSOR_DAYS):  # version 0.1 stored that with every model
            keys.append(f"custom.{name}.train_days")
        if not settings.per_slot:
            keys.append(f"custom.{name}.per_slot")
        if keys and name in ran and takes_a_view(name, settings):
            for key in keys:
                yield key, "a model with fit(view) chooses its own training days and how to fit them"


def _of_other_commands(is_forecast: bool) -> Reasons:
    for key in Experiment().schedule.model_dump():
        if not (is_forecast and key in ("acknowledged", "forecast_weather")):
            yield f"schedule.{key}", "only `serve` and `benchmark` read them"
    if not is_forecast:
        yield "deliver", "only forecasts are delivered"
    for key in _TEST_DAYS if is_forecast else ():
        yield key, "a forecast has no test days"


def _of_scores(experiment: Experiment, variants: dict[str, ModelVariant]) -> Reasons:
    for key in ("rank_by", "rank_days", "prices.currency"):
        yield key, "a forecast is not scored"
    if experiment.incumbent not in variants:  # a champion is its own incumbent, by no choice of the user's
        yield "incumbent", "a forecast is not scored"


def _of_test_days(experiment: Experiment) -> Reasons:
    if experiment.start or experiment.years:
        yield "last_days", "start or years is set"


def _given_keys(experiment: Experiment) -> list[str]:
    """The dotted keys whose values are neither the default nor a preset's, and so are the user's own."""
    usual = _usual_values()
    return [key for key, value in _flat(experiment) if value not in usual.get(key, ())]


@cache
def _usual_values() -> dict[str, list[Any]]:
    values: dict[str, list[Any]] = {}
    for experiment in (Experiment(), *presets()):
        for key, value in _flat(experiment):
            values.setdefault(key, []).append(value)
    return values


def _flat(section: Iterable[tuple[str, Any]], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each dotted key with its value. The entries of a mapping, such as `cap`, count as keys."""
    for key, value in section:
        if isinstance(value, Section):
            yield from _flat(value, f"{prefix}{key}.")
        elif isinstance(value, dict):
            yield from _flat(value.items(), f"{prefix}{key}.")
        else:
            yield prefix + key, value
