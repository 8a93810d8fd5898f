"""Turn what a user names into a model."""

import copy
import inspect
from typing import Any

from hybridload.config import Experiment
from hybridload.config.custom import CustomModel
from hybridload.errors import InputError
from hybridload.models.own import user_code
from hybridload.models.protocol import Model


def check(label: str, settings: CustomModel) -> None:
    """Refuse, before any work starts, a model that cannot be imported or called with its params."""
    target = user_code.load(label, settings)
    if inspect.isclass(target) or not callable(target):
        _require_methods(label, target)
    if _is_instance(target):
        if settings.params:
            raise InputError(f"Model '{label}' is an instance already, so it takes no params.")
        return
    try:
        inspect.signature(target).bind(**settings.params)
    except TypeError as error:
        raise InputError(f"Model '{label}': its params do not fit: {error}.") from error
    except ValueError:
        return  # Compiled code may have no signature to check.


def build(label: str, settings: CustomModel, experiment: Experiment) -> Model:
    """A new instance of the user's model; a scikit-learn regressor comes wrapped."""
    target = user_code.load(label, settings)
    model = copy.deepcopy(target) if _is_instance(target) else target(**copy.deepcopy(settings.params))
    _require_methods(label, model)
    # A regressor is fitted on (X, y), a model on one view.
    if hasattr(model, "get_params") and len(inspect.signature(model.fit).parameters) > 1:
        from hybridload.models.own.regressor import Regressor

        model = Regressor(model, settings, experiment.horizon)
    if settings.refit_every:
        model.refit_every = settings.refit_every
    return model


def _is_instance(target: Any) -> bool:
    return not inspect.isclass(target) and hasattr(target, "predict")


def _require_methods(label: str, model: Any) -> None:
    for method in ("fit", "predict"):
        if not hasattr(model, method):
            raise InputError(
                f"Model '{label}' has no {method} method. It needs fit(view) and predict(view), "
                "or to be a scikit-learn regressor."
            )
