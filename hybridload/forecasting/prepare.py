"""From open data and a request to the planned forecast, of one series or of a fleet."""

import datetime as dt
from dataclasses import dataclass, replace

import pandas as pd

from hybridload.backtest.plan import Plan
from hybridload.config import Experiment
from hybridload.data.dataset import Dataset
from hybridload.data.series import prepare_series
from hybridload.files.fleet_data import FleetData
from hybridload.fleets.fleet import Fleet
from hybridload.forecasting.fleet import ForecastFleet, sampled_datasets
from hybridload.forecasting.plan import plan_forecast
from hybridload.forecasting.request import ForecastRequest, days_asked
from hybridload.forecasting.update_time import update_time


@dataclass(frozen=True)
class PlannedForecast:
    first: Plan | Fleet  # the coming days or, in an update, the rest of its day
    later: Plan | Fleet | None = None  # the days after that of an update

    @property
    def experiment(self) -> Experiment:
        return self.first.experiment


def prepare_forecast(
    experiment: Experiment, data: pd.DataFrame | FleetData, request: ForecastRequest
) -> PlannedForecast:
    """The work of a forecast, from what `open_data` gives."""
    if request.at is None:
        return PlannedForecast(_planned(experiment, data, request))

    if isinstance(data, FleetData):
        datasets = sampled_datasets(experiment, data)
    else:
        datasets = [prepare_series(data, experiment).dataset]
    origin = update_time(request.at, request.day, datasets, experiment)
    if data.attrs.get("simulated") and experiment.data is None and request.at in ("now", "due"):
        # A simulated grid does not follow the clock, so its last day of load stands in for today.
        origin = dt.datetime.combine(_last_day_with_load(datasets[0]), origin.time())
    days = days_asked(experiment, request)
    request = request.fetched(experiment, origin.date())
    first = _planned(experiment, data, replace(request, at=origin, day=origin.date(), days=1))
    if days == 1:
        return PlannedForecast(first)

    # The later days are forecast as a backtest with this issue time forecasts them.
    issued_then = experiment.model_copy(update={"issue_time": origin.time()})
    tomorrow = origin.date() + dt.timedelta(1)
    return PlannedForecast(
        first, _planned(issued_then, data, replace(request, at=None, day=tomorrow, days=days - 1))
    )


def _planned(
    experiment: Experiment, data: pd.DataFrame | FleetData, request: ForecastRequest
) -> Plan | Fleet:
    if isinstance(data, FleetData):
        return ForecastFleet(experiment, data, request)
    return plan_forecast(experiment, data, request)


def _last_day_with_load(dataset: Dataset) -> dt.date:
    return dataset.curves.days[dataset.load.measured][-1].item()
