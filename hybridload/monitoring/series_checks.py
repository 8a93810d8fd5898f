"""A night's checks of each series, and what the night before hands on to them."""

import datetime as dt
from collections.abc import Collection, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

import pandas as pd

from hybridload.config import Experiment
from hybridload.data.dataset import build_dataset
from hybridload.data.sources import each_series, open_data
from hybridload.monitoring.feed_checks import FeedChecks
from hybridload.monitoring.flags import Flag, read_flags
from hybridload.monitoring.inputs import check_inputs
from hybridload.monitoring.issued import read_issued_forecasts, score_issued_forecasts
from hybridload.monitoring.raw_inputs import RawInputs, raw_inputs_of
from hybridload.monitoring.rising_errors import worsened
from hybridload.runs.run import Run

# After these days an acknowledged change is the new normal, and its check watches for the next one.
SETTLING_DAYS = {"input": 30, "worse": 60}
MOST_SERIES_FILES = 3000  # series times files of issued forecasts, at once


def check_series(
    daily: pd.DataFrame, readings: RawInputs, series: str = "", fleet: int = 1, known: Collection[Flag] = ()
) -> list[Flag]:
    """`daily` holds the series' `daily_losses`, a day ahead, and `known` its flags of the night before."""
    before = next((flag for flag in known if flag.check == "errors"), None)
    errors = worsened(daily, readings, series, fleet, before)
    return [*check_inputs(readings, series, fleet, known), *([errors] if errors else [])]


def check_fleet(
    run: Run, experiment: Experiment, known: list[Flag], files: list[Path]
) -> tuple[list[Flag], pd.DataFrame]:
    """A series at a time: its flags, and the `daily_losses` of its forecasts in the `files`."""
    day_ahead = run.description.day_ahead_models()
    daily = run.daily[(run.daily["horizon"] == 1) & run.daily["model"].isin(day_ahead)]
    losses = _by_series(daily)
    names, held = list(losses), max(MOST_SERIES_FILES // max(len(files), 1), 1)

    @lru_cache(maxsize=1)
    def issued(batch: int) -> dict[str, pd.DataFrame]:
        return _by_series(read_issued_forecasts(files, names[batch * held :][:held]))

    # A series that could not be tested has not recovered.
    flags = [flag for flag in known if flag.series and flag.series not in losses]
    scored, last = [], pd.Timestamp(run.description.test.end) + pd.Timedelta(days=1)
    data = open_data(experiment)
    feeds = FeedChecks(experiment, data)
    for series, rows in each_series(experiment, data):
        if series not in losses:  # the backtest has named it, with its cause
            continue
        if experiment.end or experiment.years:
            rows = rows[rows["time"].dt.tz_localize(None) < last]
        dataset = build_dataset(rows, experiment)
        feeds.check(series, rows, dataset)
        readings = raw_inputs_of(dataset.curves, dataset.calendar, set(experiment.used_inputs))
        own = [flag for flag in known if flag.series == series]
        flags += check_series(losses[series], readings, series, len(losses), own)
        if (forecasts := issued(names.index(series) // held).get(series)) is not None:
            scored.append(score_issued_forecasts(forecasts, dataset))
    flags += feeds.flags()
    return flags, pd.concat(scored) if scored else pd.DataFrame()


def _by_series(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    return {str(series): rows for series, rows in table.groupby("series", observed=True, sort=False)}


def flags_to_retest(before: Mapping[str, Any], last_day: str) -> list[Flag]:
    """The flags to test again, from the night before's `flags` and `acknowledged`."""
    today = dt.date.fromisoformat(last_day)
    settling = [
        flag
        for flag in read_flags(before.get("acknowledged", ()))
        if flag.check != "common" and flag.since >= str(today - dt.timedelta(SETTLING_DAYS.get(flag.kind, 0)))
    ]
    return [*read_flags(before.get("flags", ())), *settling]


def split_acknowledged(
    flags: list[Flag], acknowledged: Collection[str], before: Mapping[str, Any]
) -> tuple[list[Flag], list[Flag]]:
    """The open flags, and those acknowledged tonight or earlier."""
    accepted = {*acknowledged, *(record["id"] for record in before.get("acknowledged", ()))}
    return [f for f in flags if not f.is_among(accepted)], [f for f in flags if f.is_among(accepted)]
