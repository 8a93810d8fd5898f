"""The forecast of a fleet: one day for all its series, each planned on its own."""

import datetime as dt
import math
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from hybridload.backtest.plan import Plan
from hybridload.config import Experiment
from hybridload.connectors.downloads import Download
from hybridload.data.series import prepare_series
from hybridload.errors import InputError
from hybridload.files.fleet_data import FleetData
from hybridload.files.table_by_series import TableBySeries
from hybridload.fleets.fleet import Fleet
from hybridload.fleets.series import Planner
from hybridload.forecasting.first_day import first_day
from hybridload.forecasting.plan import ForecastRequest, operational, plan_forecast

SAMPLE = 9  # series, whose load tells which day is next
SMALL_BYTES = 200_000  # a weather file up to this size is read by each series for itself


def prepare_forecast(
    experiment: Experiment, data: pd.DataFrame | FleetData, request: ForecastRequest
) -> Plan | Fleet:
    """The work of a forecast, from what `open_data` gives."""
    if isinstance(data, FleetData):
        return ForecastFleet(experiment, data, request)
    return plan_forecast(experiment, data, request)


class ForecastFleet(Fleet):
    scored = False

    def __init__(self, experiment: Experiment, data: FleetData, request: ForecastRequest) -> None:
        experiment, notes = operational(experiment, request)
        super().__init__(experiment, data, reads_archive=True)
        self.notes += notes
        self._request = request
        self._first_day = self._day(request.day)
        weather = request.fetched(experiment, self._first_day).weather
        self._weather = [(source, TableBySeries(source)) for source in weather]
        for _, table in self._weather:
            self.notes += table.unmatched_notes([*data.readers, *data.left_out], "the weather")

    def planner(self, series: str) -> Planner:
        sources = [] if series in self.built else self._weather
        weather = [own for pair in sources for own in self._weather_of(series, *pair)]
        request = replace(self._request, weather=tuple(weather))
        return partial(
            plan_forecast, request=request, outside=self.outside(series), fleet_day=self._first_day
        )

    def _weather_of(self, series: str, source: Any, table: TableBySeries) -> list[Any]:
        """A source that names the fleet's series serves only those that it names."""
        if not any(name.casefold() in table.names for name in self.data.readers):
            return [source]
        if series.casefold() not in table.names:
            return []
        path = source.path if isinstance(source, Download) else source
        is_small = isinstance(path, Path) and path.expanduser().stat().st_size <= SMALL_BYTES
        return [source if is_small else table.of(series)]

    def _day(self, asked: dt.date | str | None) -> dt.date:
        """The day asked for, or else the latest for which a third of the sampled series have fresh load."""
        days = []
        errors = []
        experiment = self.experiment.model_copy(update={"series": None})
        stride = math.ceil(len(self.names) / SAMPLE) if asked is None else 1
        for name in self.names[::stride]:
            try:
                series = prepare_series(self.data.take(name).frame(), experiment)
            except InputError as error:
                errors.append(error)
                continue
            days.append(first_day(asked, series.dataset, experiment))
            if asked is not None:
                break
        if not days:
            raise errors[0]
        return sorted(days)[-math.ceil(len(days) / 3)]
