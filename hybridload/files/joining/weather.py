"""Weather at any step and in any zone, aligned to the load's intervals."""

from datetime import tzinfo

import numpy as np
import pandas as pd

from hybridload.errors import InputError
from hybridload.files import clock
from hybridload.files.meaning.one_table import Part
from hybridload.files.tidy import COLUMNS, WEATHER

MAX_GAP = np.timedelta64(7, "h")  # one missed three-hourly report, on the night the clocks go forward
MAX_HOLD = np.timedelta64(3, "h")
MAX_AHEAD = np.timedelta64(31, "D")
_DAY = np.timedelta64(1, "D")


def align(frame: pd.DataFrame, parts: list[Part], keep_existing: bool = False) -> pd.DataFrame:
    """Add the parts' weather to a tidy frame, with new rows where the weather goes on after the load."""
    notes = [note for part in parts for note in part.notes]
    zone = frame["time"].dt.tz
    pieces = [part.rows.assign(time=_on_load_clock(part, frame, notes)) for part in parts]
    readings = pd.concat(pieces, ignore_index=True).dropna(subset="time")
    roles = [role for role in WEATHER if role in readings and readings[role].notna().any()]
    if not roles:
        raise InputError(f"{parts[0].name} has no weather values.")
    stations = [rows.groupby("time")[roles].mean() for _, rows in readings.groupby("series")]
    if len(stations) > 1:
        notes.append(f"the weather is the mean of {len(stations)} stations")
    reach = _reach(readings.dropna(subset=roles, how="all")["time"].to_numpy(), zone)
    groups = [rows for _, rows in frame.groupby("series")] if "series" in frame else [frame]
    aligned, found = [], False
    for group in groups:
        rows = _extended(group, reach)
        times = clock.instants(rows["time"])
        if frame.attrs.get("weather_at_end"):
            times = times + clock.steps(times) * clock.MINUTE
        for role in roles:
            values = pd.DataFrame(
                {n: _read_at(times, station[role], zone) for n, station in enumerate(stations)}
            )
            new, old = values.mean(axis=1), rows.get(role, np.nan)
            found |= bool(new.notna().any())
            rows[role] = rows[role].fillna(new) if keep_existing and role in rows else new.fillna(old)
        aligned.append(rows)
    if not found:
        raise InputError(
            f"{parts[0].name}: the weather ({readings['time'].min():%Y-%m-%d} to "
            f"{readings['time'].max():%Y-%m-%d}) does not cover the load "
            f"({frame['time'].min():%Y-%m-%d} to {frame['time'].max():%Y-%m-%d})."
        )
    result = pd.concat(aligned, ignore_index=True)
    for role in roles:
        if lacking := int((result[role].isna() & result["load"].notna()).sum()):
            notes.append(f"{lacking} intervals with load have no {role}")
    result = result[[column for column in COLUMNS if column in result]]
    result.attrs = {**frame.attrs, "notes": list(dict.fromkeys([*frame.attrs.get("notes", []), *notes]))}
    return result


def weather_alone(parts: list[Part], timezone: str | None) -> pd.DataFrame:
    """A weather service's readings at their own step."""
    readings = pd.concat([part.rows for part in parts], ignore_index=True)
    frame = readings.groupby("time")[[role for role in WEATHER if role in readings]].mean().reset_index()
    frame["time"] = frame["time"].dt.tz_convert(clock.zone_named(timezone or parts[0].zone or "UTC"))
    notes = dict.fromkeys(note for part in parts for note in part.notes)
    frame.attrs = {"notes": [*notes, "there is no load: the result can serve as --weather"]}
    return frame


def _on_load_clock(part: Part, frame: pd.DataFrame, notes: list[str]) -> np.ndarray:
    """The weather's times as the load's: in UTC if those have a zone, else on their wall clock."""
    times, zone = part.rows["time"], frame["time"].dt.tz
    if times.dt.tz is None:
        if part.zone is None:
            notes.append(
                "the weather states no zone and is taken to be on the load's clock (--weather-timezone)"
            )
        if zone is None:
            return clock.instants(times)
        own = clock.zone_named(part.zone) if part.zone else zone
        return clock.instants(clock.localise(times, own, part.rows["second"].to_numpy()))
    if zone is not None:
        return clock.instants(times)
    if not frame.attrs.get("timezone"):
        raise InputError(
            f"{part.name} states its time zone and the load does not, so they cannot be aligned. "
            "Give the load's zone with --timezone."
        )
    return clock.instants(times.dt.tz_convert(clock.zone_named(frame.attrs["timezone"])).dt.tz_localize(None))


def _wall(times: np.ndarray, zone: tzinfo | None) -> pd.Series:
    """Undo `clock.instants`."""
    return pd.Series(times).dt.tz_localize("UTC").dt.tz_convert(zone) if zone else pd.Series(times)


def _days(times: np.ndarray, zone: tzinfo | None) -> np.ndarray:
    return _wall(times, zone).dt.tz_localize(None).to_numpy().astype("datetime64[D]")


def _usual_gap(times: np.ndarray) -> np.timedelta64:
    return np.median(np.diff(times)) if len(times) > 1 else np.timedelta64(1, "h")


def _reach(times: np.ndarray, zone: tzinfo | None) -> np.datetime64:
    """The end of the weather: its last reading stands for one step, but not into another day."""
    times = np.unique(times)
    ahead = times[-1] + np.arange(0, min(_usual_gap(times), _DAY) // clock.MINUTE + 1) * clock.MINUTE
    later = _days(ahead, zone) > _days(ahead[:1], zone)
    return ahead[later.argmax() if later.any() else -1]


def _extended(rows: pd.DataFrame, reach: np.datetime64) -> pd.DataFrame:
    times = clock.instants(rows["time"])
    step = clock.steps(times)[-1] * clock.MINUTE
    ahead = np.arange(times[-1] + step, min(reach, times[-1] + step + MAX_AHEAD), step)
    more = pd.DataFrame({"time": _wall(ahead, rows["time"].dt.tz)})
    if "series" in rows:
        more["series"] = pd.Series(rows["series"].iloc[0], index=more.index, dtype="str")
    if "holiday" in rows:
        more["holiday"] = False
    return pd.concat([rows, more], ignore_index=True)


def _read_at(times: np.ndarray, readings: pd.Series, zone: tzinfo | None) -> np.ndarray:
    """Interpolate linearly across short gaps; a daily value stands for its whole day."""
    readings = readings.dropna()
    known, values = readings.index.to_numpy().astype("datetime64[us]"), readings.to_numpy()
    if not len(known):
        return np.full(len(times), np.nan)
    gap = _usual_gap(known)
    if gap >= _DAY:
        return readings.groupby(_days(known, zone)).mean().reindex(_days(times, zone)).to_numpy()
    before = known[(np.searchsorted(known, times, side="right") - 1).clip(min=0)]
    after = known[np.searchsorted(known, times).clip(max=len(known) - 1)]
    near = (after - before <= max(MAX_GAP, gap)) & (
        np.maximum(times - after, before - times) <= min(gap, MAX_HOLD)
    )
    return np.where(near, np.interp(times.astype(np.int64), known.astype(np.int64), values), np.nan)
