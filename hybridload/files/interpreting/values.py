"""The chosen columns as values: load in MW, weather in our units, and the rest as it is."""

import numpy as np
import pandas as pd

from hybridload.errors import InputError
from hybridload.files.cells.numbers import parse_numbers
from hybridload.files.cells.yes_no import parse_holidays, parse_other
from hybridload.files.formats.headers import RawTable
from hybridload.files.interpreting import (
    known_columns,
    load_units,
    roles,
    weather_units,
)
from hybridload.files.interpreting.column_names import find_column, matching, words
from hybridload.files.interpreting.parsed_table import ParsedTable
from hybridload.files.interpreting.publishers import Publisher
from hybridload.files.interpreting.roles import Roles
from hybridload.files.notes import WarningNote
from hybridload.files.options import ReadOptions
from hybridload.inputs import WEATHER_COLUMNS, Unit

_STATIONS_APART = 30  # degrees
_OURS = ("series", "time", "issued_at", "load", "second", "value", "holiday", *WEATHER_COLUMNS)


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
                if publisher.suspect and cells.dtype == "str":
                    cells = cells.mask(cells.str.contains(publisher.suspect), "")
                    cells = cells.str.replace(publisher.code, "", regex=True)
                values[name] = parse_numbers(cells, table.name, usual="," if commas else ".")
                continue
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
    rest: list[str],
    everything: bool,
    weather: bool,
    mark: str | None,
    options: ReadOptions,
) -> None:
    """Add the holidays, and the columns that are kept as they are."""
    flags = known_columns.holiday_column(rest) if everything or not weather else []
    for name in flags:
        parsed.rows["holiday"] = parse_holidays(
            table.cells[name], parsed.rows["time"], parsed.notes
        ).to_numpy()
    rest = [name for name in rest if name not in flags]
    for name in roles.kept_columns(table, rest, everything, weather, options, parsed.notes):
        tidy_name = name.strip().lower()
        while tidy_name in _OURS or tidy_name in parsed.rows:
            tidy_name += "_in_file"
        parsed.rows[tidy_name] = parse_other(table.cells[name], options.decimal, mark or ".").array
        parsed.columns.append(name)


def add_load(
    rows: pd.DataFrame,
    values: pd.DataFrame,
    hours: np.ndarray,
    table: RawTable,
    chosen: Roles,
    publisher: Publisher,
    options: ReadOptions,
    notes: list[str],
) -> pd.DataFrame:
    """Add the load in MW. Several load columns become several series."""
    unit_columns = matching(list(table.cells), "(value )?units?|uom|einheit|unite|unidade?")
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
                load_units.check_understood(
                    cells if otherwise else f"{cells} {table.title}".strip(), table.name
                )
        unit = load_units.given_unit(options.unit) or load_units.stated_unit(name) or otherwise
        if unit is None and words(name) not in ("load", "operator forecast"):
            notes.append(WarningNote(f"'{name}' states no unit and is taken as MW (--unit)"))
        elif unit and str(unit) != "MW":
            unsure = unit.multiple != 1 and not options.unit and any(map(str.isdigit, name))
            notes.append(
                (WarningNote if unsure else str)(f"'{name}' is converted from {unit} to MW (--unit)")
            )
        return values[name] * unit.megawatts / (hours if unit.is_energy else 1) if unit else values[name]

    first, *more = chosen["load"]
    for name in chosen.get("operator_forecast", []):
        rows = rows.assign(operator_forecast=megawatts(name, load_units.stated_unit(first) or around))
    asked = {name: label for label in options.series for name in find_column(chosen["load"], label)}
    if not more and not asked:
        return rows.assign(load=megawatts(first, around))
    frames = [
        rows.assign(load=megawatts(name, around), series=asked.get(name, name)) for name in chosen["load"]
    ]
    return pd.concat(frames, ignore_index=True)
