"""Why one day's forecast came out as it did, as one HTML page."""

from pathlib import Path

from markupsafe import Markup

from hybridload.explain import (
    class_sections,
    forecast_sections,
    model_sections,
    regression_sections,
    trend_sections,
)
from hybridload.explain.any_model import Explanation, explain_model
from hybridload.explain.hybrid import HybridExplanation, explain_hybrid
from hybridload.report import page

__all__ = [
    "Account",
    "Case",
    "explain_hybrid",
    "explain_model",
    "open_account",
    "open_case",
    "write_explanation",
]

# Their first names.
Account = Explanation
Case = HybridExplanation
open_account = explain_model
open_case = explain_hybrid


def write_explanation(case: HybridExplanation | Explanation, path: Path) -> Path:
    """Write the page, which runs from the forecast back to its sources."""
    parts = _hybrid(case) if isinstance(case, HybridExplanation) else model_sections.sections(case)
    subtitle = f"{case.plan.data.name} {case.series}".strip() + f" · experiment {case.experiment.name}"
    parts = [forecast_sections.outcome(case, summary(case)), *parts]
    return page.write_page(path, case.title, parts, subtitle=subtitle, simulated=case.plan.data.simulated)


def summary(day: HybridExplanation | Explanation) -> list[str]:
    lines = (
        forecast_sections.summary(day) if isinstance(day, HybridExplanation) else model_sections.summary(day)
    )
    return lines + forecast_sections.largest_error(day)


def _hybrid(day: HybridExplanation) -> list[Markup]:
    """The trend, the class and the regression, as the paper has them."""
    parts = [forecast_sections.terms_section(day), *model_sections.sections(Explanation.of(day))]
    parts += [trend_sections.history(day), *trend_sections.gams(day)]
    for stage in day.stages:
        parts += [class_sections.training(day, stage), regression_sections.singular(day, stage)]
        parts.append(regression_sections.dimension(day, stage))
    return [*parts, class_sections.seasons(day)]
