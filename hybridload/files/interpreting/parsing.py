"""One table, read into interval starts, megawatts and weather in our units."""

from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from hybridload.errors import InputError
from hybridload.files import clock, limits
from hybridload.files.cells.issue_times import issue_times_in_zone, read_issue_times
from hybridload.files.cells.numbers import decimal_mark
from hybridload.files.cells.times import WrittenTimes
from hybridload.files.formats.headers import RawTable
from hybridload.files.interpreting import known_columns, preamble, roles, series_labels, synop, time_columns
from hybridload.files.interpreting.column_names import find_column, matching, mentioning
from hybridload.files.interpreting.interval_starts import interval_starts, written_zone
from hybridload.files.interpreting.known_columns import NoDataError
from hybridload.files.interpreting.long_tables import column_per_quantity
from hybridload.files.interpreting.parsed_table import ParsedTable
from hybridload.files.interpreting.placeholders import extra_readings, placeholders
from hybridload.files.interpreting.publishers import SYNOP, UNKNOWN, Publisher, recognise
from hybridload.files.interpreting.values import add_load, add_others, add_weather, read_numbers
from hybridload.files.notes import WarningNote, notes_of, quoted_list
from hybridload.files.options import ReadOptions


def parse_tables(tables: Iterable[RawTable], options: ReadOptions, weather: bool) -> list[ParsedTable]:
    """Parse each table of a file. Those without data, such as a sheet of notes, are skipped with a note."""
    parsed_tables = []
    skipped = []
    for table in tables:
        top = " ".join(map(str, [table.title, *table.cells, *table.cells[:1].to_numpy().ravel()]))
        publisher = recognise(list(table.cells), top)
        try:
            is_synop = publisher is SYNOP
            parsed_tables.append(
                synop.read_synop(table, options)
                if is_synop
                else parse_table(table, publisher, options, weather)
            )
        except NoDataError as error:
            skipped.append((error, str if table.sheet else WarningNote))
    if not parsed_tables:
        raise max((error for error, _ in skipped), key=lambda error: "has no column '" in str(error))
    parsed_tables[0].notes += [
        as_note(f"skipped: {str(error).partition('. ')[0].rstrip('.')}") for error, as_note in skipped
    ]
    return parsed_tables


def parse_table(table: RawTable, publisher: Publisher, options: ReadOptions, weather: bool) -> ParsedTable:
    """Read a table of load, or of weather if it has no load or `weather` says so."""
    if table.cells.empty:
        raise NoDataError(f"{table.name} has no data rows.")
    table = column_per_quantity(time_columns.row_per_interval(table), publisher)
    weather = weather or roles.is_weather(table, publisher, options)
    options = _for_weather(table, options) if weather else options
    notes = [*table.notes] if weather else [*notes_of(table.attrs), *table.notes]
    issue = known_columns.issue_column(table, weather)
    timed = time_columns.time_columns(table, issue, publisher, options, weather)
    others = [name for name in table.cells if name not in timed + issue]
    labels = known_columns.series_columns(table, others, publisher, options)
    unlabelled = [name for name in others if name not in labels]
    tidy = publisher is UNKNOWN and bool(matching(timed, "time|ds|date")) and len(timed) == 1
    if weather:
        chosen = roles.weather_roles(table, unlabelled, tidy, publisher, options, notes)
    else:
        chosen = roles.load_roles(table, unlabelled, bool(labels), publisher, options, notes)
    used = [name for names in chosen.values() for name in names]
    table = time_columns.without_footers(table, timed, used or unlabelled)
    if table.cells.empty:
        raise NoDataError(f"{table.name} has no data rows.")

    mark = decimal_mark(
        pd.Series([cell for name in list(table.cells)[:50] for cell in table.sample(name)], dtype="str")
    )
    values = read_numbers(table, chosen, mark, publisher, options, notes)
    main = chosen.get("load") or used
    valued = values[main].notna().any(axis=1).to_numpy() if main else np.ones(len(values), dtype=bool)
    stamps, zone = _stamps(table, timed, valued, publisher, options, weather)
    if not weather:
        for name in chosen["load"]:
            values[name] = values[name].mask(
                placeholders(table, values[name], stamps.wall, timed == ["time"], notes)
            )
        stamps.wall = clock.snapped(
            np.where(extra_readings(stamps, notes), np.datetime64("NaT", "us"), stamps.wall)
        )
    elif stamps.daily:
        chosen.pop("irradiance", None)  # a day's mean says nothing of its hours

    rows = pd.DataFrame({"time": stamps.wall})
    for name in issue:
        if not mentioning([name], "issue"):
            notes.append(
                WarningNote(f"'{name}' is taken for when each row became known; rename it if it is not")
            )
        rows["issued_at"] = read_issue_times(table.cells[name], table.name, options.date_order).array
    rest = [name for name in others if name not in used]
    label = series_labels.label_column(table, labels, rest, rows, publisher, options, weather, notes)
    rows["series"] = series_labels.row_labels(table, label, main[0] if main else "", publisher)
    rows["value"] = values[main[0]] if main else 0.0
    parsed = ParsedTable(
        table.name, rows, publisher, notes=notes, columns=[*timed, *labels, *used], attrs=_attrs(table)
    )
    parsed.names_series = bool(label and matching([label], known_columns.TIDY_SERIES))
    parsed.place = preamble.coordinates(table)
    add_weather(parsed, values, chosen, options)
    everything = (
        tidy
        if weather
        else publisher is UNKNOWN and len(chosen["load"]) == 1 and (bool(label) or not options.series)
    )
    add_others(parsed, table, [name for name in rest if name != label], everything, weather, mark, options)

    known_zone = None if zone == clock.STANDARD else zone
    rows, hours, parsed.zone = interval_starts(
        parsed.rows, stamps, table, timed, known_zone, publisher, options, not weather, notes
    )
    if zone == clock.STANDARD and weather and rows["time"].dt.tz is None:
        parsed.zone = zone
    if issue and rows["time"].dt.tz:
        written_in = parsed.zone or options.timezone or "UTC"
        if rows["issued_at"].dt.tz is None and not np.isnan(stamps.offset).all():
            notes.append(WarningNote(f"'{issue[0]}' states no zone, and is taken to be in {written_in}"))
        rows["issued_at"] = issue_times_in_zone(rows["issued_at"], rows["time"].dt.tz, written_in, table.name)
    if not weather:
        rows = add_load(rows, values, hours, table, chosen, publisher, options, notes)
    told = [
        f"time from {quoted_list(timed)}",
        *(f"issue from '{name}'" for name in issue),
        *roles.described(chosen),
    ]
    notes.insert(0, f"{publisher.name}: {', '.join(told)}")
    parsed.rows = rows[rows["time"].notna()].drop(columns="value")
    return parsed


def _stamps(
    table: RawTable,
    timed: list[str],
    valued: np.ndarray,
    publisher: Publisher,
    options: ReadOptions,
    weather: bool,
) -> tuple[WrittenTimes, str | None]:
    """The times as written, and their zone."""
    zone = written_zone(table, timed, publisher, options, weather)
    standard = zone == clock.STANDARD
    counted_in = None if standard else zone or options.timezone
    stamps = time_columns.read_layout(table, timed, publisher, options, counted_in, valued)
    if stamps.daily and not weather:
        raise InputError(
            f"{table.name}: {quoted_list(timed)} gives days but no hours, and the step must be 5 to 60 "
            "minutes. If another column has the hour, give --time-column DATE --time-column HOUR."
        )
    limits.check_span(pd.Series(stamps.wall, index=table.cells.index), table.name, lines=True)
    if standard and not weather and options.timezone:
        zone = clock.standard_time(clock.zone_named(options.timezone), stamps.wall)
    return stamps, None if stamps.daily else zone  # a day is the same day on any clock


def _for_weather(table: RawTable, options: ReadOptions) -> ReadOptions:
    """Options that name columns apply to the weather tables that have them."""
    names = list(table.cells)
    timed = next(
        (
            wanted
            for wanted in (options.weather_time_columns, options.time_columns)
            if wanted and all(find_column(names, name) for name in wanted)
        ),
        (),
    )
    station = next(iter(find_column(names, options.station_column)), None)
    order = options.weather_date_order or options.date_order
    return replace(options, time_columns=timed, series_column=station, date_order=order)


def _attrs(table: RawTable) -> dict[Hashable, Any]:
    limits.check_version(table.attrs, table.name)
    return {
        key: value for key, value in table.attrs.items() if key not in ("format_version", "notes", "warnings")
    }
