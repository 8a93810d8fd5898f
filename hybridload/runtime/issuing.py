"""What a forecast flow does beside forecasting: check the inputs, and keep what it issues."""

from pathlib import Path

import pandas as pd

from hybridload.backtest.plan import Plan
from hybridload.forecasting import issued
from hybridload.monitoring.flags import listed
from hybridload.monitoring.inputs import input_warnings
from hybridload.monitoring.issued import is_hindsight, keep_issue, weather_used
from hybridload.runs import Run
from hybridload.runtime.turns import slug


def issued_folder(out: Path, name: str) -> Path:
    """Where the experiment `name` keeps the forecasts that it writes into the folder `out`."""
    return out / "issued" / slug(name)


def forecast_warnings(plan: Plan) -> list[str]:
    fleet, found = len(plan.datasets), []
    for series, dataset in plan.datasets.items():
        found += input_warnings(dataset, plan.experiment, series, fleet)
    return listed(found)


def keep_issued(plan: Plan, run: Run, out: Path) -> None:
    """A forecast of a day whose load had already come is no part of the record."""
    if all(is_hindsight(plan.datasets[series], rows) for series, rows in plan.tested.items()):
        return
    weather = [weather_used(plan.datasets[series], rows, series) for series, rows in plan.tested.items()]
    keep_issue(issued_folder(out, plan.experiment.name), issued(run), pd.concat(weather))
