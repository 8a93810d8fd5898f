"""Why one day's hybrid forecast came out as it did, as one HTML page."""

from pathlib import Path

from hybridload.explain import classes, forecast, regression, weekly
from hybridload.explain.case import Case, open_case
from hybridload.report import page

__all__ = ["Case", "open_case", "write_explanation"]


def write_explanation(case: Case, path: Path) -> Path:
    """The page runs from the forecast back to its sources: the trend, the class and the regression."""
    parts = [forecast.outcome(case), forecast.make_up(case), weekly.history(case), *weekly.gams(case)]
    for stage in case.stages:
        parts += [classes.training(case, stage), regression.singular(case, stage)]
        parts.append(regression.dimension(case, stage))
    parts.append(classes.seasons(case))
    subtitle = f"{case.plan.data['name']} {case.series}".strip() + f" · experiment {case.experiment.name}"
    return page.write_page(path, case.title, parts, subtitle=subtitle, simulated=case.plan.data["simulated"])
