"""Plan a forecast as the backtest plans its days, so that the two agree."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd

from hybridload.backtest.outside_forecasts import OutsideTables
from hybridload.backtest.plan import Plan, plan_rows, without_totals
from hybridload.backtest.variants import ENSEMBLE, list_variants
from hybridload.config import Experiment, revise
from hybridload.data.series import prepare_series
from hybridload.data.sources import read_weather_archive
from hybridload.files.joining.stations import OF_NO_SERIES
from hybridload.forecasting.bid import with_usable_prices
from hybridload.forecasting.feed_ages import load_age, weather_age
from hybridload.forecasting.first_day import first_day
from hybridload.forecasting.fresh_load import check_load
from hybridload.forecasting.origin import first_forecast_time, origin_time
from hybridload.forecasting.request import ForecastRequest, operational
from hybridload.forecasting.weather import (
    as_forecasts,
    check_coming_inputs,
    has_only_forecasts,
    known_by,
    with_weather,
)
from hybridload.inputs import FORECAST, WEATHER
from hybridload.runs.run import Run
from hybridload.scores.quantile_columns import quantile_levels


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
    origin = origin_time(frame, day, experiment)
    frame = known_by(frame, origin)
    frame = _reaching(with_weather(frame, request.weather, day, experiment), last)
    if request.data_weather_first and experiment.weather == "forecast":
        frame = as_forecasts(frame, frame["time"] >= origin)
    if (request.weather or request.data_weather_first) and archive is not None:
        archive = _overruled(archive, frame, first_forecast_time(day, experiment))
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
    first_horizon = table["horizon"].min()  # 0 in an update
    table = table[table["horizon"] == (table["day"] - table["day"].min()).dt.days + first_horizon]
    # An update's later days stand at the table's end, and are moved beside its own day.
    curve = table.groupby(list(table.filter(["series", "model"])), sort=False).ngroup()
    table = table.iloc[np.argsort(curve.to_numpy(), kind="stable")]
    table = table.sort_values("model", key=lambda models: models != ENSEMBLE, kind="stable")
    columns = ["series", "model", "day", "slot", "time", "origin", "horizon", "forecast"]
    return table.filter([*columns, *quantile_levels(table), "bid", "fallback"]).reset_index(drop=True)


def _overruled(archive: pd.DataFrame, frame: pd.DataFrame, start: pd.Timestamp) -> pd.DataFrame:
    """The archive without what the data's own forecast columns give from `start` on."""
    given = frame[frame["time"].dt.tz_localize(None) >= start]
    ahead = archive["time"].dt.tz_localize(None) >= start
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
