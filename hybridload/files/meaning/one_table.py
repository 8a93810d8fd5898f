"""One table, read into interval starts, megawatts and weather in our units."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from hybridload.errors import InputError
from hybridload.files import limits
from hybridload.files.cells.flags import parse_holidays, parse_other
from hybridload.files.cells.issues import on_clock, read_issues
from hybridload.files.cells.numbers import decimal_mark, parse_numbers
from hybridload.files.formats.headers import Table
from hybridload.files.meaning import (
    columns,
    load_units,
    preamble,
    roles,
    series,
    synop,
    time_columns,
    weather_units,
)
from hybridload.files.meaning.interval_starts import interval_starts, written_zone
from hybridload.files.meaning.part import Part
from hybridload.files.meaning.publishers import SYNOP, UNKNOWN, Publisher, recognise
from hybridload.files.meaning.roles import Roles
from hybridload.files.meaning.time_columns import NoDataError
from hybridload.files.options import ReadOptions
from hybridload.files.remarks import Doubt, listed, remarks_of
from hybridload.inputs import WEATHER_COLUMNS

_OURS = ("series", "time", "issued_at", "load", "second", "value", "holiday", *WEATHER_COLUMNS)


def read_parts(tables: list[Table], options: ReadOptions, weather: bool) -> list[Part]:
    """Each table of a file, but for a workbook's sheets of notes and an archive's files of metadata."""
    parts, skipped = [], []
    for table in tables:
        top = " ".join(map(str, [table.title, *table.cells, *table.cells[:1].to_numpy().ravel()]))
        publisher = recognise([columns.words(name) for name in table.cells], top)
        try:
            is_synop = publisher is SYNOP
            parts.append(
                synop.read_synop(table, options)
                if is_synop
                else read_part(table, publisher, options, weather)
            )
        except NoDataError as error:
            skipped.append((table.name, error))
    if not parts:
        raise skipped[0][1]
    parts[0].notes += [f"{name} has no times and is skipped" for name, _ in skipped]
    return parts


def read_part(table: Table, publisher: Publisher, options: ReadOptions, weather: bool) -> Part:
    """Read a table of load, or of weather if it has no load or `weather` says so."""
    if table.cells.empty:
        raise NoDataError(f"{table.name} has no data rows.")
    table = time_columns.lengthen(table)
    weather = weather or roles.is_weather(table, publisher, options)
    options = _for_weather(table, options) if weather else options
    notes = remarks_of(table.attrs) if not weather else []
    issue = columns.issue_column(table, weather)
    timed = time_columns.time_columns(table, issue, publisher, options, weather)
    others = [name for name in table.cells if name not in timed + issue]
    labels = columns.series_columns(table, others, publisher, options)
    unlabelled = [name for name in others if name not in labels]
    tidy = publisher is UNKNOWN and bool(columns.matching(timed, "time|ds|date")) and len(timed) == 1
    if weather:
        chosen = roles.weather_roles(table, unlabelled, tidy, publisher, options, notes)
    else:
        chosen = roles.load_roles(table, unlabelled, bool(labels), publisher, options, notes)
    used = [name for names in chosen.values() for name in names]
    table = time_columns.without_remarks(table, timed, used or unlabelled)
    if table.cells.empty:
        raise NoDataError(f"{table.name} has no data rows.")

    mark = decimal_mark(
        pd.Series([cell for name in list(table.cells)[:50] for cell in table.sample(name)], dtype="str")
    )
    values = _numbers(table, chosen, mark, publisher, options, notes)
    main = chosen.get("load") or used
    valued = values[main].notna().any(axis=1).to_numpy() if main else np.ones(len(values), dtype=bool)
    zone = written_zone(table, timed, publisher, options, weather)
    stamps = time_columns.read_layout(table, timed, publisher, options, zone or options.timezone, valued)
    daily = len(stamps.wall) > 2 and bool((stamps.wall == stamps.wall.astype("datetime64[D]")).all())
    if daily and not weather:
        raise InputError(
            f"{table.name}: {listed(timed)} gives days but no hours, and the step must be 5 to 60 "
            "minutes. If another column has the hour, give --time-column DATE --time-column HOUR."
        )
    limits.check_span(pd.Series(stamps.wall, index=table.cells.index), table.name, lines=True)

    rows = pd.DataFrame({"time": stamps.wall})
    for name in issue:
        rows["issued_at"] = read_issues(table.cells[name], table.name, options.date_order).array
    rest = [name for name in others if name not in used]
    label = series.label_column(table, labels, rest, rows, publisher, options, weather, notes)
    rows["series"] = series.row_labels(table, label, main[0] if main else "", publisher)
    rows["value"] = values[main[0]] if main else 0.0
    part = Part(table.name, rows, publisher, notes=notes, columns=[*labels, *used], attrs=_attrs(table))
    part.names_series = bool(label and columns.matching([label], columns.TIDY_SERIES))
    part.place = preamble.coordinates(table)
    _add_weather(part, values, chosen, options)
    everything = (
        tidy
        if weather
        else publisher is UNKNOWN and len(chosen["load"]) == 1 and (bool(label) or not options.series)
    )
    _add_others(part, table, [name for name in rest if name != label], everything, weather, mark, options)

    # A day is the same day on any clock.
    rows, hours, part.zone = interval_starts(
        part.rows, stamps, table, timed, None if daily else zone, publisher, options, not weather, notes
    )
    if issue and rows["time"].dt.tz:
        if rows["issued_at"].dt.tz is None and not np.isnan(stamps.offset).all():
            taken = part.zone or options.timezone or "UTC"
            notes.append(Doubt(f"'{issue[0]}' states no zone, and is taken to be in {taken}"))
        rows["issued_at"] = on_clock(
            rows["issued_at"], rows["time"].dt.tz, part.zone or options.timezone, table.name
        )
    if not weather:
        rows = _with_load(rows, values, hours, table, chosen, publisher, options, notes)
    told = [
        f"time from {listed(timed)}",
        *(f"issue from '{name}'" for name in issue),
        *roles.described(chosen),
    ]
    notes.insert(0, f"{publisher.name}: {', '.join(told)}")
    part.rows = rows[rows["time"].notna()].drop(columns="value")
    return part


def _for_weather(table: Table, options: ReadOptions) -> ReadOptions:
    """Options that name columns apply to the weather tables that have them."""
    names = list(table.cells)
    timed = next(
        (
            wanted
            for wanted in (options.weather_time_columns, options.time_columns)
            if wanted and all(columns.find(names, name) for name in wanted)
        ),
        (),
    )
    station = next(iter(columns.find(names, options.station_column)), None)
    return replace(options, time_columns=timed, series_column=station)


def _attrs(table: Table) -> dict[Hashable, Any]:
    limits.check_version(table.attrs, table.name)
    return {
        key: value for key, value in table.attrs.items() if key not in ("format_version", "notes", "warnings")
    }


def _numbers(
    table: Table,
    chosen: Roles,
    proven: str | None,
    publisher: Publisher,
    options: ReadOptions,
    notes: list[str],
) -> pd.DataFrame:
    """The chosen columns as numbers. `proven` is the decimal mark that the table's cells prove."""
    values = {}
    for role, names in chosen.items():
        for name in names:
            cells, commas = table.cells[name], any("," in cell for cell in table.sample(name))
            if role in WEATHER_COLUMNS:  # which seldom reaches a thousand, so a mark in it is decimal
                values[name] = parse_numbers(cells, table.name, usual="," if commas else ".")
                continue
            usual = proven or ("." if table.separator == "," else None)
            if publisher.whole and not usual:
                usual = "," if any("." in cell for cell in table.sample(name)) else "."
            values[name] = parse_numbers(cells, table.name, options.decimal, usual)
            if usual == "." and commas and not (proven or options.decimal or publisher.whole):
                notes.append(Doubt(f"commas in '{name}' are read as thousands marks (--decimal)"))
    numbers = {name: column.to_numpy() for name, column in values.items()}
    return pd.DataFrame(numbers, index=pd.RangeIndex(len(table.cells)))


def _add_weather(part: Part, values: pd.DataFrame, chosen: Roles, options: ReadOptions) -> None:
    """Add each input in our unit, or as it stands if other files may yet tell the unit."""
    times = part.rows["time"].to_numpy()
    for role in (role for role in WEATHER_COLUMNS if role in chosen):
        each, stations = weather_units.input_of(role), []
        given, usual = options.asked_units.get(each.name), part.publisher.unit_of(each.name)
        for name in chosen[role]:
            unit = weather_units.given_unit(role, given) if given else weather_units.stated_unit(role, name)
            unit = unit or (weather_units.given_unit(role, usual) if usual else None)
            if unit is None and len(chosen[role]) == 1:
                part.unstated[role], stations = name, [values[name]]
                break
            if unit and unit.name != each.unit:
                part.notes.append(f"'{name}' is converted from {unit.name} ({weather_units.option(role)})")
            part.units[role] = unit or weather_units.inferred_unit(role, values[name], name, None, part.notes)
            ours = weather_units.converted(values[name], part.units[role], times)
            stations.append(weather_units.possible(role, ours, name, part.notes))
        part.rows[role] = stations[0] if len(stations) == 1 else pd.concat(stations, axis=1).mean(axis=1)


def _add_others(
    part: Part,
    table: Table,
    rest: list[str],
    everything: bool,
    weather: bool,
    mark: str | None,
    options: ReadOptions,
) -> None:
    """Add the holidays, and the columns that are kept as they are."""
    flags = columns.holiday_column(rest) if everything or not weather else []
    for name in flags:
        part.rows["holiday"] = parse_holidays(table.cells[name], part.rows["time"], part.notes).to_numpy()
    rest = [name for name in rest if name not in flags]
    for name in roles.kept_columns(table, rest, everything, weather, options, part.notes):
        tidy_name = name.strip().lower()
        while tidy_name in _OURS or tidy_name in part.rows:
            tidy_name += "_in_file"
        part.rows[tidy_name] = parse_other(table.cells[name], options.decimal, mark or ".").array
        part.columns.append(name)


def _with_load(
    rows: pd.DataFrame,
    values: pd.DataFrame,
    hours: np.ndarray,
    table: Table,
    chosen: Roles,
    publisher: Publisher,
    options: ReadOptions,
    notes: list[str],
) -> pd.DataFrame:
    """Add the load in MW. Several load columns become several series."""
    unit_columns = columns.matching(list(table.cells), "(value )?units?|uom|einheit|unite|unidade?")
    cells = " ".join(dict.fromkeys(cell for name in unit_columns for cell in table.sample(name)))
    around = (
        load_units.stated_unit(cells)
        or load_units.given_unit(publisher.unit)
        or load_units.stated_unit(table.title)
    )

    def megawatts(name: str, otherwise: load_units.LoadUnit | None) -> pd.Series:
        if options.unit is None:
            load_units.check_understood(name, table.name)
            if load_units.stated_unit(name) is None:
                load_units.check_understood(cells, table.name)
        unit = load_units.given_unit(options.unit) or load_units.stated_unit(name) or otherwise
        if unit is None and columns.words(name) not in ("load", "operator forecast"):
            notes.append(Doubt(f"'{name}' states no unit and is taken as MW (--unit)"))
        elif unit and str(unit) != "MW":
            notes.append(f"'{name}' is converted from {unit} to MW")
        return values[name] * unit.megawatts / (hours if unit.is_energy else 1) if unit else values[name]

    first, *more = chosen["load"]
    for name in chosen.get("operator_forecast", []):
        rows = rows.assign(operator_forecast=megawatts(name, load_units.stated_unit(first) or around))
    asked = {name: label for label in options.series for name in columns.find(chosen["load"], label)}
    if not more and not asked:
        return rows.assign(load=megawatts(first, around))
    pieces = [
        rows.assign(load=megawatts(name, around), series=asked.get(name, name)) for name in chosen["load"]
    ]
    return pd.concat(pieces, ignore_index=True)
