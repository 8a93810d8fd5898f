"""Weather tables as readings on the load's clock, and the stations that serve each series."""

from datetime import tzinfo

import numpy as np
import pandas as pd

from hybridload.errors import InputError
from hybridload.files import clock
from hybridload.files.cells.issue_times import issue_times_in_zone
from hybridload.files.interpreting.parsed_table import LEAD, ParsedTable
from hybridload.files.joining.interpolation import DAY, usual_gap
from hybridload.files.notes import WarningNote, quoted_list
from hybridload.files.repeated_rows import agreed_values, one_row_each
from hybridload.inputs import DELAY, WEATHER, WEATHER_COLUMNS

KEYS = ["issued_at", "time"]
OF_NO_SERIES = "weather of no series of the load"


def gather_readings(tables: list[ParsedTable], frame: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Rows of `series`, `issued_at`, `time` (both as `clock.instants` gives the load's) and values.

    Here `X_delay_minutes` counts from the reading's own time.
    """
    for table in tables:
        table.use_columns()
    readings = pd.concat([_readings(table, frame, notes) for table in tables], ignore_index=True)
    readings = readings.dropna(axis=1, how="all")
    values = value_columns(readings)
    if not values:
        causes = [f" {note}." for note in dict.fromkeys(notes) if "impossible" in note or "conflict" in note]
        if any("conflict" in cause for cause in causes) and tables[0].other_columns:
            causes.append(" If they are stations, name their column with --station-column.")
        raise InputError(f"{tables[0].name} has no weather values.{''.join(causes)}")
    if "issued_at" not in readings:
        readings["issued_at"] = np.datetime64("NaT", "us")
    return readings.dropna(subset=values, how="all")


def value_columns(readings: pd.DataFrame) -> list[str]:
    return [column for column in readings if column not in ("series", *KEYS) and not column.endswith(DELAY)]


def stations_by_series(
    readings: pd.DataFrame, tables: list[ParsedTable], frame: pd.DataFrame, notes: list[str]
) -> dict[str | None, list[pd.DataFrame]]:
    """Each series' stations, if they are named for the series; else, under None, those that serve all."""
    stations = {
        str(label): mean_of_stations(rows.drop(columns="series"), notes)
        for label, rows in readings.groupby("series")
    }
    wanted = list(frame["series"].unique()) if "series" in frame else [frame.attrs.get("series", "")]
    folded = {label.casefold() for label in wanted if label}
    own = {label.casefold(): rows for label, rows in stations.items() if label.casefold() in folded}
    if not own:
        what = f"the mean of {len(stations)} stations" if len(stations) > 1 else "that of one station"
        if folded and any(table.names_series for table in tables):
            notes.append(
                WarningNote(
                    f"the weather is {what}, as no `series` in it is one of the load's: it has "
                    f"{quoted_list(stations, 8)}"
                )
            )
        elif len(stations) > 1:
            notes.append(f"the weather is {what}")
        return {None: list(stations.values())}
    by_table = [{str(label) for label in table.rows["series"].unique()} for table in tables]
    zoned = set().union(*(labels for labels in by_table if folded & set(map(str.casefold, labels))))
    shared = [rows for label, rows in stations.items() if label not in zoned]
    if not shared and (without := [label for label in wanted if label.casefold() not in own]):
        raise InputError(
            f"{tables[0].name} has weather for the series {quoted_list(stations)}, but none for "
            f"{quoted_list(without)}. Add its rows, or leave the column of series out to give all the "
            "same weather."
        )
    notes.append("each series has its own weather")
    unmatched = [label for label in zoned if label.casefold() not in folded]
    tables[0].inventory.add("series", unmatched, OF_NO_SERIES, "weather")
    found: dict[str | None, list[pd.DataFrame]] = {}
    for label in wanted:
        mine = [own[label.casefold()].dropna(axis=1, how="all")] if label.casefold() in own else []
        held = [column for rows in mine for column in rows if column not in KEYS]
        found[label] = [rows.reindex(columns=readings.columns.drop("series")) for rows in mine]
        found[label] = [rows.astype(readings.dtypes[KEYS]) for rows in found[label]]
        found[label] += [rows.drop(columns=held) for rows in shared]
    return found


def mean_of_stations(rows: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """One row for each issue and time, in their order: the mean weather, and what else all agree on."""
    if not rows.duplicated(KEYS).any():
        return rows.sort_values(KEYS, na_position="first", ignore_index=True)
    weather = [column for column in rows if column in WEATHER_COLUMNS]
    others = [column for column in rows if column not in (*KEYS, *weather)]
    groups = agreed_values(rows, KEYS, others, notes).groupby(KEYS, dropna=False)
    merged = groups.agg(dict.fromkeys(weather, "mean") | dict.fromkeys(others, "first")).reset_index()
    return merged.sort_values(KEYS, na_position="first", ignore_index=True)


def clock_question(frame: pd.DataFrame) -> str:
    """What the user must settle where times with 24 hours every day are given a zone with summer time."""
    zone = frame.attrs["timezone"]
    standard = clock.standard_time(clock.zone_named(zone), clock.instants(frame["time"]))
    return (
        f"The load's times do not follow the clock changes of {zone}. Import it with --file-timezone "
        f"{standard} if they are standard time all year, --file-timezone UTC if UTC, or --file-timezone "
        f"{zone} if they are the local clock with 24 hours every day."
    )


def place_of(tables: list[ParsedTable]) -> dict[str, float]:
    """The mean of the places that the tables state."""
    places = {tuple(table.place.items()) for table in tables if table.place}
    return pd.DataFrame(map(dict, places)).mean().round(4).to_dict()


def _readings(table: ParsedTable, frame: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    rows = table.rows.drop(columns="second")
    zone = frame["time"].dt.tz
    timezone = frame.attrs.get("timezone")
    if table.zone == clock.STANDARD and len(rows) and (zone or timezone):
        table.zone = clock.standard_time(zone or clock.zone_named(timezone), clock.instants(rows["time"]))
        rows["time"] = rows["time"].dt.tz_localize(clock.zone_named(table.zone))
        notes.append(f"the weather is in local standard time, taken as {table.zone} (--weather-timezone)")
    elif table.zone == clock.STANDARD:
        notes.append(
            WarningNote(
                "the weather is in standard time all year, so the load is assumed to be too (--timezone)"
            )
        )
        table.zone = None
    if rows["time"].dt.tz is None:
        if table.zone is None and usual_gap(np.unique(rows["time"].dropna())) < DAY:
            note = "the weather states no zone and is taken to be on the load's clock (--weather-timezone)"
            notes.append(WarningNote(note + _other_clock(rows["time"], zone)) if zone else note)
        if zone:
            written = clock.zone_named(table.zone) if table.zone else zone
            rows["time"] = clock.localise(rows["time"], written, table.rows["second"].to_numpy())
    elif zone is None and not timezone:
        raise InputError(
            f"{table.name} states its time zone and the load does not, so they cannot be aligned. "
            "Give the load's zone with --timezone."
        )
    elif zone is None and frame.attrs.get("clock_in_doubt"):
        notes.append(WarningNote(clock_question(frame) + " The weather is aligned as for the local clock"))
    if LEAD in rows:  # a lead is time that passes, whatever the clocks do
        leads = rows.pop(LEAD)
        if rows["time"].dt.tz:
            rows["time"] = (
                issue_times_in_zone(rows["issued_at"], rows["time"].dt.tz, table.zone, table.name) + leads
            )
    if "holiday" in rows:
        rows["holiday"] = rows["holiday"].astype("float64")
    keys = [key for key in ("series", *KEYS) if key in rows]
    rows = one_row_each(rows.dropna(subset="time"), keys, notes)
    if zone is None and rows["time"].dt.tz:
        rows["time"] = rows["time"].dt.tz_convert(clock.zone_named(timezone)).dt.tz_localize(None)
    rows["time"] = clock.instants(rows["time"])
    if "issued_at" in rows:
        issued = issue_times_in_zone(rows["issued_at"], zone, table.zone if zone else timezone, table.name)
        rows["issued_at"] = clock.instants(issued)
    return _from_their_starts(rows, table, keys)


def _other_clock(wall: pd.Series, zone: tzinfo) -> str:
    """What to add to a warning, where zoneless times show the hour that `zone` skips."""
    if clock.localise(wall.dropna(), zone, np.zeros(wall.count(), bool)).notna().all():
        return ""
    standard = clock.standard_time(zone, clock.instants(wall))
    return (
        f". But it has the hour that {zone} skips, so it is probably an hour or more off: give "
        f"--weather-timezone UTC, or {standard} for standard time all year"
    )


def _from_their_starts(rows: pd.DataFrame, table: ParsedTable, keys: list[str]) -> pd.DataFrame:
    """Date a mean over the past hour by that hour's start, as load is, and count delays from the stamps."""
    delays = [each.delay for each in WEATHER.values() if each.delay in rows]
    means = [
        column
        for name in table.publisher.means_before
        for column in (name, WEATHER[name].forecast)
        if column in rows
    ]
    if not delays and not means:
        return rows
    gap = usual_gap(np.unique(rows["time"]))
    for column in delays:
        rows[column] = (rows[column] + gap / clock.MINUTE).where(rows[column] > 0)
    if not means or gap >= DAY:
        return rows
    waits = {WEATHER[column].delay: gap / clock.MINUTE for column in means if column in WEATHER}
    earlier = rows[keys + means].assign(time=rows["time"] - gap, **waits)
    return rows.drop(columns=means).merge(earlier, how="outer", on=keys)
