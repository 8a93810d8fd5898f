"""The chosen columns as values: load in MW, weather in our units, and the rest as it is."""

import numpy as np
import pandas as pd

from hybridload.errors import InputError
from hybridload.files.cells.numbers import parse_numbers
from hybridload.files.cells.yes_no import holiday_columns, parse_other
from hybridload.files.formats.headers import RawTable
from hybridload.files.interpreting import (
    known_columns,
    load_units,
    preamble,
    roles,
    weather_units,
)
from hybridload.files.interpreting.column_names import find_column, matching, words
from hybridload.files.interpreting.parsed_table import READING, ParsedTable
from hybridload.files.interpreting.publishers import Publisher
from hybridload.files.interpreting.roles import Roles
from hybridload.files.notes import WarningNote, quoted_list
from hybridload.files.options import ReadOptions
from hybridload.files.text_type import TEXT
from hybridload.inputs import WEATHER_COLUMNS, Unit

_STATIONS_APART = 30  # degrees
_UNIT_KEY = "(value )?units?( of measure(ment)?)?|uom|einheit|unite|unidade?|eenheid"
_OURS = (
    "series",
    "time",
    "issued_at",
    "load",
    "second",
    "value",
    "holiday",
    "holiday_name",
    *WEATHER_COLUMNS,
)


def read_numbers(
    table: RawTable,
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
            cells = table.cells[name]
            commas = any("," in cell for cell in table.sample(name))
            if role in WEATHER_COLUMNS:  # which seldom reaches a thousand, so a mark in it is decimal
                if publisher.suspect and cells.dtype == TEXT:
                    cells = cells.mask(cells.str.contains(publisher.suspect, na=False), "")
                    cells = cells.str.replace(publisher.code, "", regex=True)
                values[name] = parse_numbers(cells, table.name, usual="," if commas else ".")
                continue
            if cells.dtype == TEXT:
                table.inventory.use_option("decimal")
            usual = proven or ("." if table.separator == "," else None)
            if publisher.whole and not usual:
                usual = "," if any("." in cell for cell in table.sample(name)) else "."
            values[name] = parse_numbers(cells, table.name, options.decimal, usual)
            if usual == "." and commas and not (proven or options.decimal or publisher.whole):
                notes.append(WarningNote(f"commas in '{name}' are read as thousands marks (--decimal)"))
    numbers = {name: column.to_numpy() for name, column in values.items()}
    return pd.DataFrame(numbers, index=pd.RangeIndex(len(table.cells)))


def add_weather(parsed: ParsedTable, values: pd.DataFrame, chosen: Roles, options: ReadOptions) -> None:
    """Add each input in our unit, or as it stands if other files may yet tell the unit."""
    times = parsed.rows["time"].to_numpy()
    for role in (role for role in WEATHER_COLUMNS if role in chosen):
        names = chosen[role]
        units = {name: _known_unit(parsed, role, name, options) for name in names}
        unknown_units = [name for name in names if units[name] is None]
        if unknown_units and len(names) == 1:
            parsed.rows[role] = values[names[0]]
            parsed.unknown_units[role] = names[0]
            continue
        if role == "temperature" and role not in options.asked_weather:
            _check_alike(values[unknown_units], parsed.name)
        pooled = pd.Series(values[unknown_units].to_numpy(float).ravel())
        guess = (
            weather_units.inferred_unit(role, pooled, unknown_units[0], None, parsed.notes)
            if unknown_units
            else None
        )
        stations = []
        for name in names:
            unit = units[name] or guess
            assert unit
            parsed.units[role] = unit
            ours = weather_units.converted(values[name], unit, times)
            stations.append(weather_units.without_impossible(role, ours, name, parsed.notes))
        parsed.rows[role] = stations[0] if len(stations) == 1 else pd.concat(stations, axis=1).mean(axis=1)


def _known_unit(parsed: ParsedTable, role: str, name: str, options: ReadOptions) -> Unit | None:
    """From the user, else the column's name, else the publisher."""
    each = weather_units.input_of(role)
    given = options.asked_units.get(each.name)
    if each.name == "temperature":
        parsed.inventory.use_option("temperature_unit")
    parsed.inventory.use_option("weather_units", lambda text: text.strip().lower().startswith(each.name))
    unit = None if given else weather_units.stated_unit(role, name)
    if unit is None and (text := given or parsed.publisher.unit_of(each.name)):
        unit = weather_units.given_unit(role, text)
    if unit and unit.name != each.unit:
        parsed.notes.append(f"'{name}' is converted from {unit.name} ({weather_units.option(role)})")
    return unit


def _check_alike(stations: pd.DataFrame, where: str) -> None:
    medians = stations.median()
    if medians.max() - medians.min() > _STATIONS_APART:
        raise InputError(
            f"{where}: '{medians.idxmin()}' and '{medians.idxmax()}' are too far apart to be stations of one "
            "grid. Name the air temperature with --temperature-column, or repeat --weather-column "
            "temperature=NAME for stations to average."
        )


def add_others(
    parsed: ParsedTable,
    table: RawTable,
    everything: bool,
    weather: bool,
    mark: str | None,
    options: ReadOptions,
) -> None:
    """Add the holidays, and the columns that are kept as they are."""
    rest = parsed.other_columns
    flags = known_columns.holiday_column(rest) if everything or not weather else []
    if flags:
        columns = holiday_columns([table.cells[name] for name in flags], parsed.rows["time"], parsed.notes)
        sources = {"holiday": flags[0], "holiday_name": flags[-1]}
        for column, values in columns.items():
            parsed.rows[column] = values
            parsed.sources[column] = [sources[column]]
        flags = [sources[column] for column in columns]
    rest = [name for name in rest if name not in flags]
    for name in roles.kept_columns(table, rest, everything, weather, options):
        tidy_name = name.strip().lower()
        while tidy_name in _OURS or tidy_name in parsed.rows:
            tidy_name += "_in_file"
        parsed.rows[tidy_name] = parse_other(table.cells[name], options.decimal, mark or ".").array
        parsed.sources[tidy_name] = [name]


def add_load(
    parsed: ParsedTable, values: pd.DataFrame, hours: np.ndarray, table: RawTable, options: ReadOptions
) -> None:
    """Add the load in MW. Several columns are summed if the user named them as load, else they are series."""
    columns = parsed.sources["load"]
    units = {name: _load_unit(parsed, table, name, options) for name in columns}
    for name in parsed.sources.get("operator_forecast", []):
        unit = _load_unit(parsed, table, name, options, load_units.stated_unit(columns[0]))
        parsed.rows["operator_forecast"] = _megawatts(values[name], unit, hours)
    loads = pd.DataFrame({name: _megawatts(values[name], units[name], hours) for name in columns})
    readings = pd.DataFrame({name: _megawatts(values[name], units[name], 1) for name in columns})
    stated = [unit for unit in units.values() if unit]
    parsed.states_energy = any(unit.is_energy for unit in stated)
    parsed.states_power = not parsed.states_energy and (bool(stated) or columns == ["load"])
    if len(columns) > 1 and options.load_columns:
        total = sum_of_columns(loads)
        if incomplete := int((total.isna() & loads.notna().any(axis=1)).sum()):
            parsed.notes.append(f"{incomplete} rows lack one of {quoted_list(columns)}, and so have no load")
        parsed.notes += load_units.sign_warnings(total, " + ".join(columns), units[columns[0]])
        parsed.rows = parsed.rows.assign(load=total, **{READING: sum_of_columns(readings)})
        return
    asked = {name: label for label in options.series for name in find_column(columns, label)}
    frames = []
    for name in columns:
        parsed.notes += load_units.sign_warnings(loads[name], name, units[name])
        rows = parsed.rows.assign(load=loads[name], **{READING: readings[name]})
        frames.append(rows.assign(series=asked.get(name, name)) if asked or len(columns) > 1 else rows)
    parsed.rows = pd.concat(frames, ignore_index=True)


def sum_of_columns(values: pd.DataFrame) -> pd.Series:
    """Missing where a column is, unless the columns take turns, as those of day and night tariffs may."""
    takes_turns = values.count(axis=1).max() <= 1
    return values.sum(axis=1, min_count=1 if takes_turns else len(values.columns))


def _megawatts(values: pd.Series, unit: load_units.LoadUnit | None, hours: np.ndarray | int) -> pd.Series:
    if unit is None:
        return values
    return values * unit.megawatts / (hours if unit.is_energy else 1)


def _load_unit(
    parsed: ParsedTable,
    table: RawTable,
    name: str,
    options: ReadOptions,
    beside: load_units.LoadUnit | None = None,
) -> load_units.LoadUnit | None:
    """From the user, else the column's name, else the column `beside` it, else the rest of the table."""
    table.inventory.use_option("unit")
    unit = load_units.given_unit(options.unit)
    if unit is None:
        load_units.check_understood(name, table.name)
        unit = load_units.stated_unit(name) or beside or _unit_of_table(table, parsed.publisher)
    if unit is None and words(name) not in ("load", "operator forecast"):
        parsed.notes.append(WarningNote(f"'{name}' states no unit and is taken as MW (--unit)"))
    elif unit and str(unit) != "MW":
        note = f"'{name}' is converted from {unit} to MW (--unit)"
        is_unsure = unit.multiple != 1 and not options.unit and any(map(str.isdigit, name))
        parsed.notes.append(WarningNote(note) if is_unsure else note)
    return unit


def _unit_of_table(table: RawTable, publisher: Publisher) -> load_units.LoadUnit | None:
    """From a column of units, else the publisher, else the lines above the header."""
    columns = matching(list(table.cells), _UNIT_KEY)
    table.use(*columns)
    cells = list(dict.fromkeys(cell for name in columns for cell in table.sample(name)))
    load_units.check_understood(" ".join(cells), table.name)
    labelled = map(load_units.unit_in_cells, preamble.cells_beside(table, _UNIT_KEY))
    unit = (
        load_units.unit_in_cells(cells)
        or load_units.given_unit(publisher.unit)
        or next(filter(None, labelled), None)
        or load_units.stated_unit(table.title)
    )
    if unit is None:
        load_units.check_understood(table.title, table.name)
    return unit
