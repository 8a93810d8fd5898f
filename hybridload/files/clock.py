"""Time zones, clock changes and steps."""

import re
import zoneinfo
from datetime import datetime, timedelta, timezone, tzinfo

import numpy as np
import pandas as pd

from hybridload.errors import InputError, suggestion

STANDARD = "local standard time"  # stands for a zone until the grid's is known
MINUTE = np.timedelta64(1, "m")
_RUN = 8  # equal distances in a row that prove a step, as a few missing rows cannot


def zone_named(name: str) -> tzinfo:
    """A zone from its IANA name in any letter case, or from an offset such as `UTC+10`."""
    if match := re.fullmatch(r"(?:UTC|GMT)?([+-])(1[0-4]|0?\d)(?::?([0-5]\d))?", name.strip(), re.I):
        return fixed_zone(int(f"{match[1]}1") * (60 * int(match[2]) + int(match[3] or 0)))
    try:
        return zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        known = sorted(zoneinfo.available_timezones())
    for zone in known:
        if zone.casefold() == name.strip().casefold():
            return zoneinfo.ZoneInfo(zone)
    cities = [zone for zone in known if zone.casefold().endswith(f"/{name.casefold()}")]
    hint = f"Did you mean '{cities[0]}'?" if cities else suggestion(name, known)
    if hint.startswith("Choose"):
        hint = "Give a name such as Europe/Paris, or an offset such as UTC+10."
    raise InputError(f"Unknown time zone '{name}'. {hint}")


def fixed_zone(minutes: int) -> tzinfo:
    """The zone that is always `minutes` ahead of UTC, by its IANA name where it has one."""
    if minutes % 60 or not -720 <= minutes <= 840:
        return timezone(timedelta(minutes=minutes))
    # The Etc zones count their offsets westward.
    return zoneinfo.ZoneInfo(f"Etc/GMT{-minutes // 60:+d}" if minutes else "UTC")


def offset_name(minutes: int) -> str:
    sign = "-" if minutes < 0 else "+"
    return f"UTC{sign}{abs(minutes) // 60:02d}:{abs(minutes) % 60:02d}"


def standard_time(zone: tzinfo, times: np.ndarray) -> str:
    """The name of the offset that the zone has in winter, in the years of `times`."""
    year = pd.Timestamp(times[~np.isnat(times)].max()).year
    ahead = min(datetime(year, month, 1, tzinfo=zone).utcoffset() or timedelta() for month in (1, 7))
    return offset_name(ahead // timedelta(minutes=1))


def change_days(wall: np.ndarray, zone: tzinfo) -> list[tuple[np.datetime64, bool]]:
    """The days within the span of `wall` on which the clocks change, and whether they go forward."""
    days = wall[~np.isnat(wall)].astype("datetime64[D]")
    if not len(days):
        return []
    days = np.arange(days.min() - 1, days.max() + 1)
    noons = pd.Series(days + np.timedelta64(12 * 3600, "s")).dt.tz_localize(
        zone, ambiguous="NaT", nonexistent="NaT"
    )
    moved = np.nan_to_num(np.diff(offsets(noons)))
    return [(days[at + 1], bool(moved[at] > 0)) for at in np.flatnonzero(moved)]


def instants(times: pd.Series) -> np.ndarray:
    """Times as datetime64[us]: in UTC when they have a zone, else as they stand."""
    return (times.dt.tz_convert(None) if times.dt.tz else times).to_numpy().astype("datetime64[us]")


def from_instants(times: np.ndarray, zone: tzinfo | None) -> pd.Series:
    """Undo `instants`."""
    naive = pd.Series(times.astype("datetime64[us]"))
    return naive.dt.tz_localize("UTC").dt.tz_convert(zone) if zone else naive


def is_rising(times: np.ndarray) -> bool:
    """Whether the times are in order, with none repeated and none NaT."""
    return bool((times[1:] > times[:-1]).all())


def distinct(times: np.ndarray) -> np.ndarray:
    return times if is_rising(times) else np.unique(times)


def to_minute(times: np.ndarray) -> np.ndarray:
    return (times + np.timedelta64(30, "s")).astype("datetime64[m]")


def is_sub_minute(times: np.ndarray) -> bool:
    """Whether there are several readings a minute, minute after minute, so that their seconds count."""
    times = times[~np.isnat(times)]
    minutes = to_minute(times)
    if (minutes == times).all():
        return False
    minutes = np.unique(minutes)
    is_dense = len(np.unique(times)) > 1.5 * len(minutes) > 3
    return is_dense and bool((np.diff(minutes) == MINUTE).mean() > 0.9)


def offsets(times: pd.Series) -> np.ndarray:
    """Minutes ahead of UTC of each zone-aware time."""
    return (times.dt.tz_localize(None).to_numpy() - instants(times)) / MINUTE


def steps(times: np.ndarray, ending: bool = False) -> np.ndarray:
    """Each interval's length in minutes, where the step may change and rows may be missing.

    `times` (n,) may be unsorted or repeated; they mark the intervals' starts, or with `ending` their ends.
    """
    unique, position = (times, slice(None)) if is_rising(times) else np.unique(times, return_inverse=True)
    if len(unique) < 2:
        return np.full(len(times), 60)
    gaps = (np.diff(unique) // MINUTE)[:: -1 if ending else 1]
    run = np.cumsum(np.r_[0, np.diff(gaps) != 0])
    proven = (np.bincount(run)[run] >= _RUN) & (gaps <= 60)
    if not proven.any():
        sizes, counts = np.unique(gaps, return_counts=True)
        proven = gaps == sizes[counts.argmax()]
    step = pd.Series(np.r_[np.where(proven, gaps, np.nan), np.nan]).ffill().bfill().to_numpy()
    return step.astype(np.int64)[:: -1 if ending else 1][position]


def second_pass(rows: pd.DataFrame, keys: list[str], value: str) -> np.ndarray:
    """Mark the rows that would belong to a repeated hour's second pass, going by their order."""
    second = np.zeros(len(rows), dtype=bool)
    repeated = rows.duplicated(keys, keep=False).to_numpy()
    if repeated.any():
        twins = rows.loc[repeated, keys].assign(value=rows[value].to_numpy()[repeated]).fillna({"value": 0})
        order = np.flatnonzero(repeated)
        if (np.diff(instants(rows["time"])) < 0 * MINUTE).mean() > 0.8:  # newest first
            twins = twins[::-1]
            order = order[::-1]
        groups = twins.groupby(keys, dropna=False)["value"]
        alike = groups.transform("min") == groups.transform("max")
        second[order] = (twins["value"] != groups.transform("first")) | (alike & (groups.cumcount() > 0))
    return second


def has_real_load(load: pd.Series, second: pd.Series | np.ndarray) -> np.ndarray:
    """Mark the rows with load. In a file that repeats the autumn's hour, a zero may only pad the spring's."""
    return (load.notna() & ~((load == 0) & bool(second.any()))).to_numpy()


def localise(wall: pd.Series, zone: tzinfo, second: np.ndarray) -> pd.Series:
    """Put a zone on wall-clock times; those that its clocks skip become NaT."""
    return wall.dt.tz_localize(zone, ambiguous=~second, nonexistent="NaT")


def follows_clock(wall: pd.Series, zone: tzinfo) -> bool:
    """Tell whether times that carry values skip and repeat hours as `zone` does."""
    if wall.empty:
        return True
    skipped = localise(wall, zone, np.zeros(len(wall), dtype=bool)).isna()
    days = pd.Series(pd.date_range(wall.min(), wall.max(), freq="6h", tz="UTC")).dt.tz_convert(zone)
    springs = int((np.diff(offsets(days)) > 0).sum())
    if skipped.any() or springs:
        return 2 * wall[skipped].dt.normalize().nunique() < max(springs, 1)
    twice = wall[wall.dt.tz_localize(zone, ambiguous="NaT").isna()]
    return twice.empty or bool(twice.duplicated().any())


def hints_at_clock_changes(wall: pd.Series) -> bool:
    """Tell whether zoneless times skip just one hour of a weekend night in spring or autumn."""
    unique = distinct(instants(wall))
    after = pd.DatetimeIndex(unique[1:][np.diff(unique) // MINUTE == steps(unique)[:-1] + 60])
    return bool(((after.day_of_week == 6) & (after.hour <= 4) & after.month.isin([3, 4, 9, 10])).any())
