"""Warn of a wrong time zone, by the hours at which the load and the weather rise and peak."""

from datetime import tzinfo

import numpy as np
import pandas as pd

from hybridload.files import clock
from hybridload.files.notes import WarningNote
from hybridload.inputs import WEATHER

# The usual hour of the daily peak by the sun, how far from it a place may lie, and the least daily swing.
_PEAKS = {"temperature": (15.0, 2.75, 1.0), "irradiance": (12.0, 1.25, 20.0)}
_CLOCK_AHEAD = 0.75  # hours that clocks run ahead of the sun, where the place is unknown
_CLOCK_SPREAD = 1.25
_LEAST_DAYS = 10
_FORTNIGHT = np.timedelta64(14, "D")
_QUARTERS = np.arange(96) / 4


def weather_clock_warnings(frame: pd.DataFrame, columns: list[str], option: str) -> list[str]:
    """Warn of those of `columns` that peak at an unlikely hour. `option` is the one that moves them."""
    rows = frame.iloc[:: len(frame) // 200_000 | 1]
    by_sun = rows["time"].dt.tz is not None and frame.attrs.get("longitude") is not None
    if by_sun:  # which comes four minutes earlier with each degree east
        times = clock.instants(rows["time"]) + round(4 * frame.attrs["longitude"]) * clock.MINUTE
        ahead = spread = 0.0
    else:
        times = clock.instants(rows["time"].dt.tz_localize(None))
        ahead = _CLOCK_AHEAD
        spread = _CLOCK_SPREAD
    warnings: list[str] = []
    for name, (usual, leeway, swing) in _PEAKS.items():
        each = WEATHER[name]
        for column in (column for column in (name, each.forecast) if column in columns and column in rows):
            sound = each.admits(rows[column].to_numpy())
            peak = _peak_hour(times[sound], rows[column].to_numpy()[sound], swing)
            if peak is None:
                continue
            late = (peak - usual - ahead + 12) % 24 - 12
            if abs(late) > leeway + spread:
                hours = round(abs(late))
                way = "ahead of" if late > 0 else "behind"
                when = f"{round(peak) % 24:02d}:00 {'by the sun' if by_sun else 'on the clock'}"
                warnings.append(
                    WarningNote(
                        f"{column} peaks near {when}, about {hours} h too {'late' if late > 0 else 'early'}: "
                        f"its times may be written in a zone {hours} h {way} the one taken ({option}), or "
                        "the grid's zone is wrong (--timezone)"
                    )
                )
    return warnings


def load_clock_warnings(frame: pd.DataFrame) -> list[str]:
    """Warn if the first series' working days do not keep the local clock."""
    name = frame.attrs.get("timezone")
    zone = frame["time"].dt.tz or (clock.zone_named(name) if name else None)
    if zone is None:
        return []
    rows = frame[frame["series"] == frame["series"].iloc[0]] if "series" in frame else frame
    rows = rows[(rows["load"] > 0) & (rows["time"].dt.day_of_week < 5)]
    wall = clock.instants(rows["time"].dt.tz_localize(None))
    load = rows["load"].to_numpy()
    return _busy_nights(wall, load, zone) or _jumps(wall, load, zone)


def _busy_nights(wall: np.ndarray, load: np.ndarray, zone: tzinfo) -> list[str]:
    """Warn if the load has no trough at night. Solar power adds one at noon, but leaves the night's."""
    day = pd.Series(load).groupby(_hours(wall).astype(int)).median().to_numpy()
    if len(day) < 24 or len(np.unique(wall.astype("datetime64[D]"))) < _LEAST_DAYS:
        return []
    troughs = np.flatnonzero((day <= np.roll(day, 1)) & (day <= np.roll(day, -1)) & (day < day.mean()))
    if (
        day.min() > 0.9 * day.mean()
        or ((troughs >= 23) | (troughs <= 7)).any()
        or day[2:5].mean() < np.quantile(day, 0.2)
    ):
        return []
    late = (int(day.argmin()) - 4 + 12) % 24 - 12
    return [
        WarningNote(
            f"the load is lowest near {day.argmin():02d}:00 in {zone}, and not at night: its times may be "
            f"written in a zone {abs(late)} h {'ahead' if late > 0 else 'behind'}, such as UTC "
            "(--file-timezone, --timezone)"
        )
    ]


def _jumps(wall: np.ndarray, load: np.ndarray, zone: tzinfo) -> list[str]:
    moves = []  # hours by which the morning's rise is later in summer time
    for day, forward in clock.change_days(wall, zone):
        before, after = (_rises(wall, load, start) for start in (day - _FORTNIGHT, day + 1))
        if before is not None and after is not None:
            moves.append(_lag(before, after) * (1 if forward else -1))
    move = float(np.median(moves)) if moves else 0
    if not 0.75 <= abs(move) <= 1.25 or np.mean(np.abs(np.array(moves) - move) <= 0.25) < 0.7:
        return []
    cause = _cause(move, wall, zone)
    return [WarningNote(f"the load's morning rise jumps an hour when the clocks of {zone} change: {cause}")]


def _cause(move: float, wall: np.ndarray, zone: tzinfo) -> str:
    if move > 0:
        return f"its times may be on the local clock after all (--file-timezone {zone})"
    standard = clock.standard_time(zone, wall)
    return f"its times may be in standard time all year (--file-timezone {standard}), or in UTC"


def _hours(times: np.ndarray) -> np.ndarray:
    return (times - times.astype("datetime64[D]")) / np.timedelta64(1, "h")


def _peak_hour(times: np.ndarray, values: np.ndarray, swing: float) -> float | None:
    """The peak of the sine wave that fits the mean day, if there is a daily cycle."""
    day, days = pd.factorize(times.astype("datetime64[D]").view(np.int64))
    if len(days) < _LEAST_DAYS:
        return None
    anomaly = values - (np.bincount(day, values) / np.bincount(day))[day]
    turn = np.exp(2j * np.pi * _hours(times) / 24)
    wave = 2 * np.mean(anomaly * turn)
    whole_days = abs(turn.mean()) < 0.5
    return float(np.angle(wave) / (2 * np.pi) * 24 % 24) if whole_days and abs(wave) > swing else None


def _rises(wall: np.ndarray, load: np.ndarray, first: np.datetime64) -> np.ndarray | None:
    """How fast the median day of a fortnight rises in each quarter of an hour."""
    inside = (wall >= first) & (wall < first + _FORTNIGHT)
    profile = pd.Series(load[inside]).groupby(_hours(wall[inside])).median()
    if len(profile) < 24 or inside.sum() < 4 * len(profile):
        return None
    day = np.interp(_QUARTERS, profile.index, profile.to_numpy(), period=24)
    return np.roll(day, -2) - np.roll(day, 2)


def _lag(before: np.ndarray, after: np.ndarray) -> float:
    """The hours by which the climb out of the day's trough comes later."""
    trough = int(np.cumsum(before).argmin())
    climb = (trough + np.arange(28)) % 96
    lags = np.arange(-8, 9)
    misfit = np.array([np.square(np.roll(after, -lag) - before)[climb].sum() for lag in lags])
    return float(lags[misfit.argmin()] / 4) if misfit.min() < 0.5 * misfit[8] else 0.0
