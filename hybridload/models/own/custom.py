"""Turn what a user names into a model."""

import copy
import inspect
from typing import Any

from hybridload.config import Experiment
from hybridload.config.custom import CustomModel
from hybridload.errors import InputError
from hybridload.models.own import libraries, trained, user_code
from hybridload.models.own.tables import Forecaster, Function, TableModel
from hybridload.models.protocol import Model


def check(label: str, settings: CustomModel) -> None:
    """Refuse, before any work starts, a model that cannot be imported or called with its params."""
    if trained.kind_of(settings):
        if settings.refit_every or settings.watch or not settings.per_slot:
            raise InputError(
                f"Model '{label}' is trained already: it takes no refit_every, per_slot or watch."
            )
        return  # the rest is checked as it is fetched
    target = user_code.load(label, settings)
    if libraries.adapter_of(target) and not settings.per_slot:
        raise InputError(f"Model '{label}': per_slot is for scikit-learn regressors.")
    if settings.predict is not None:
        if not callable(target) or inspect.isclass(target):
            raise InputError(f"Model '{label}': `predict` must name a function. A class goes under `use`.")
        _require_call(label, target, ["history", "future"], settings.params)
        return
    if inspect.isclass(target) or not callable(target):
        _require_methods(label, target)
    if not _is_instance(target):
        _require_call(label, target, [], _params(label, target, settings))
    elif settings.params:
        raise InputError(f"Model '{label}' is an object that is already made, so it takes no params.")


def takes_only_needs(label: str, settings: CustomModel) -> bool:
    """Whether it is a library's model, which gets no input but those that it `needs`."""
    if kind := trained.kind_of(settings):
        return kind is trained.CHRONOS
    return libraries.adapter_of(user_code.load(label, settings)) is not None


def takes_a_view(label: str, settings: CustomModel) -> bool:
    """Whether it is handed the view itself, and not tables or features that we cut from it."""
    if settings.use is None or trained.kind_of(settings):
        return False
    model = user_code.load(label, settings)
    if not inspect.isclass(model) and not _is_instance(model):
        model = _made(label, settings)  # only its result tells what a function makes
    kind = model if inspect.isclass(model) else type(model)
    return not (libraries.adapter_of(model) or issubclass(kind, Forecaster) or _is_regressor(model))


def _is_regressor(model: Any) -> bool:
    """Of a class or an instance. A regressor is fitted on (X, y), a model on one view."""
    return hasattr(model, "get_params") and len(inspect.signature(model.fit).parameters.keys() - {"self"}) > 1


def build(label: str, settings: CustomModel, experiment: Experiment) -> Model:
    """A new instance of the user's model. Whatever does not take a view comes wrapped."""
    model = _made(label, settings)
    if adapter := libraries.adapter_of(model):
        model = adapter(model, settings.needs)
    if isinstance(model, Forecaster):
        model = TableModel(model, settings.train_days, bool(experiment.calendar.special_days))
    _require_methods(label, model)
    if _is_regressor(model):
        from hybridload.models.own.regressor import Regressor

        model = Regressor(model, settings, experiment.horizon)
    if settings.refit_every:
        model.refit_every = settings.refit_every
    return model


def _made(label: str, settings: CustomModel) -> Any:
    if kind := trained.kind_of(settings):
        return kind.forecaster(settings)
    target = user_code.load(label, settings)
    if settings.predict is not None:
        return Function(target, copy.deepcopy(settings.params))
    return copy.deepcopy(target) if _is_instance(target) else target(**_params(label, target, settings))


def _params(label: str, target: Any, settings: CustomModel) -> dict[str, Any]:
    """A copy of the params. Those of a library's model may hold further objects, which are made here."""
    params = copy.deepcopy(settings.params)
    adapter = libraries.adapter_of(target)
    if adapter is None:
        return params
    if adapter is libraries.Mlforecast:
        params.setdefault("freq", None)  # it then follows the load's step

    def make(entry: dict[str, Any]) -> Any:
        use = entry["use"]
        maker = user_code.load(label, settings.model_copy(update={"use": use}))
        try:
            return maker(**entry.get("params", {}))
        except Exception as error:
            raise InputError(f"Model '{label}': cannot make {use} from its params: {error}.") from error

    return user_code.with_objects(params, make)


def _is_instance(target: Any) -> bool:
    return not inspect.isclass(target) and hasattr(target, "predict")


def _require_call(label: str, target: Any, tables: list[str], params: dict[str, Any]) -> None:
    try:
        signature = inspect.signature(target)
    except ValueError:
        return  # Compiled code may have no signature to check.
    try:
        signature.bind(*tables, **params)
    except TypeError as error:
        problem = "its params do not fit"
        if tables:
            problem = "its function must take (history, future) and its params"
        elif list(signature.parameters)[:2] == ["history", "future"]:
            problem = "a function of two tables goes under `predict`, not `use`"
        raise InputError(f"Model '{label}': {problem}: {error}.") from error


def _require_methods(label: str, model: Any) -> None:
    if getattr(model, "__name__", type(model).__name__) == "StatsForecast":
        raise InputError(f"Model '{label}': name the model itself, such as statsforecast.models:MSTL.")
    for method in ("fit", "predict"):
        if not hasattr(model, method):
            raise InputError(
                f"Model '{label}' has no {method} method. It needs fit(view) and predict(view), or to be "
                "a scikit-learn regressor or a model of statsforecast, mlforecast or sktime."
            )
