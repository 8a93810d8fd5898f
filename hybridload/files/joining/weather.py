"""Weather at any step and in any zone, aligned to the load's intervals."""

from datetime import tzinfo

import numpy as np
import pandas as pd

from hybridload.errors import InputError
from hybridload.files import clock, clock_checks
from hybridload.files.interpreting.parsed_table import ParsedTable
from hybridload.files.joining import stations
from hybridload.files.joining.interpolation import DAY, covered, days_of, interpolated, usual_gap
from hybridload.files.joining.stations import KEYS, value_columns
from hybridload.files.joining.units import infer_weather_units, wind_unit_of
from hybridload.files.notes import WarningNote, notes_as_attrs, notes_of, quoted_list
from hybridload.files.tidy import in_order
from hybridload.inputs import DELAY, FAHRENHEIT, WEATHER, WEATHER_COLUMNS

MAX_AHEAD = np.timedelta64(31, "D")


def align(
    frame: pd.DataFrame,
    tables: list[ParsedTable],
    keep_existing: bool = False,
    as_forecast: bool = False,
    known_by: pd.Timestamp | None = None,
) -> pd.DataFrame:
    """Add the parts' columns to a tidy frame, with new rows for issues and for the days after the load."""
    infer_weather_units(tables, frame)
    for table in tables if as_forecast else []:
        as_forecasts(table)
    notes = [note for table in tables for note in table.notes]
    name = tables[0].name
    readings = stations.gather_readings(tables, frame, notes)
    _name_tables_out_of_reach(tables, frame)
    replaced = [column for column in value_columns(readings) if column in frame]
    if replaced and not keep_existing and known_by is None:
        notes.append(
            f"the load's own {quoted_list(replaced)} is replaced wherever the weather files have a value"
        )
    if known_by is not None:
        readings = _issued_by(readings, known_by, name, notes)
    serving = stations.stations_by_series(readings, tables, frame, notes)
    groups = list(frame.groupby("series")) if "series" in frame else [(next(iter(serving)), frame)]
    aligned = []
    found = False
    for label, rows in groups:
        own = serving.get(None) or serving[label]
        grid = _extended(rows["time"], np.concatenate([station["time"] for station in own]))
        new = stations.mean_of_stations(pd.concat([_on_grid(station, grid, frame) for station in own]), notes)
        if known_by is not None:
            new = new.drop(columns="issued_at").groupby("time", as_index=False).last()
            new["issued_at"] = np.datetime64("NaT", "us")
        found |= bool(new[value_columns(new)].notna().any(axis=None))
        aligned.append(_joined(rows, new, keep_existing))
    if not found:
        raise InputError(
            f"{name}: the weather ({readings['time'].min():%Y-%m-%d} to "
            f"{readings['time'].max():%Y-%m-%d}) does not cover the load "
            f"({frame['time'].min():%Y-%m-%d} to {frame['time'].max():%Y-%m-%d})."
        )
    result = in_order(pd.concat(aligned, ignore_index=True))
    notes += _lacking(result, [column for column in WEATHER_COLUMNS if column in readings])
    result.attrs = {**stations.place_of(tables), **frame.attrs}
    notes += clock_checks.weather_clock_warnings(result, list(readings), "--weather-timezone")
    result.attrs |= notes_as_attrs(notes_of(frame.attrs) + notes)
    if "temperature" not in frame and any(table.units.get("temperature") is FAHRENHEIT for table in tables):
        result.attrs["temperature_unit"] = "F"
    if "wind_speed" not in frame:
        result.attrs |= wind_unit_of(tables)
    return result


def as_forecasts(table: ParsedTable) -> None:
    """Put each weather input of the table under its forecast's name, unless that is there already."""
    renamed = {name: each.forecast for name, each in WEATHER.items() if each.forecast not in table.rows}
    table.sources = {renamed.get(column, column): names for column, names in table.sources.items()}
    observed = [*WEATHER, *(each.delay for each in WEATHER.values())]
    table.explain(observed, "it holds observed weather, and this table is read for forecasts")
    table.rows = table.rows.rename(columns=renamed).drop(columns=observed, errors="ignore")


def _name_tables_out_of_reach(tables: list[ParsedTable], frame: pd.DataFrame) -> None:
    times = clock.instants(frame["time"])
    for table in tables:
        own = clock.instants(table.rows["time"])
        if not ((own >= times.min() - DAY) & (own <= times.max() + MAX_AHEAD)).any():
            table.inventory.add("table", [table.name], "its days do not overlap the load's")


def weather_alone(tables: list[ParsedTable], timezone: str | None) -> pd.DataFrame:
    """A weather service's readings at their own step."""
    infer_weather_units(tables)
    if timezone is None and any(table.zone == clock.STANDARD for table in tables):
        raise InputError(
            f"{tables[0].name} is in local standard time. Give its zone with --timezone, or its offset with "
            "--weather-timezone, such as UTC-5."
        )
    zone = clock.zone_named(timezone or tables[0].zone or "UTC")
    notes = [note for table in tables for note in table.notes]
    no_load = pd.DataFrame({"time": pd.DatetimeIndex([], tz=zone)})
    readings = stations.gather_readings(tables, no_load, notes)
    blank = [clock.instants(table.rows["time"]) for table in tables if "issued_at" not in table.rows]
    slots = [pd.DataFrame({"time": times}) for times in blank]  # a time without values stays, as a gap
    frame = stations.mean_of_stations(pd.concat([readings[[*KEYS, *value_columns(readings)]], *slots]), notes)
    frame = in_order(frame.assign(**{key: clock.from_instants(frame[key].to_numpy(), zone) for key in KEYS}))
    notes.append("there is no load: the result can serve as --weather")
    frame.attrs = {**stations.place_of(tables), **notes_as_attrs(notes)}
    return frame


def _issued_by(readings: pd.DataFrame, moment: pd.Timestamp, name: str, notes: list[str]) -> pd.DataFrame:
    late = readings["issued_at"] > clock.instants(pd.Series([moment]))[0]
    for label, all_late in late.groupby(readings["series"]).all().items():
        if all_late:
            first = readings["issued_at"][readings["series"] == label].min()
            raise InputError(
                f"{name} has no issue{f' for {label}' if label else ''} from {moment} or before, when the "
                f"forecast is made: its first is of {clock.from_instants(np.array([first]), moment.tz)[0]}. "
                "Give an earlier issue, or forecast a later day."
            )
    if count := readings["issued_at"][late].nunique():
        issues = "1 issue" if count == 1 else f"{count} issues"
        notes.append(
            WarningNote(f"{name} has {issues} from after {moment}, when the forecast is made: left out")
        )
    return readings[~late]


def _extended(times: pd.Series, readings: np.ndarray) -> np.ndarray:
    """The load's times, then more to the weather's end: its last reading holds a step, within its day."""
    zone = times.dt.tz
    grid = clock.distinct(clock.instants(times))
    readings = np.unique(readings)
    last = readings[-1] + np.arange(0, min(usual_gap(readings), DAY) // clock.MINUTE + 1) * clock.MINUTE
    later = days_of(last, zone) > days_of(last[:1], zone)
    reach = last[later.argmax() if later.any() else -1]
    step = clock.steps(grid)[-1] * clock.MINUTE
    return np.r_[grid, np.arange(grid[-1] + step, min(reach, grid[-1] + step + MAX_AHEAD), step)]


def _on_grid(station: pd.DataFrame, grid: np.ndarray, frame: pd.DataFrame) -> pd.DataFrame:
    """One station at the intervals that start at `grid`: a row each, and another for each issue."""
    ends = grid + clock.steps(grid) * clock.MINUTE
    read_at = ends if frame.attrs.get("weather_at_end") else grid
    plain = pd.DataFrame({"issued_at": np.datetime64("NaT", "us"), "time": grid})
    frames = []
    for column in value_columns(station):
        rows = station.dropna(subset=column)
        smooth = column in WEATHER_COLUMNS
        if smooth and (undated := rows["issued_at"].isna()).any():
            plain = plain.assign(**_undated(rows[undated], column, read_at, ends, frame["time"].dt.tz))
            rows = rows[~undated]
        if len(rows):
            issued = rows["issued_at"].to_numpy()
            values = rows[column].array
            reading, place, share = covered(
                read_at if smooth else grid, issued, rows["time"].to_numpy(), smooth
            )
            value = values[reading]
            if smooth:
                value = value + share * (values[reading + (share > 0)] - value)
            frames.append(pd.DataFrame({"issued_at": issued[reading], "time": grid[place], column: value}))
    for issue_rows in frames:
        plain = _overlaid(plain, issue_rows, keep_existing=True)
    return plain


def _undated(
    rows: pd.DataFrame, column: str, at: np.ndarray, ends: np.ndarray, zone: tzinfo | None
) -> dict[str, np.ndarray]:
    """The column, and for observed weather how long after each interval's end it was settled."""
    minutes = rows.get(column + DELAY, pd.Series(0, rows.index)).fillna(0).to_numpy()
    waits = np.ceil(minutes).astype(np.int64) * clock.MINUTE
    values, settled = interpolated(at, rows["time"].to_numpy(), rows[column].to_numpy(), waits, zone)
    if column not in WEATHER:
        return {column: values}
    return {column: values, column + DELAY: ((settled - ends) / clock.MINUTE).clip(min=0)}


def _overlaid(old: pd.DataFrame, new: pd.DataFrame, keep_existing: bool) -> pd.DataFrame:
    """Rows of both. Where both have a value, it comes from one of them, and its delay with it."""
    columns = value_columns(new)
    rows = old.merge(new.rename(columns=lambda name: name if name in KEYS else (name,)), how="outer", on=KEYS)
    for column in columns:
        taken = rows[column,].notna()
        if column in old and keep_existing:
            taken &= rows[column].isna() | ((column == "holiday") & (rows[column] == 0))
        for name in (column, column + DELAY):
            offered = rows.get((name,), pd.Series(np.nan, rows.index))
            if name in old:
                rows[name] = offered.where(taken, rows[name]) if taken.any() else rows[name]
            elif name in new:
                rows[name] = offered.where(taken)
    return pd.DataFrame({name: rows[name] for name in rows if isinstance(name, str)})


def _joined(rows: pd.DataFrame, new: pd.DataFrame, keep_existing: bool) -> pd.DataFrame:
    """One series with the new values."""
    zone = rows["time"].dt.tz
    old = rows.assign(issued_at=np.datetime64("NaT", "us")) if "issued_at" not in rows else rows
    old = old.assign(**{key: clock.instants(old[key]) for key in KEYS})
    undated = new["issued_at"].isna()
    dated = old["issued_at"].notna()
    for column in value_columns(new) if dated.any() else []:  # a value without an issue stands for all
        if column in old and keep_existing:
            new[column] = new[column].mask(
                undated & new["time"].isin(old["time"][dated & old[column].notna()])
            )
        elif column in old:
            old[column] = old[column].mask(
                dated & old["time"].isin(new["time"][undated & new[column].notna()])
            )
    new = new[new[value_columns(new)].notna().any(axis=1) | ~new["time"].isin(old["time"])]
    if "holiday" in old:
        old["holiday"] = old["holiday"].astype("float64")
    joined = _overlaid(old, new, keep_existing)
    if "series" in rows:
        joined["series"] = joined["series"].fillna(rows["series"].iloc[0])
    if "holiday" in joined:
        joined["holiday"] = joined.groupby("time")["holiday"].transform("max") > 0
    return joined.assign(**{key: clock.from_instants(joined[key].to_numpy(), zone) for key in KEYS})


def _lacking(frame: pd.DataFrame, columns: list[str]) -> list[str]:
    held = frame[["load", *columns]].notna()
    if "issued_at" in frame:
        held = held.groupby([frame[key] for key in ("series", "time") if key in frame]).any()
    counts = {column: int((held["load"] & ~held[column]).sum()) for column in columns}
    return [f"{count} intervals with load have no {column}" for column, count in counts.items() if count]
