"""The models by name: what each needs, what it knows, and where its code is."""

import pkgutil
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from hybridload.config import Experiment
from hybridload.config.custom import CustomModel
from hybridload.config.field_types import spell_delay
from hybridload.errors import InputError, suggestion
from hybridload.models.own import carried_code, custom, trained, user_code
from hybridload.models.protocol import EVERY_INPUT, Model

Kind = Literal["day-ahead", "intraday", "oracle"]


@dataclass(frozen=True)
class ModelSpec:
    code: str  # `module:callable`, called with the experiment; imported only when the model runs
    knows: str  # "{load}" and "{weather}" are filled in from the experiment
    sections: tuple[str, ...] = ()  # the parts of the experiment that its forecasts depend on
    needs: tuple[str, ...] = ()  # columns that it cannot do without
    kind: Kind = "day-ahead"
    reads: tuple[str, ...] = ("temperature", "cloud_cover")  # columns beside load that its view holds
    own: str = ""  # a user's model: the dotted key of its settings
    outside: bool = False  # its forecasts were made elsewhere and are read from a file
    knows_holidays: bool = False  # a built-in model that tells one holiday from another

    @property
    def blind_to_holidays(self) -> bool:
        """Whether it takes all holidays for one kind. Of a user's model, that is not known."""
        return not (self.knows_holidays or self.own or self.outside)

    def varies_with(self, key: str) -> bool:
        """Whether the dotted setting `key` can change its forecasts."""
        if self.outside:
            return False
        own = bool(self.own) and key.startswith(f"{self.own}.")
        return own or key == "refit_every" or key.split(".")[0] in self.sections


_HYBRID = ("trend", "hybrid")
_TREND = "{load}; weekly means of {weather}"
_CURVE = "{load}; {weather}"
_MORNING = "; the morning's load, for the afternoon"
_T = ("temperature",)
_ALL = (EVERY_INPUT,)
_OPERATOR = ("operator_forecast",)

MODELS: dict[str, ModelSpec] = {
    "H1": ModelSpec("hybridload.models.paper.hybrid:H1", _TREND, _HYBRID),
    "H2": ModelSpec("hybridload.models.paper.hybrid:H2", _CURVE, _HYBRID, _T),
    "H3": ModelSpec("hybridload.models.paper.hybrid:H3", _TREND + _MORNING, _HYBRID, kind="intraday"),
    "H4": ModelSpec("hybridload.models.paper.hybrid:H4", _CURVE + _MORNING, _HYBRID, _T, kind="intraday"),
    "oracle": ModelSpec("hybridload.models.paper.hybrid:Oracle", "the answer itself", _HYBRID, kind="oracle"),
    "base": ModelSpec("hybridload.models.paper.hybrid:Base", _TREND, _HYBRID),
    "SARIMA": ModelSpec("hybridload.models.baselines.sarima:Sarima", "{load}", ("sarima",), reads=()),
    "GSARIMA": ModelSpec("hybridload.models.baselines.gsarima:Gsarima", _TREND, ("trend", "sarima")),
    "EST": ModelSpec("hybridload.models.baselines.smoothing:Smoothing", "{load}", reads=()),
    "H5": ModelSpec("hybridload.models.paper.h5:H5", _CURVE, ("trend",), reads=_ALL),
    "adaptive": ModelSpec(
        "hybridload.models.learned.adaptive:Adaptive", _CURVE, ("adaptive",), reads=_ALL, knows_holidays=True
    ),
    "GP": ModelSpec(
        "hybridload.models.learned.gp:GaussianProcess", _CURVE, ("gp",), reads=_ALL, knows_holidays=True
    ),
    "GBM": ModelSpec(
        "hybridload.models.learned.gbm:Gbm", _CURVE, ("adaptive", "gbm"), reads=_ALL, knows_holidays=True
    ),
    "pooled": ModelSpec("hybridload.models.learned.pooled:Pooled", _CURVE, ("pooled",), reads=_ALL),
    # It has no blocks of its own: it is made from the other models' forecasts.
    "ensemble": ModelSpec("", _CURVE + "; its members' past errors", ("ensemble",)),
    "naive": ModelSpec("hybridload.models.baselines.naive:Naive", "the load a week earlier", reads=()),
    "operator": ModelSpec(
        "hybridload.models.baselines.operator:Operator",
        "what the operator knew",
        (),
        _OPERATOR,
        reads=_OPERATOR,
        knows_holidays=True,
    ),
    "operator_corrected": ModelSpec(
        "hybridload.models.baselines.operator:CorrectedOperator",
        "what the operator knew; its recent errors",
        ("operator",),
        _OPERATOR,
        reads=_OPERATOR,
        knows_holidays=True,
    ),
}


def known_models(experiment: Experiment) -> dict[str, ModelSpec]:
    """The built-in models and the experiment's own."""
    built_in = {name.casefold() for name in MODELS}
    for name in experiment.custom:
        if name.casefold() in built_in:
            raise InputError(f"custom: '{name}' is the name of a built-in model. Choose another.")
    return MODELS | {name: _user_spec(name, settings) for name, settings in experiment.custom.items()}


def resolve(name: str, experiment: Experiment) -> tuple[str, ModelSpec]:
    """A model's proper name, whatever its letter case, and its description."""
    models = known_models(experiment)
    if not (label := _spelling(name, models)):
        installed = user_code.entry_points()
        if not (label := name if ":" in name else _spelling(name, installed)):
            raise InputError(f"Unknown model '{name}'. {suggestion(name, [*models, *installed])}")
    if (settings := settings_of(label, experiment)) is None:
        return label, models[label]
    if settings.file:
        return label, _user_spec(label, settings)
    custom.check(label, settings)
    return label, _user_spec(label, settings, custom.takes_only_needs(label, settings))


def settings_of(label: str, experiment: Experiment) -> CustomModel | None:
    """A user's model's settings, or None for a built-in one. An import path or entry point needs no entry."""
    return None if label in MODELS else experiment.custom.get(label) or CustomModel(use=label)


def build(name: str, experiment: Experiment) -> Model:
    label, spec = resolve(name, experiment)
    if settings := settings_of(label, experiment):
        return custom.build(label, settings, experiment)
    return pkgutil.resolve_name(spec.code)(experiment)


def fingerprint(label: str, experiment: Experiment) -> str:
    """What a user's model adds to a cache key: its settings and its code. Empty for a built-in model."""
    settings = settings_of(label, experiment)
    if settings is None:
        return ""
    if kind := trained.kind_of(settings):
        return trained.fingerprint(kind, settings)
    return user_code.fingerprint(label, settings)


def pinned(experiment: Experiment) -> Experiment:
    """The experiment with each trained model's address fixed at its present version, for a whole run."""
    fixed = {}
    for label, settings in own_models(experiment).items():
        if kind := trained.kind_of(settings):
            fixed[label] = kind.pinned(settings)
    return experiment.model_copy(update={"custom": experiment.custom | fixed}) if fixed else experiment


def local_modules(experiment: Experiment) -> dict[str, Path]:
    """What a cluster is sent, by relative path: source that no package installs, and logged models."""
    modules: dict[str, Path] = {}
    for label, settings in own_models(experiment).items():
        kind = trained.kind_of(settings)
        if kind is trained.LOGGED:
            modules |= trained.files(kind, settings)
        elif kind is None and not settings.file:
            modules |= user_code.local_sources(label, settings)
    return modules


def carried_code_notes(experiment: Experiment) -> list[str]:
    """What the registered versions that run still read from outside their own files."""
    notes = []
    for settings in own_models(experiment).values():
        folder = settings.folder
        if trained.kind_of(settings) is trained.LOGGED:
            folder = trained.LOGGED.folder_of(settings) / carried_code.FOLDER
        if contents := carried_code.contents_of(folder):
            notes += contents.notes
    return list(dict.fromkeys(notes))


def own_models(experiment: Experiment) -> dict[str, CustomModel]:
    """By label, the user's models that run: those listed, and the ensemble's members."""
    labels = [resolve(name, experiment)[0] for name in experiment.models]
    if "ensemble" in labels:
        labels += [resolve(name, experiment)[0] for name in experiment.ensemble.members]
    return {label: settings for label in labels if (settings := settings_of(label, experiment))}


def _spelling(name: str, names: Collection[str]) -> str:
    return name if name in names else next((n for n in names if n.casefold() == name.casefold()), "")


def _user_spec(label: str, settings: CustomModel, takes_only_needs: bool = False) -> ModelSpec:
    if settings.file:
        return ModelSpec("", settings.knows or "not known: made elsewhere", reads=(), outside=True)
    reads = settings.needs if takes_only_needs else (*_ALL, *settings.needs)
    knows = _CURVE if set(reads) - {"holiday"} else "{load}"
    if trained.kind_of(settings):
        knows += f"; whatever {settings.use} was trained on"
    return ModelSpec(
        "hybridload.models.own.custom:build",
        settings.knows or knows,
        needs=settings.needs,
        reads=reads,
        own=f"custom.{label}",
    )


def knowledge(spec: ModelSpec, experiment: Experiment, has_weather: bool) -> str:
    """In words, what the model knew at its origin."""
    origin = f"{experiment.issue_time:%H:%M} the day before" if experiment.issue_time else "midnight"
    delay = f"{spell_delay(experiment.load_delay)} before " if experiment.load_delay else ""
    load = f"load to {delay}{origin}"
    weather = {
        "observed-week": "observed weather to the week's end",
        "observed-day": "observed weather to the target day",
        "forecast": "forecast weather to the target day",
    }[experiment.weather]
    parts = [part for part in spec.knows.split("; ") if has_weather or "{weather}" not in part]
    return "; ".join(parts).replace("{load}", load).replace("{weather}", weather)
