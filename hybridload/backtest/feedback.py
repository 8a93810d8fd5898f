"""What is learned from past errors: the ensemble and every model's quantiles.

A day's result depends on a fixed window of errors that were known at its origin, and on nothing else.
So it is the same wherever the run began, and it needs no actual of its own.
"""

import time

from hybridload.backtest.plan import Plan
from hybridload.backtest.variants import ModelVariant
from hybridload.postprocess.ensemble import combine
from hybridload.postprocess.model_forecasts import ModelForecasts
from hybridload.postprocess.quantiles import add_quantiles


def finish_sheets(
    plan: Plan,
    series: str,
    variants: dict[str, ModelVariant],
    sheets: dict[str, ModelForecasts],
    seconds: dict[str, float],
) -> dict[str, ModelForecasts]:
    """To the sheets of the `variants` that did not fail, add the ensembles, the limits and the quantiles."""
    dataset, tested, limits = plan.datasets[series], plan.tested[series], plan.experiment.limits(series)
    ours = [
        label for label, e in variants.items() if not e.spec.outside and e.model not in ("operator", "oracle")
    ]
    for label in sheets.keys() & ours:
        sheets[label].limit(*limits)
    for label, variant in variants.items():
        if variant.members:
            began, members = (
                time.perf_counter(),
                [sheets[name] for name in variant.members if name in variants],
            )
            sheets[label] = combine(dataset, variant.experiment, members, tested)
            if failed := [name for name in variant.members if name not in variants]:
                sheets[label].fallback[tested] = f"without {', '.join(failed)}"
            seconds[label] += time.perf_counter() - began
    for label, variant in variants.items():
        if variant.experiment.quantiles.levels:
            members = [sheets[name] for name in variant.members if name in variants]
            add_quantiles(dataset, plan.experiment, sheets[label], tested, members)
        if label in ours:
            sheets[label].limit(*limits)
    return {label: sheets[label] for label in variants}
