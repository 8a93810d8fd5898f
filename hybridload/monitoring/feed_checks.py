"""A benchmark's checks that the weather still comes. They count from the load's end, not from the clock."""

import datetime as dt
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from hybridload.config import Experiment
from hybridload.config.run_dates import dated, run_dates
from hybridload.connectors.downloads import fetch
from hybridload.data.dataset import Dataset
from hybridload.data.origins import as_times, instants_at
from hybridload.data.sources import archive_of, read_weather_archive, series_archives
from hybridload.errors import HybridloadError
from hybridload.files.fleet_data import FleetData
from hybridload.monitoring.flags import Flag
from hybridload.monitoring.weather_feeds import (
    Feed,
    WeatherAge,
    forecast_feeds,
    given_feed,
    spell_span,
    weather_ages,
    weather_names,
)

STOPPED_DAYS = 2  # of load without a reading of the weather; stations often report a day late


class FeedChecks:
    """Give it each series with `check`, then ask for the `flags`. A fixed test window is not checked."""

    def __init__(self, experiment: Experiment, data: pd.DataFrame | FleetData) -> None:
        self._experiment = experiment
        self._data = data
        self._archives: Callable[[str], Any] | None = None  # gives a fleet's series its `weather_archive`
        self._by_series: dict[str, list[Flag]] = {}
        self._shared: list[Flag] = []

    def check(self, series: str, rows: pd.DataFrame, dataset: Dataset) -> None:
        """Check one series, from its tidy table and its dataset."""
        experiment = self._experiment
        measured = np.flatnonzero(dataset.load.measured)
        if experiment.end or experiment.years or not measured.size:
            return
        last = int(measured[-1])
        if experiment.schedule.forecast_weather and not self._by_series:
            self._shared = self._check_forecast_weather(rows, dataset, last)
        flags = _stopped_readings(dataset, last)
        is_in_use = experiment.weather == "forecast" or experiment.schedule.forecast_cron
        if is_in_use or experiment.weather_archive is not None:
            flags += self._check_past_forecasts(series, rows, dataset, last)
        self._by_series[series] = flags

    def flags(self) -> list[Flag]:
        """A flag that every series has comes once, and names none."""
        each = list(self._by_series.values())
        of_all = [flag for flag in each[0] if all(flag in flags for flags in each)] if each else []
        of_some = []
        for series, flags in self._by_series.items():
            of_some += [flag.of_series(series) for flag in flags if flag not in of_all]
        return [*self._shared, *of_all, *of_some]

    def _check_past_forecasts(
        self, series: str, rows: pd.DataFrame, dataset: Dataset, last: int
    ) -> list[Flag]:
        """The archive and the data's forecast columns, as they served the last day that has load."""
        try:
            feeds = forecast_feeds(rows, self._archive(series, rows))
        except HybridloadError as error:
            return [Flag("stale", f"The weather cannot be read: {error}", check="issue")]
        origin = as_times(dataset.curves, dataset.origins.instant[[last]])[0]
        return self._stale_forecasts(feeds, _midnight(dataset, last), origin)

    def _check_forecast_weather(self, rows: pd.DataFrame, dataset: Dataset, last: int) -> list[Flag]:
        """What the scheduled forecast will read, which must serve the day after the load and its delay.

        A delay that is not of whole days leaves two such days, and either will do.
        """
        delay = self._experiment.load_delay / dt.timedelta(days=1)
        flags = self._check_weather_of(_midnight(dataset, last + 1 + math.floor(delay)), rows)
        if flags and not delay.is_integer():
            later = self._check_weather_of(_midnight(dataset, last + 1 + math.ceil(delay)), rows)
            return flags if later else []
        return flags

    def _check_weather_of(self, day: pd.Timestamp, rows: pd.DataFrame) -> list[Flag]:
        dates = run_dates(self._experiment, day.date())
        try:
            sources = [fetch(dated(source, dates)) for source in self._experiment.schedule.forecast_weather]
            feed = given_feed(sources, rows, day)
        except HybridloadError as error:
            return [Flag("stale", f"schedule.forecast_weather cannot be used: {error}", check="feed")]
        return [replace(flag, check="feed") for flag in self._stale_forecasts([feed], day, day)]

    def _stale_forecasts(self, feeds: list[Feed], day: pd.Timestamp, origin: pd.Timestamp) -> list[Flag]:
        flags = []
        for age, names in weather_ages(feeds, weather_names(self._experiment), day, origin).items():
            if not age.has_newer_issue and (age.is_stale or not age.covers_day):
                since = f"{age.dated:%Y-%m-%d}" if age.dated else ""
                message = f"Stale weather: {_staleness(age, names, day)}. Check its feed."
                flags.append(Flag("stale", message, check="issue", column=names[0], since=since))
        return flags

    def _archive(self, series: str, rows: pd.DataFrame) -> pd.DataFrame | None:
        """The series' archive, even where only the scheduled forecast would read it."""
        experiment = self._experiment
        if experiment.weather_archive is None:
            return None
        settings: dict[str, object] = {"weather": "forecast"}
        if isinstance(self._data, FleetData):
            self._archives = self._archives or series_archives(experiment, self._data, always=True)
            settings["weather_archive"] = self._archives(series)
        return archive_of(read_weather_archive(experiment.model_copy(update=settings), rows), series)


def _midnight(dataset: Dataset, row: int) -> pd.Timestamp:
    return as_times(dataset.curves, instants_at(dataset.curves, np.array([1440 * row])))[0]


def _staleness(age: WeatherAge, names: list[str], day: pd.Timestamp) -> str:
    what = f"forecast of {', '.join(names)}"
    if age.dated is None or not age.is_stale:
        return f"{age.source} has no {what} for {day:%Y-%m-%d}"
    return (
        f"the newest {what} in {age.source} was {age.event} on {age.dated:%Y-%m-%d %H:%M}. For "
        f"{day:%Y-%m-%d} it was {spell_span(age.origin - age.dated)} old, and {age.against_usual()}"
    )


def _stopped_readings(dataset: Dataset, last: int) -> list[Flag]:
    """Flags for observed weather that ends well before row `last`, the load's last.

    Their ids hold no day, so a feed that always lags raises one flag, which can be acknowledged once.
    """
    flags = []
    for name, variable in dataset.inputs.items():
        values = dataset.curves.values.get(name)
        if values is None or variable.kind.known != "weather":
            continue
        read = np.flatnonzero(variable.kind.admits(values[: last + 1]).any(axis=1))
        if read.size and last - read[-1] >= STOPPED_DAYS:
            message = (
                f"Stale weather: {name} stops on {dataset.curves.days[read[-1]]}, {last - read[-1]} days "
                f"before the load. Check its feed, or set inputs.{name}=ignore."
            )
            flags.append(Flag("stale", message, check="stopped", column=name))
    return flags
