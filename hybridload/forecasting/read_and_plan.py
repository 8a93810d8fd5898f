"""From an experiment to the planned forecast: the one way in of commands, flows and the Python API."""

from dataclasses import replace
from typing import Any

from hybridload.config import Experiment
from hybridload.config.run_dates import with_dates
from hybridload.data.sources import open_data
from hybridload.forecasting.delivery import check_settings
from hybridload.forecasting.first_day import expected_day
from hybridload.forecasting.prepare import PlannedForecast, prepare_forecast
from hybridload.forecasting.request import ForecastRequest
from hybridload.forecasting.update_time import expected_update_day


def open_forecast(
    experiment: Experiment, request: ForecastRequest, table: Any = None, scheduled: bool = False
) -> PlannedForecast:
    """Read the experiment's sources, and plan its forecast. `table` replaces its data.

    Without weather of its own, a request on the experiment's data takes `schedule.forecast_weather`.
    """
    if table is None and not request.weather:
        request = replace(request, weather=experiment.schedule.forecast_weather)
    if request.at is None:
        day = expected_day(request.day, experiment)
    else:
        day = expected_update_day(request.at, request.day, experiment)
    check_settings(experiment, request.weather, day)
    experiment = with_dates(experiment, day, request.days)
    data = open_data(experiment, table)
    if scheduled and request.day == "due" and data.attrs.get("simulated"):
        request = replace(request, day=None)  # a simulated grid does not follow the clock
    job = prepare_forecast(experiment, data, request)
    scheduled_weather = experiment.schedule.forecast_weather
    if scheduled_weather and list(map(str, scheduled_weather)) != list(map(str, request.weather)):
        job.first.notes.append(
            "Not used, as this forecast was given other weather: schedule.forecast_weather."
        )
    if experiment.updates and request.at != "due" and not scheduled:
        job.first.notes.append("Not used, as only a backtest, `serve` and `--at due` read them: updates.")
    return job
