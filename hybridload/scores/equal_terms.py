"""Whether two models of a run knew the same when they forecast."""

from typing import TYPE_CHECKING

from hybridload.config.custom import CHRONOS_PREFIX, LOGGED_PREFIX
from hybridload.inputs import weather_of

if TYPE_CHECKING:
    from hybridload.runs.description import RunDescription

OBSERVED_WEATHER = "the weather as it turned out"
LOAD_TO_MIDNIGHT = "the load up to midnight"
_OPERATORS = ("operator", "operator_corrected")


def advantages(run: "RunDescription", model: str, incumbent: str) -> tuple[str, ...]:
    """In words, what `model` knew that the incumbent did not."""
    known = []
    if saw_observed_weather(run, model) and not saw_observed_weather(run, incumbent):
        known.append(OBSERVED_WEATHER)
    # An operator publishes its forecast during the day before.
    if run.models[incumbent].model in _OPERATORS and saw_load_to_midnight(run, model):
        known.append(LOAD_TO_MIDNIGHT)
    return tuple(known)


def is_from_file(run: "RunDescription", label: str) -> bool:
    """Whether a model's forecasts were made elsewhere, so that the run cannot vouch for what it knew."""
    return bool(run.settings.custom.get(run.models[label].model, {}).get("file"))


def was_trained_elsewhere(run: "RunDescription", label: str) -> bool:
    """Whether a model, or one of its members, came trained, and so may have seen the test days."""
    models = [run.models[name] for name in (label, *run.models[label].members) if name in run.models]
    uses = [run.settings.custom.get(each.model, {}).get("use") or each.model for each in models]
    return any(use.startswith((LOGGED_PREFIX, CHRONOS_PREFIX)) for use in uses)


def saw_load_to_midnight(run: "RunDescription", label: str) -> bool:
    if is_from_file(run, label) or run.models[label].model in (*_OPERATORS, "naive"):
        return False
    return run.settings.issue_time is None and run.settings.load_delay == "0min"


def saw_observed_weather(run: "RunDescription", label: str) -> bool:
    """Whether a model could read the observed weather of the day that it forecast."""
    model = run.models[label]
    if model.members:
        return any(saw_observed_weather(run, member) for member in model.members if member in run.models)
    in_own_words = run.settings.custom.get(model.model, {}).get("knows")
    if in_own_words and not is_from_file(run, label):
        # Whatever its author says of it, its view held the weather.
        return run.settings.weather != "forecast" and any(map(weather_of, run.data.columns))
    return "observed weather" in model.knows
