"""What every forecast says of its feeds: how far its load runs, and when its weather was issued."""

import datetime as dt
from collections.abc import Sequence
from typing import Any

import pandas as pd

from hybridload.config import Experiment
from hybridload.data.series import LoadSeries
from hybridload.forecasting.fresh_load import known_load_end
from hybridload.forecasting.origin import on_its_clock, origin_minutes, origin_time
from hybridload.monitoring.weather_feeds import (
    DAY,
    Feed,
    forecast_feeds,
    given_feed,
    spell_span,
    weather_ages,
    weather_names,
)

BEHIND_CLOCK = 3 * DAY  # load that ends this long before now is no mere lag, whatever day is forecast


def load_age(series: LoadSeries, day: dt.date, experiment: Experiment) -> str:
    """A note on the newest load that the forecast of `day` rests on."""
    end = pd.Timestamp(known_load_end(series.dataset, day, experiment))
    origin = pd.Timestamp(day) + pd.Timedelta(minutes=origin_minutes(experiment))
    lag = f"{spell_span(origin - end)} before the origin" if end < origin else "the origin"
    frame = series.frame
    behind = pd.Timestamp.now(frame["time"].dt.tz).tz_localize(None) - end
    if behind > BEHIND_CLOCK and not frame.attrs.get("simulated"):
        lag += f", and {spell_span(behind)} before now"
    note = f"The load runs to {end:%Y-%m-%d %H:%M}, which is {lag}."
    if frame.loc[frame["load"].notna(), "time"].max().tz_localize(None) >= origin:
        note += " The data has later load, which a forecast from that origin may not use."
    return note


def weather_age(
    series: LoadSeries, given: Sequence[Any], day: dt.date, experiment: Experiment
) -> tuple[list[str], list[str]]:
    """Notes on when the weather of `day` was issued, and warnings where that is earlier than usual.

    `given` holds the files or tables of `--weather`.
    """
    frame = series.frame
    origin = origin_time(frame, day, experiment)
    feeds = [given_feed(given, frame, origin)] if given else []
    if experiment.weather == "forecast":
        feeds += forecast_feeds(frame, series.archive)
    else:
        feeds.append(Feed("the data", frame))
    names = [name for name in weather_names(experiment) if name in series.dataset.inputs]
    midnight = on_its_clock(frame, pd.Timestamp(day))
    ages = weather_ages(feeds, names, midnight, origin)
    ages = {age: inputs for age, inputs in ages.items() if age.covers_day}
    notes = []
    warnings = []
    for age, inputs in ages.items():
        what = "weather" if len(ages) == 1 else ", ".join(inputs)
        subject = f"The {what} from {age.source}"
        if age.dated is None:
            notes.append(f"{subject} does not say when it was issued.")
            continue
        dated = f"{subject} was {age.event} on {age.dated:%Y-%m-%d %H:%M}"
        span = spell_span(origin - age.dated)
        if age.is_stale:
            warnings.append(f"{dated} and is stale: it is {span} old, and {age.against_usual()}.")
        else:
            notes.append(f"{dated}, {span} before the origin.")
    return notes, warnings
