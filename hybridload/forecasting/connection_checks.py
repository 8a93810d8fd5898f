"""Try a scheduled forecast's sources and destinations, so that a mistake shows before its first run."""

from collections.abc import Iterator

import pandas as pd

from hybridload.config import Experiment
from hybridload.config.addresses import Address
from hybridload.config.run_dates import dated, run_dates, with_dates
from hybridload.connectors.expansion import DATE
from hybridload.data.sources import first_series, open_data, read_weather_archive
from hybridload.errors import InputError
from hybridload.files import attach_weather
from hybridload.files.fleet_data import FleetData
from hybridload.files.table_by_series import TableBySeries
from hybridload.forecasting.delivery import check_settings, try_destination
from hybridload.forecasting.first_day import expected_day


def try_forecast(experiment: Experiment, data: pd.DataFrame | FleetData | None) -> Iterator[str]:
    """Yield a line on each source and destination, or raise its error. `data` spares reading the load again.

    A local file, or an address that names a date, may just not be there yet. So it only gets a warning.
    """
    weather = experiment.schedule.forecast_weather
    day = expected_day("due", experiment)
    check_settings(experiment, weather, day)
    experiment = with_dates(experiment, day)
    dates = run_dates(experiment, day)
    frame = None
    try:
        frame = first_series(experiment, open_data(experiment) if data is None else data)
    except InputError as error:
        yield _warning(experiment.data, error)
    archive = experiment.weather_archive
    for source in filter(None, [*weather, archive]):
        try:
            if frame is None or "series" in frame:
                TableBySeries(dated(source, dates))
            elif source is archive:
                read_weather_archive(experiment.model_copy(update={"weather": "forecast"}), frame)
            else:
                attach_weather(frame, [dated(source, dates)])
            yield f"Read {source}."
        except InputError as error:
            yield _warning(source, error)
    for destination in experiment.deliver:
        try_destination(experiment, destination)
        yield f"Reached {destination}."


def _warning(source: object, error: InputError) -> str:
    if source is None or (isinstance(source, Address) and not DATE.search(source.url)):
        raise error
    return f"warning: {error} The forecast fails unless that has changed when it runs."
