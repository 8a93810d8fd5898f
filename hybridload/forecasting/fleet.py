"""The forecast of a fleet: one day for all its series, each planned on its own."""

import datetime as dt
import math
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from hybridload.config import Experiment
from hybridload.connectors.downloads import Download
from hybridload.data.built_totals import totals_to_build, with_parts
from hybridload.data.dataset import Dataset
from hybridload.data.series import prepare_series
from hybridload.errors import InputError
from hybridload.files.fleet_data import FleetData
from hybridload.files.retelling import as_sentence
from hybridload.files.table_by_series import TableBySeries
from hybridload.fleets.fleet import Fleet
from hybridload.fleets.series import Planner
from hybridload.forecasting.first_day import first_day
from hybridload.forecasting.plan import plan_forecast
from hybridload.forecasting.request import ForecastRequest, operational

SAMPLE = 9  # series, whose load tells which day is next
SMALL_BYTES = 200_000  # a weather file up to this size is read by each series for itself


def sampled_datasets(experiment: Experiment, data: FleetData, count: int = SAMPLE) -> list[Dataset]:
    """About `count` of the tested series, spread evenly. One that cannot be read gives way to the next."""
    built = totals_to_build(experiment, data)
    names = [
        name for name in with_parts(experiment.series or sorted(data.readers), built) if name in data.readers
    ]
    alone = experiment.model_copy(update={"series": None})
    stride = math.ceil(len(names) / count) or 1
    datasets = []
    errors = []
    for start in range(0, len(names), stride):
        for name in names[start : start + stride]:
            try:
                datasets.append(prepare_series(data.take(name).frame(), alone).dataset)
                break
            except InputError as error:
                errors.append(error)
    if not datasets:
        raise errors[0] if errors else InputError(f"{data.name} has none of the series that are asked for.")
    return datasets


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
            unmatched = table.unmatched_notes([*data.readers, *data.left_out])
            self.notes += [as_sentence(note, "the weather") for note in unmatched]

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
        datasets = sampled_datasets(self.experiment, self.data, SAMPLE if asked is None else 1)
        days = sorted(first_day(asked, dataset, self.experiment) for dataset in datasets)
        return days[-math.ceil(len(days) / 3)]
