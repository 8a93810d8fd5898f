"""Many tables of load as one tidy frame: one choice of series, one zone."""

import pandas as pd

from hybridload.errors import InputError, suggestion
from hybridload.files import clock
from hybridload.files.cells.issue_times import issue_times_in_zone
from hybridload.files.cells.times import unnamed_zone
from hybridload.files.interpreting.column_names import matching
from hybridload.files.interpreting.interval_ends import with_ends_recognised
from hybridload.files.interpreting.parsed_table import ParsedTable
from hybridload.files.interpreting.publishers import UNKNOWN
from hybridload.files.joining.registers import registers_as_load
from hybridload.files.joining.stations import place_of
from hybridload.files.joining.units import infer_weather_units, wind_unit_of
from hybridload.files.notes import WarningNote, quoted_list
from hybridload.files.options import ReadOptions
from hybridload.files.tidy import SeveralLoadsError, checked_tidy_frame
from hybridload.inputs import FAHRENHEIT


def merge(tables: list[ParsedTable], options: ReadOptions, name: str) -> pd.DataFrame:
    """Join the tables in the grid's zone. `name` stands for them in messages."""
    tables = with_ends_recognised(tables)
    infer_weather_units(tables)
    notes = [note for table in tables for note in table.notes]
    labels = _chosen_series(tables, options, name)
    chosen = [(table, table.rows[table.rows["series"].isin([*labels, ""])]) for table in tables]
    chosen = [(table, rows) for table, rows in chosen if len(rows)]
    if not chosen:
        raise InputError(f"{name} has no load values.")
    places = {table.publisher.locate(label) for table, rows in chosen for label in rows["series"].unique()}
    countries = {country for country, _ in places if country}
    countries = countries if len(countries) == 1 else {country[:2] for country in countries}
    grid_zone = options.timezone or _one({zone for _, zone in places})
    aware = [rows["time"].dt.tz is not None for _, rows in chosen]
    unnamed = any(has and not table.zone for (table, _), has in zip(chosen, aware, strict=True))
    zone = grid_zone or (None if unnamed else _one({table.zone for table, _ in chosen}))
    if any(aware) and zone is None:
        raise unnamed_zone(name)
    wall_zones = {table.zone or zone for (table, _), has in zip(chosen, aware, strict=True) if not has}
    if options.timezone and (other := _one(wall_zones - {zone})) and not any(aware):
        notes.append(f"a fixed 24-hour clock cannot be converted: times stay on that of {other}")
        zone = other
    frame = _joined(chosen, zone, any(aware), notes)
    frame = registers_as_load(frame, [table for table, _ in chosen], options, notes)
    if len(labels) > 1 or any(table.names_series for table in tables):
        frame["series"] = frame["series"].replace("", labels[0]) if len(labels) == 1 else frame["series"]
    else:
        frame = frame.drop(columns="series")
        notes += [f"the series is '{label}'" for label in labels]
    if not options.timezone:
        notes += _zone_notes(frame["time"], zone, bool(countries))
    frame.attrs = {key: value for table in tables for key, value in table.attrs.items() if value} | {
        "notes": notes
    }
    if len(countries) == 1:
        frame.attrs["country"] = countries.pop()
    if zone:
        frame.attrs["timezone"] = zone
    told = options.file_timezone or any(table.publisher is not UNKNOWN and table.zone for table in tables)
    if (
        zone
        and frame["time"].dt.tz is None
        and not told
        and not any("timezone" in table.attrs for table in tables)
    ):
        frame.attrs["clock_in_doubt"] = True
    if all(table.publisher.weather_at_end for table in tables):
        frame.attrs["weather_at_end"] = True
    if "series" not in frame and labels:
        frame.attrs["series"] = labels[0]
    if any(table.units.get("temperature") is FAHRENHEIT for table in tables):
        frame.attrs["temperature_unit"] = "F"
    frame.attrs |= place_of(tables) | wind_unit_of(tables)
    try:
        return checked_tidy_frame(frame.drop(columns="second"), None, name, convert=False)
    except SeveralLoadsError as error:
        if sum(", sheet '" in table.name for table in tables) > 1:
            raise InputError(f"{error} If each sheet is a series, choose one with --sheet.") from error
        raise


def _one(zones: set[str | None]) -> str | None:
    named = zones - {None}
    return named.pop() if len(named) == 1 else None


def _chosen_series(tables: list[ParsedTable], options: ReadOptions, name: str) -> list[str]:
    found = list(dict.fromkeys(label for table in tables for label in table.rows["series"].unique() if label))
    inventory = tables[0].inventory
    inventory.add("series", found, "not among those chosen with --series")
    chosen = _asked_series(found, tables, options, name)
    inventory.use("series", chosen)
    if found:
        inventory.use_option("series")
    return chosen


def _asked_series(found: list[str], tables: list[ParsedTable], options: ReadOptions, name: str) -> list[str]:
    if options.series and not options.all_series:
        by_folded = {label.casefold(): label for label in found}
        for label in options.series:
            if label.casefold() not in by_folded:
                hint = "It holds one series, without a name."
                if found:
                    hint = suggestion(label, found)
                elif any(table.other_columns for table in tables):
                    hint = "Name the column of series with --series-column."
                raise InputError(f"{name} has no series '{label}'. {hint}")
        return list(dict.fromkeys(by_folded[label.casefold()] for label in options.series))
    totals = matching(found, tables[0].publisher.total_sheet)
    if totals and not options.all_series:
        return totals
    if len(found) > 1 and not options.all_series and not all(table.names_series for table in tables):
        raise InputError(
            f"{name} holds {len(found)} series: {quoted_list(found)}. "
            "Choose with `hybridload data import --series NAME`, or keep them all with --series all."
        )
    return found


def _joined(
    chosen: list[tuple[ParsedTable, pd.DataFrame]], zone: str | None, aware: bool, notes: list[str]
) -> pd.DataFrame:
    """Concatenate. Naive times get the zone if others have one, or if together they follow its clock."""
    if zone and not aware and not any(table.publisher.fixed_clock for table, _ in chosen):
        loaded = pd.concat(
            [rows["time"][clock.has_real_load(rows["load"], rows["second"])] for _, rows in chosen],
            ignore_index=True,
        )
        aware = clock.follows_clock(loaded, clock.zone_named(zone))
        if not aware:
            notes.append(f"times do not follow the clock changes of {zone}: kept as a fixed 24-hour clock")
    if not (zone and aware):
        return pd.concat([_issued(table, rows, zone) for table, rows in chosen], ignore_index=True)
    frames = []
    lost = 0
    for table, rows in chosen:
        times = rows["time"]
        if times.dt.tz is None:
            times = clock.localise(times, clock.zone_named(table.zone or zone), rows["second"].to_numpy())
            lost += int((times.isna() & clock.has_real_load(rows["load"], rows["second"])).sum())
            notes.append(f"times are taken as written in {table.zone or zone} (--file-timezone)")
        rows = rows.assign(time=times.dt.tz_convert(clock.zone_named(zone)))
        frames.append(_issued(table, rows, table.zone or zone)[times.notna()])
    if lost:
        notes.append(WarningNote(f"{lost} rows at times that the clocks skip are left out"))
    return pd.concat(frames, ignore_index=True)


def _issued(table: ParsedTable, rows: pd.DataFrame, zone: str | None) -> pd.DataFrame:
    """With any issue times on the clock of the rows' times."""
    if "issued_at" not in rows:
        return rows
    return rows.assign(issued_at=issue_times_in_zone(rows["issued_at"], rows["time"].dt.tz, zone, table.name))


def _zone_notes(times: pd.Series, zone: str | None, placed: bool) -> list[str]:
    if times.dt.tz and zone == "UTC" and placed:
        return [
            WarningNote(
                "days and hours are counted in UTC, as the file does not tell the grid's zone (--timezone)"
            )
        ]
    if times.dt.tz:
        return [f"days and hours are counted in {zone} (--timezone)"]
    if zone is None and clock.hints_at_clock_changes(times):
        return [
            WarningNote(
                "times seem to skip an hour when clocks change, but name no zone: give it with --timezone"
            )
        ]
    return [f"times are a fixed 24-hour clock{f' in {zone}' if zone else ', with no zone (--timezone)'}"]
