"""The origin of a forecast. An experiment that is ready for one has a single update, or none."""

import datetime as dt

import pandas as pd

from hybridload.config import Experiment
from hybridload.data.origins import minute_of_day, minutes_before


def origin_minutes(experiment: Experiment) -> int:
    """The origin in minutes from the start of the first day that is forecast."""
    return minute_of_day(experiment.updates[0]) if experiment.updates else minutes_before(experiment)


def origin_time(frame: pd.DataFrame, day: dt.date, experiment: Experiment) -> pd.Timestamp:
    """The origin of the forecast of `day`, in the zone of the tidy table."""
    return on_its_clock(frame, pd.Timestamp(day) + pd.Timedelta(minutes=origin_minutes(experiment)))


def on_its_clock(frame: pd.DataFrame, wall: pd.Timestamp) -> pd.Timestamp:
    zone = frame["time"].dt.tz
    if zone is None:
        return wall
    return wall.tz_localize(zone, ambiguous=wall == wall.normalize(), nonexistent="shift_forward")


def first_forecast_time(day: dt.date, experiment: Experiment) -> pd.Timestamp:
    """On the wall clock, where the forecast begins: at the start of `day`, or at its update."""
    return pd.Timestamp(day) + pd.Timedelta(minutes=max(origin_minutes(experiment), 0))
