"""See that the model that the others must beat takes part in the backtest."""

from collections.abc import Iterable

from hybridload.backtest.plan import Plan
from hybridload.backtest.variants import OPERATORS, list_variants
from hybridload.config import Experiment, revise
from hybridload.errors import InputError
from hybridload.models import registry


def with_incumbent(experiment: Experiment) -> Experiment:
    """The experiment with its incumbent among its models, and named as the leaderboard will name it."""
    asked = experiment.incumbent
    if asked is None:
        return experiment
    running = list_variants(experiment, experiment.models)
    labels = [label for label in running if label.casefold() == asked.casefold()]
    variants = running
    if not labels:
        try:
            model = registry.resolve(_without_settings(asked), experiment)[0]
        except InputError as error:
            raise InputError(f"incumbent: {error}") from error
        variants = list_variants(experiment, [model])
        own = [label for label, variant in variants.items() if variant.model == model]
        labels = [label for label in own if label.casefold() == asked.casefold()]
        if not labels and (len(own) > 1 or asked != _without_settings(asked)):
            raise InputError(
                f"incumbent: '{asked}' does not name exactly one model of this run. Choose from: "
                f"{', '.join(own)}."
            )
        labels = labels or own
    label = labels[0]
    variant = variants[label]
    if variant.spec.kind != "day-ahead":
        raise InputError(
            f"incumbent: {label} sees load of the day that it forecasts. Choose a day-ahead model."
        )
    # The operator's forecast joins by itself, wherever the data has it.
    joins = label in running or variant.model in OPERATORS
    models = experiment.models if joins else (*experiment.models, variant.model)
    return revise(experiment, {"incumbent": label, "models": models})


def check_incumbent_runs(experiment: Experiment, plans: Iterable[Plan]) -> None:
    """Refuse a backtest in which every series' plan had to leave the incumbent out."""
    label = experiment.incumbent
    if label is None:
        return
    data_name = None
    for plan in plans:
        if label in plan.variants:
            return
        data_name = plan.data.name
    if data_name is None:  # no series can be planned, and each will say why
        return
    spec = registry.resolve(_without_settings(label), experiment)[1]
    if spec.outside:
        raise InputError(f"incumbent: {label} cannot run, as its file has no rows for the series tested.")
    lacking = " or ".join(spec.needs) or "what its members need"
    raise InputError(f"incumbent: {label} cannot run, as {data_name} lacks {lacking} for the test days.")


def _without_settings(label: str) -> str:
    """The model in a label such as `H2 dimension=4`."""
    before, has_settings, _ = label.partition("=")
    return before.rpartition(" ")[0] if has_settings else label
