"""A night's work on each series: check its inputs and its errors, and score its issued forecasts."""

from collections.abc import Collection

import pandas as pd

from hybridload.config import Experiment
from hybridload.data.built_totals import faults_by_day, parts_faults, totals_to_build, with_faults, with_parts
from hybridload.data.dataset import build_dataset
from hybridload.data.sources import each_series, open_data
from hybridload.errors import HybridloadError
from hybridload.files.fleet_data import FleetData
from hybridload.monitoring.feed_checks import FeedChecks
from hybridload.monitoring.flags import Flag
from hybridload.monitoring.inputs import check_inputs
from hybridload.monitoring.issued import IssuedForecasts, score_issued_forecasts
from hybridload.monitoring.raw_inputs import RawInputs, raw_inputs_of
from hybridload.monitoring.rising_errors import worsened
from hybridload.runs.run import Run

_SERIES_CHECKS = ("errors", "issue", "feed", "stopped")  # those made here, beside the checks of the inputs


def check_series(
    daily: pd.DataFrame, readings: RawInputs, series: str = "", fleet: int = 1, known: Collection[Flag] = ()
) -> list[Flag]:
    """`daily` holds the series' `daily_losses`, a day ahead, and `known` its flags of the night before."""
    before = next((flag for flag in known if flag.check == "errors"), None)
    errors = worsened(daily, readings, series, fleet, before)
    return [*check_inputs(readings, series, fleet, known), *([errors] if errors else [])]


def check_fleet(
    run: Run, experiment: Experiment, known: list[Flag], issued: IssuedForecasts
) -> tuple[list[Flag], pd.DataFrame]:
    """Read one series at a time. Returns their flags, and the `daily_losses` of their `issued` forecasts."""
    day_ahead = run.description.day_ahead_models()
    daily = run.daily[(run.daily["horizon"] == 1) & run.daily["model"].isin(day_ahead)]
    losses = {str(series): rows for series, rows in daily.groupby("series", observed=True, sort=False)}
    names = list(losses)
    window_end = pd.Timestamp(run.description.test.end) + pd.Timedelta(days=1)

    # A series that could not be tested has not recovered.
    flags = [flag for flag in known if flag.series and flag.series not in losses]
    scored = []
    try:
        data = open_data(experiment)
    except HybridloadError as error:  # a file may have gone since the backtest
        message = f"The series were not checked, as the data could not be read a second time: {error}"
        unchecked = [flag for flag in known if flag.kind == "input" or flag.check in _SERIES_CHECKS]
        return [Flag("stale", message, check="unread"), *unchecked], pd.DataFrame()
    feeds = FeedChecks(experiment, data)
    built = totals_to_build(experiment, data) if isinstance(data, FleetData) else {}
    in_built = set(with_parts(built, built))
    faults: dict[str, pd.DataFrame] = {}
    for series, rows in each_series(experiment, data):
        if series not in losses:  # the backtest has named it, with its cause
            continue
        if experiment.end or experiment.years:
            rows = rows[rows["time"].dt.tz_localize(None) < window_end]
        if series in built and faults.keys() >= set(with_parts([series], built)) - built.keys():
            dataset = build_dataset(rows, experiment.model_copy(update={"cleaning": "gaps"}))
            dataset = with_faults(dataset, parts_faults(series, built, lambda part: faults[part]))
        else:
            dataset = build_dataset(rows, experiment)
            if series in in_built:
                faults[series] = faults_by_day(dataset)
        feeds.check(series, rows, dataset)
        readings = raw_inputs_of(dataset.curves, dataset.calendar, set(experiment.used_inputs))
        own = [flag for flag in known if flag.series == series]
        flags += check_series(losses[series], readings, series, len(losses), own)
        forecasts = issued.of(series, names)
        if forecasts is not None:
            scored.append(score_issued_forecasts(forecasts, dataset))
    flags += feeds.flags()
    return flags, pd.concat(scored) if scored else pd.DataFrame()
