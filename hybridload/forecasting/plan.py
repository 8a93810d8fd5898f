"""Plan a forecast as the backtest plans its days, so that the two agree."""

import datetime as dt
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from hybridload.backtest.outside import OutsideTables
from hybridload.backtest.plan import Plan, plan_rows, without_totals
from hybridload.backtest.variants import ENSEMBLE, list_variants
from hybridload.config import Experiment, revise
from hybridload.config.prices import WITHOUT_PRICES
from hybridload.config.run_dates import dated, run_dates
from hybridload.connectors.downloads import fetch
from hybridload.data.series import prepare_series
from hybridload.data.sources import read_weather_archive
from hybridload.errors import InputError
from hybridload.files.joining.stations import OF_NO_SERIES
from hybridload.forecasting.ages import load_age, weather_age
from hybridload.forecasting.bid import with_usable_prices
from hybridload.forecasting.first_day import check_load, first_day
from hybridload.forecasting.weather import (
    ahead_as_forecasts,
    check_coming_inputs,
    has_only_forecasts,
    known_by,
    origin_time,
    with_weather,
)
from hybridload.inputs import FORECAST, WEATHER
from hybridload.models import registry
from hybridload.runs.run import Run
from hybridload.scores.quantile_columns import quantile_levels

LEVELS = (0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95)


@dataclass(frozen=True)
class ForecastRequest:
    """`day` is a date, "today", "tomorrow", "due" (the latest whose origin has passed) or None (the next)."""

    day: dt.date | str | None = None
    days: int | None = None  # None is the experiment's horizon
    quantiles: bool = True
    weather: tuple[Any, ...] = ()  # files, addresses or tables of the weather forecast
    data_weather_first: bool = False  # the data's weather for the days ahead overrules the archive

    def fetched(self, experiment: Experiment, day: dt.date) -> "ForecastRequest":
        """With a local copy of each address's weather, for a forecast that starts on `day`."""
        dates = run_dates(experiment, day)
        return replace(self, weather=tuple(fetch(dated(source, dates)) for source in self.weather))


def plan_forecast(
    experiment: Experiment,
    frame: pd.DataFrame,
    request: ForecastRequest,
    outside: OutsideTables | None = None,
    fleet_day: dt.date | None = None,
) -> Plan:
    """The backtest's plan for the requested days, once their load and weather are found fit for it.

    A series of a fleet comes with its `outside` forecasts and the fleet's day. It may be too new for
    the models.
    """
    experiment, notes = operational(experiment, request)
    archive = read_weather_archive(experiment, frame)
    day = fleet_day
    if day is None:
        experiment, totals_notes = without_totals(experiment)
        notes += totals_notes
        series = prepare_series(frame, experiment)
        day = first_day(request.day, series.dataset, experiment)
        notes += check_load(series.dataset, day, experiment, series.title)

    last = day + dt.timedelta(experiment.horizon - 1)
    request = request.fetched(experiment, day)
    frame = known_by(frame, origin_time(frame, day, experiment))
    frame = _reaching(with_weather(frame, request.weather, day, experiment), last)
    if request.data_weather_first and experiment.weather == "forecast":
        frame = ahead_as_forecasts(frame, origin_time(frame, day, experiment))
    if (request.weather or request.data_weather_first) and archive is not None:
        archive = _overruled(archive, frame, day)
    series = prepare_series(frame, experiment, archive)
    if fleet_day:
        notes += check_load(series.dataset, day, experiment, series.title, in_fleet=True)
    rows = np.arange(series.dataset.row(day), series.dataset.row(last) + 1)

    notes.append(load_age(series, day, experiment))
    stale: list[str] = []
    if _reads_inputs(experiment):
        if has_only_forecasts(series, rows, experiment):
            experiment = revise(experiment, {"weather": "forecast"})
            series = prepare_series(frame, experiment, read_weather_archive(experiment, frame))
            notes.append("The weather comes from its forecasts, as in a backtest with weather=forecast.")
        lacking, input_notes = check_coming_inputs(series, rows, experiment)
        if lacking:
            series = prepare_series(frame.drop(columns=lacking), experiment, series.archive)
        age_notes, stale = weather_age(series, request.weather, day, experiment)
        notes += age_notes + input_notes
    elif request.weather:
        notes.append("Not used, as none of the models reads weather: the weather forecast.")
    if "holiday" in frame and not series.dataset.country:
        notes.append("Holidays come from the holiday column alone: check that it marks the days ahead.")
    experiment, bid_notes = with_usable_prices(experiment, series, rows)
    notes += bid_notes
    plan = plan_rows(experiment, series, rows, outside, scored=False)
    notes = list(dict.fromkeys([*stale, *notes, *plan.notes]))
    if fleet_day:  # weather that this series leaves out may be another's; the fleet names what none takes
        notes = [note for note in notes if OF_NO_SERIES not in note]
    return replace(plan, notes=notes, warnings=[*stale, *plan.warnings])


def issued(run: Run) -> pd.DataFrame:
    """The forecasts made at the first day's origin, the ensemble's first."""
    table = run.forecasts
    table = table[table["horizon"] == (table["day"] - table["day"].min()).dt.days + 1]
    table = table.sort_values("model", key=lambda models: models != ENSEMBLE, kind="stable")
    columns = ["series", "model", "day", "slot", "time", "origin", "horizon", "forecast"]
    return table.filter([*columns, *quantile_levels(table), "bid", "fallback"]).reset_index(drop=True)


def operational(experiment: Experiment, request: ForecastRequest) -> tuple[Experiment, list[str]]:
    """The experiment without the models that see the day they forecast."""
    days = experiment.horizon if request.days is None else request.days
    if not 1 <= days <= 28:
        raise InputError(f"A forecast covers 1 to 28 days, not {days}.")
    kinds = {name: registry.resolve(name, experiment)[1].kind for name in experiment.models}
    models = [name for name, kind in kinds.items() if kind == "day-ahead"]
    others = ", ".join(name for name in kinds if name not in models)
    if not models:
        raise InputError(f"{others} cannot forecast ahead: they need load from the day itself.")
    levels = (experiment.quantiles.levels or LEVELS) if request.quantiles else ()
    changes = {"models": models, "horizon": days, "quantiles.levels": levels, "weather_cost": False}
    notes = [f"Left out, as they need load from the day itself: {others}."] if others else []
    if experiment.weather_cost:
        notes.append("Not used, as a forecast is not scored: weather_cost.")
    if experiment.prices and not request.quantiles:
        changes |= WITHOUT_PRICES
        notes.append("There is no bid for the prices, as it is a quantile and none were asked for.")
    return revise(experiment, changes), notes


def _overruled(archive: pd.DataFrame, frame: pd.DataFrame, day: dt.date) -> pd.DataFrame:
    """The archive without what the data's own forecast columns give from `day` on."""
    given = frame[frame["time"].dt.tz_localize(None) >= pd.Timestamp(day)]
    ahead = archive["time"].dt.tz_localize(None) >= pd.Timestamp(day)
    inputs = archive.columns.drop(["issued_at", "time", "series"], errors="ignore")
    columns = {name: name + FORECAST if name in WEATHER else name for name in inputs}
    names = [name for name in inputs if given.get(columns[name], pd.Series()).notna().any()]
    return archive.assign(**{name: archive[name].mask(ahead) for name in names})


def _reads_inputs(experiment: Experiment) -> bool:
    specs = [variant.spec for variant in list_variants(experiment, experiment.models).values()]
    return any(spec.code and set(spec.reads) - {"operator_forecast"} for spec in specs)


def _reaching(frame: pd.DataFrame, day: dt.date) -> pd.DataFrame:
    """`frame` with an empty row on `day` if it ends earlier, to stretch its calendar."""
    noon = pd.Timestamp(f"{day} 12:00", tz=frame["time"].dt.tz)
    if frame["time"].iloc[-1] >= noon:
        return frame
    empty = frame.tail(1).filter(["series"]).assign(time=noon)
    longer = pd.concat([frame, empty], ignore_index=True)
    longer.attrs = frame.attrs
    return longer
