"""One table, read into interval starts, megawatts and degrees Celsius."""

import re
import unicodedata
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from hybridload.errors import InputError
from hybridload.files import limits
from hybridload.files.cells.numbers import decimal_mark, parse_flags, parse_numbers
from hybridload.files.formats.headers import Table
from hybridload.files.meaning import columns, time_columns, units
from hybridload.files.meaning.interval_starts import interval_starts, written_zone
from hybridload.files.meaning.publishers import OPEN_METEO, UNKNOWN, Publisher
from hybridload.files.options import LOAD_UNITS, ReadOptions


@dataclass
class Part:
    """A table's rows: `time` (in UTC, or naive), `second` (see `clock.second_pass`), `series` and values."""

    name: str
    rows: pd.DataFrame
    publisher: Publisher
    zone: str | None = None  # that the file itself tells
    notes: list[str] = field(default_factory=list)
    columns: list[str] = field(default_factory=list)  # those that were read
    attrs: dict[Hashable, Any] = field(default_factory=dict)


def read_part(table: Table, publisher: Publisher, options: ReadOptions, weather: bool) -> Part:
    """Read a table of load, or of weather if it has no load or `weather` says so."""
    if table.cells.empty:
        raise time_columns.NoTimesError(f"{table.name} has no data rows.")
    table = time_columns.lengthen(table)
    weather = weather or publisher is OPEN_METEO or _is_station_table(table)
    weather = weather or columns.only_weather(table, publisher, options)
    if weather:  # the options that name the load's columns apply only where they fit
        fits = all(columns.find(list(table.cells), name) for name in options.time_columns)
        options = replace(options, time_columns=options.time_columns if fits else (), series_column=None)
    timed = time_columns.time_columns(table, publisher, options)
    others = [name for name in table.cells if name not in timed]
    labels = columns.series_columns(table, others, publisher, options)
    roles, notes = _roles(
        table, [name for name in others if name not in labels], labels, publisher, options, weather
    )
    used = [name for names in roles.values() for name in names]
    table = time_columns.without_remarks(table, timed, used)
    if table.cells.empty:
        raise time_columns.NoTimesError(f"{table.name} has no data rows.")
    values = _values(table, roles, publisher, options, notes)
    main = roles.get("load") or used[:1]
    zone = written_zone(table, timed, publisher, options, "load" not in roles)
    valued = values[main].notna().any(axis=1).to_numpy()
    stamps = time_columns.read_layout(table, timed, publisher, options, zone or options.timezone, valued)
    if (
        "load" in roles
        and len(stamps.wall) > 2
        and (stamps.wall == stamps.wall.astype("datetime64[D]")).all()
    ):
        raise InputError(
            f"{table.name}: {columns.listed(timed)} gives days but no hours, and the step must be 5 to 60 "
            "minutes. If another column has the hour, give --time-column DATE --time-column HOUR."
        )
    limits.check_span(pd.Series(stamps.wall, index=table.cells.index), table.name, lines=True)
    rows = pd.DataFrame({role: values[names].mean(axis=1) for role, names in roles.items() if role != "load"})
    rows = rows.reindex(values.index).assign(value=values[main[0]], time=stamps.wall)
    for name in columns.holiday_column(others) if "load" in roles else []:
        rows["holiday"] = parse_flags(table.cells[name]).to_numpy()
    candidates = [name for name in others if name not in used]
    rows["series"] = _series(table, labels, candidates, stamps.wall, main[0], publisher, options, notes)
    rows, hours, own_zone = interval_starts(
        rows, stamps, table, timed, zone, publisher, options, "load" in roles, notes
    )
    if "load" in roles:
        rows = _with_load(rows, values, hours, table, roles, publisher, options, notes)
    notes.insert(0, f"{publisher.name}: time from {columns.listed(timed)}, " + _described(roles))
    kept = rows["time"].notna()
    return Part(
        table.name, rows[kept].drop(columns="value"), publisher, own_zone, notes, labels + used, table.attrs
    )


def _is_station_table(table: Table) -> bool:
    """GEFCom2012's temperatures differ from its loads only by this column."""
    return time_columns.SLOT in table.cells and bool(columns.matching(list(table.cells), "station( id)?"))


def _roles(
    table: Table,
    names: list[str],
    labels: list[str],
    publisher: Publisher,
    options: ReadOptions,
    weather: bool,
) -> tuple[dict[str, list[str]], list[str]]:
    """The columns of each tidy column, and remarks on the choice."""
    flags = columns.holiday_column(names)
    numeric = [name for name in names if table.kind(name) in ("number", "") and name not in flags]
    if time_columns.SLOT in table.cells:
        return {"temperature" if weather else "load": [time_columns.VALUE]}, []
    roles = columns.weather_columns(table, numeric, options)
    notes: list[str] = []
    if weather and not roles and len(numeric) == 1 and publisher is UNKNOWN:
        roles = {"temperature": numeric}
    if weather and not roles:
        raise InputError(
            f"{table.name}: which column is the temperature? Its columns: {columns.listed(names)}. "
            "Name it with --temperature-column."
        )
    if weather:
        return roles, notes
    rest = [name for name in numeric if not any(name in found for found in roles.values())]
    by_column = bool(options.series) and not labels and not publisher.series_in_name
    if by_column and any(table.kind(name) == "text" for name in names):  # which may hold the series' names
        by_column = options.all_series or any(columns.find(rest, label) for label in options.series)
    load = columns.load_columns(table, rest, publisher, options, by_column)
    forecasts = columns.forecast_column(
        table, [name for name in rest if name not in load], publisher, options
    )
    if len(forecasts) == len(load) == 1:
        roles["operator_forecast"] = forecasts
    elif forecasts:
        notes.append(
            f"no operator's forecast is chosen among {columns.listed(forecasts)} (--forecast-column)"
        )
    return {"load": load, **roles}, notes


def _described(roles: dict[str, list[str]]) -> str:
    return ", ".join(
        f"{role} from {'the mean of ' * (len(names) > 1 and role != 'load')}{columns.listed(names)}"
        for role, names in roles.items()
    )


def _values(
    table: Table, roles: dict[str, list[str]], publisher: Publisher, options: ReadOptions, notes: list[str]
) -> pd.DataFrame:
    """The chosen columns as numbers, the weather in °C and percent."""
    sample = pd.Series([cell for name in list(table.cells)[:50] for cell in table.sample(name)], dtype="str")
    proven = decimal_mark(sample)
    values = {}
    for role, names in roles.items():
        for name in names:
            cells, commas = table.cells[name], any("," in cell for cell in table.sample(name))
            if role in ("load", "operator_forecast"):
                usual = proven or ("." if table.separator == "," else None)
                if publisher.whole and not usual:
                    usual = "," if any("." in cell for cell in table.sample(name)) else "."
                values[name] = parse_numbers(cells, table.name, options.decimal, usual)
                if usual == "." and commas and not (proven or options.decimal or publisher.whole):
                    notes.append(f"commas in '{name}' are read as thousands marks (--decimal)")
                continue
            # Weather never reaches a thousand, so any mark in it is decimal.
            numbers = parse_numbers(cells, table.name, usual="," if commas else ".")
            if role == "cloud_cover":
                values[name] = units.percent(numbers, name, notes)
            else:
                values[name] = units.celsius(
                    numbers, name, options.temperature_unit, publisher.temperature_unit, notes
                )
    return pd.DataFrame({name: column.to_numpy() for name, column in values.items()})


def _series(
    table: Table,
    labels: list[str],
    candidates: list[str],
    wall: np.ndarray,
    load: str,
    publisher: Publisher,
    options: ReadOptions,
    notes: list[str],
) -> pd.api.extensions.ExtensionArray | str:
    """Each row's series or station: by a column named for it, or by one that explains repeated times."""
    cells = table.cells
    declared = options.series_column or publisher.series or columns.matching(labels, "series")
    chosen = labels[0] if labels and (declared or cells[labels[0]].nunique() == 1) else None
    distinct = len(np.unique(wall))
    if not (chosen and declared) and len(wall) > 1.5 * distinct:
        few = [name for name in candidates if 1 < cells[name].nunique() <= 2 * len(wall) / distinct]
        pairs = {
            name: (~pd.DataFrame({"t": wall, "s": cells[name].array}).duplicated()).sum() for name in few
        }
        best = max(pairs, key=lambda name: (pairs[name], name in labels), default=None)
        if best and pairs[best] > 1.5 * distinct:
            chosen = best
            notes.append(f"'{chosen}' tells the series apart (--series-column)")
    if chosen:
        return _one_spelling(cells[chosen].astype("str").fillna("")).array
    if publisher is OPEN_METEO:
        return " ".join(cell for row in table.preamble[-1:] for cell in row[:3])  # its coordinates
    match = re.search(publisher.series_in_name, load) if publisher.series_in_name else None
    return match[1] if match else ""


def _one_spelling(labels: pd.Series) -> pd.Series:
    """Labels that differ only in case, spaces or a final point take their commonest spelling."""
    spellings: dict[str, str] = {}
    changes = {}
    for label in labels.value_counts().index:
        folded = " ".join(unicodedata.normalize("NFKC", label).casefold().rstrip(".").split())
        if spellings.setdefault(folded, label) != label:
            changes[label] = spellings[folded]
    return labels.replace(changes) if changes else labels


def _with_load(
    rows: pd.DataFrame,
    values: pd.DataFrame,
    hours: np.ndarray,
    table: Table,
    roles: dict[str, list[str]],
    publisher: Publisher,
    options: ReadOptions,
    notes: list[str],
) -> pd.DataFrame:
    """Add the load in MW. Several load columns become several series."""
    stated = [
        cell for name in columns.matching(list(table.cells), "units?|uom") for cell in table.sample(name)
    ]
    around = units.load_unit(" ".join(stated)) or publisher.unit or units.load_unit(table.title)

    def megawatts(name: str, otherwise: str | None) -> pd.Series:
        unit = units.given_unit(options.unit) or units.load_unit(name) or otherwise
        if unit is None and columns.words(name) not in ("load", "operator forecast"):
            notes.append(f"'{name}' states no unit and is taken as MW (--unit)")
        elif unit not in (None, "MW"):
            notes.append(f"'{name}' is converted from {unit}{' per interval' * unit.endswith('h')} to MW")
        return values[name] * LOAD_UNITS[unit or "MW"] / (hours if unit and unit.endswith("h") else 1)

    first, *more = roles["load"]
    for name in roles.get("operator_forecast", []):
        rows = rows.assign(operator_forecast=megawatts(name, units.load_unit(first) or around))
    asked = {name: label for label in options.series for name in columns.find(roles["load"], label)}
    if not more and not asked:
        return rows.assign(load=megawatts(first, around))
    pieces = [
        rows.assign(load=megawatts(name, around), series=asked.get(name, name)) for name in roles["load"]
    ]
    return pd.concat(pieces, ignore_index=True)
