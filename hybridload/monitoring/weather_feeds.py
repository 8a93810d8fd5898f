"""Where a day's weather forecast comes from, when it was issued, and whether that is earlier than usual."""

import datetime as dt
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hybridload.config import Experiment
from hybridload.connectors.downloads import Download
from hybridload.files import attach_weather
from hybridload.inputs import FORECAST

DAY = pd.Timedelta(days=1)
HOUR = pd.Timedelta(hours=1)
LAST_READING = 21 * HOUR  # an issue that reaches this far into a day covers it: three-hourly ones end there
GRACE = 12 * HOUR  # beyond the usual age. A daily feed may not miss an issue; a six-hourly one may miss two
USUAL_DAYS = 28  # the days before an issue that tell the usual age: four of each weekday
MIN_USUAL_DAYS = 3  # with fewer, the feed is taken to be daily
READ_DAYS = 45  # of a weather file's issues: the usual days, and the two weeks that an issue may reach


@dataclass(frozen=True)
class Feed:
    """A source of weather forecasts, on the data's clock."""

    title: str
    table: pd.DataFrame  # `time`, maybe `issued_at`, and weather under its plain names
    written_at: pd.Timestamp | None = None  # of its files


@dataclass(frozen=True)
class WeatherAge:
    """How old one input's forecast was at the `origin`."""

    source: str  # the feed's title
    origin: pd.Timestamp
    covers_day: bool
    dated: pd.Timestamp | None = None  # None if the feed tells nothing of its age
    event: str = "issued"  # what happened then
    usual: pd.Timedelta | None = None  # None where the feed has too short a past
    has_newer_issue: bool = False  # from after the origin

    @property
    def is_stale(self) -> bool:
        if self.dated is None:
            return False
        usual = DAY if self.usual is None else self.usual
        return self.origin - self.dated > usual + GRACE

    def against_usual(self) -> str:
        """The end of a sentence on stale weather."""
        if self.usual is None:
            return "a feed that comes daily would have a newer one"
        return f"its usual age is {spell_span(self.usual)}"


def weather_ages(
    feeds: Sequence[Feed], names: Iterable[str], day: pd.Timestamp, origin: pd.Timestamp
) -> dict[WeatherAge, list[str]]:
    """The ages of the named inputs' forecasts of the `day` that starts then, each with its inputs.

    An input comes from the first feed that covers the day or, if none does, from the first that has it.
    """
    found: dict[WeatherAge, list[str]] = {}
    for name in names:
        having = [feed for feed in feeds if name in feed.table and feed.table[name].notna().any()]
        ages = [_age(feed, name, day, origin) for feed in having]
        covering = [age for age in ages if age.covers_day]
        if ages:
            found.setdefault((covering or ages)[0], []).append(name)
    return found


def weather_names(experiment: Experiment) -> list[str]:
    """The inputs that are forecast as weather is."""
    return [name for name, kind in experiment.used_inputs.items() if kind.known == "weather"]


def given_feed(sources: Sequence[Any], frame: pd.DataFrame, origin: pd.Timestamp) -> Feed:
    """The files or tables of `--weather`, with their recent issues, on the clock of the tidy `frame`."""
    loaded = frame[frame["load"].notna() & (frame["time"] < origin)]
    recent = loaded[loaded["time"] >= loaded["time"].max() - READ_DAYS * DAY]
    bare = recent.filter(["series", "time", "load"]).drop_duplicates("time")
    table = attach_weather(bare, sources, as_forecast=True)
    if not all(isinstance(source, str | Path | Download) for source in sources):
        return Feed("the table given", _forecast_columns(table))
    names = [source.shown if isinstance(source, Download) else Path(source).name for source in sources]
    paths = [source.path if isinstance(source, Download) else Path(source).expanduser() for source in sources]
    is_undated = any(isinstance(source, Download) and not source.is_dated for source in sources)
    written_at = None if is_undated else _written_at(paths, frame)
    return Feed(", ".join(names), _forecast_columns(table), written_at)


def forecast_feeds(frame: pd.DataFrame, archive: pd.DataFrame | None) -> list[Feed]:
    """What `weather: forecast` reads, in its order: the archive, forecast columns, and early rows."""
    feeds = [] if archive is None else [Feed("weather_archive", archive)]
    feeds.append(Feed("the data", _forecast_columns(frame)))
    if "issued_at" in frame:
        feeds.append(Feed("the data", frame[frame["issued_at"] < frame["time"]]))
    return feeds


def spell_span(span: pd.Timedelta) -> str:
    """In the unit that a person would use: 30 minutes, 18 hours or 6 days."""
    minutes = round(span.total_seconds() / 60)
    if 0 < minutes < 120:
        return f"{minutes} minutes"
    if minutes < 3 * 24 * 60:
        return f"{minutes / 60:.0f} hours"
    return f"{span / DAY:,.0f} days"


def _forecast_columns(frame: pd.DataFrame) -> pd.DataFrame:
    names = {name: name.removesuffix(FORECAST) for name in frame if name.endswith(FORECAST)}
    return frame.filter(["time", "issued_at", *names]).rename(columns=names)


def _written_at(paths: list[Path], frame: pd.DataFrame) -> pd.Timestamp | None:
    """When the least recent of the files was written. A folder counts by its newest file."""
    seconds = []
    for path in paths:
        files = [file for file in (path, *path.rglob("*")) if file.is_file()]
        if files:
            seconds.append(max(file.stat().st_mtime for file in files))
    if not seconds:
        return None
    zone = frame["time"].dt.tz
    return pd.Timestamp(dt.datetime.fromtimestamp(int(min(seconds)), zone))


def _age(feed: Feed, name: str, day: pd.Timestamp, origin: pd.Timestamp) -> WeatherAge:
    rows = feed.table.filter(["time", "issued_at"])[feed.table[name].notna()]
    if "issued_at" not in rows:
        rows = rows.assign(issued_at=pd.NaT)
    reach = rows.groupby("issued_at")["time"].max()  # by issue, its last reading
    issue = _issue_for(reach, day, origin)
    issue_covers = issue is not None and bool(reach[issue] >= day)
    undated = rows.loc[rows["issued_at"].isna(), "time"]
    undated_covers = bool(undated.between(day, day + DAY, inclusive="left").any())
    if issue is not None and (issue_covers or not undated_covers):
        usual = _usual_age(reach, issue, day, origin)
        has_newer = bool(reach.index[-1] > origin)
        return WeatherAge(feed.title, origin, issue_covers, issue, usual=usual, has_newer_issue=has_newer)
    # A file cannot be newer than its writing. One that was written after the origin tells nothing.
    if feed.written_at is not None and feed.written_at <= origin:
        return WeatherAge(feed.title, origin, undated_covers, feed.written_at, "written")
    return WeatherAge(feed.title, origin, undated_covers, has_newer_issue=not reach.empty)


def _issue_for(reach: pd.Series, day: pd.Timestamp, origin: pd.Timestamp) -> pd.Timestamp | None:
    """The latest issue by the origin that covers the day or, if none does, that reaches furthest."""
    if reach.empty or reach.index[0] > origin:
        return None
    known = reach[:origin]
    needed = min(day + LAST_READING, known.max())
    return known.index[known >= needed][-1]


def _usual_age(
    reach: pd.Series, issue: pd.Timestamp, day: pd.Timestamp, origin: pd.Timestamp
) -> pd.Timedelta | None:
    """The median age at the origins before `issue`: of all days or, if greater, of the same weekday.

    So an outage never becomes usual while it lasts, and a feed may rest at weekends.
    """
    first = max((origin - issue) // DAY, 1)
    hours = {}
    for back in range(first, first + USUAL_DAYS):
        earlier = origin - back * DAY
        then = _issue_for(reach, day - back * DAY, earlier)
        if then is not None and then < issue:
            hours[back] = (earlier - then) / HOUR
    if len(hours) < MIN_USUAL_DAYS:
        return None
    same_weekday = [age for back, age in hours.items() if back % 7 == 0]
    return HOUR * max(np.median(list(hours.values())), np.median(same_weekday or [0]))
