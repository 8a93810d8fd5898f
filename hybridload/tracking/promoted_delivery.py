"""What becomes of `deliver` when one of an experiment's models is promoted."""

import shlex

from hybridload.backtest.variants import list_variants
from hybridload.config import Experiment
from hybridload.config.delivery import EVERY_MODEL


def with_deliverable_models(promoted: Experiment) -> Experiment:
    """Without the destinations' models that it no longer makes. One that is left with none gets its model."""
    made = {*list_variants(promoted, promoted.models), EVERY_MODEL}
    destinations = []
    for destination in promoted.deliver:
        kept = tuple(model for model in destination.models if model in made)
        destinations.append(destination.model_copy(update={"models": kept}))
    return promoted.model_copy(update={"deliver": tuple(destinations)})


def delivery_changes(tested: Experiment, promoted: Experiment, label: str) -> list[str]:
    """A note on each way in which the promoted model's forecasts go out otherwise than the experiment's."""
    notes = []
    for before, after in zip(tested.deliver, promoted.deliver, strict=True):
        if before.models != after.models:
            models = ", ".join(after.models) or label
            notes.append(f"It delivers {models} to {after}, in place of {', '.join(before.models)}.")
    if promoted.name != tested.name:
        notes.append(
            f"Its forecasts are filed and delivered under the name '{promoted.name}', not '{tested.name}'. "
            f"To go on under the old name, add --set {shlex.quote(f'name={tested.name}')} to `forecast` "
            "and `serve`."
        )
    return notes
