"""Why one day's forecast came out as it did, as one HTML page."""

from pathlib import Path

from markupsafe import Markup

from hybridload.explain import classes, forecast, makeup, regression, weekly
from hybridload.explain.account import Account, open_account
from hybridload.explain.case import Case, open_case
from hybridload.report import page

__all__ = ["Account", "Case", "open_account", "open_case", "write_explanation"]


def write_explanation(case: Case | Account, path: Path) -> Path:
    """The page runs from the forecast back to its sources."""
    parts = _hybrid(case) if isinstance(case, Case) else makeup.sections(case)
    subtitle = f"{case.plan.data['name']} {case.series}".strip() + f" · experiment {case.experiment.name}"
    parts = [forecast.outcome(case, summary(case)), *parts]
    return page.write_page(path, case.title, parts, subtitle=subtitle, simulated=case.plan.data["simulated"])


def summary(case: Case | Account) -> list[str]:
    lines = forecast.summary(case) if isinstance(case, Case) else makeup.summary(case)
    return lines + forecast.largest_error(case)


def _hybrid(case: Case) -> list[Markup]:
    """The trend, the class and the regression, as the paper has them."""
    parts = [
        forecast.make_up(case),
        *makeup.sections(Account.of(case)),
        weekly.history(case),
        *weekly.gams(case),
    ]
    for stage in case.stages:
        parts += [classes.training(case, stage), regression.singular(case, stage)]
        parts.append(regression.dimension(case, stage))
    return [*parts, classes.seasons(case)]
