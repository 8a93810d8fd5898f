"""A table of weather or other inputs, read into times and values."""

from dataclasses import replace

import numpy as np

from hybridload.files.formats.headers import RawTable
from hybridload.files.interpreting import (
    lead_times,
    roles,
    table_steps,
)
from hybridload.files.interpreting.column_names import find_column, matching
from hybridload.files.interpreting.parsed_table import LEAD, ParsedTable
from hybridload.files.interpreting.publishers import UNKNOWN, Publisher
from hybridload.files.interpreting.values import (
    add_others,
    add_weather,
    read_numbers,
)
from hybridload.files.notes import WarningNote
from hybridload.files.options import ReadOptions


def parse_weather_table(table: RawTable, publisher: Publisher, options: ReadOptions) -> ParsedTable:
    options = _for_weather(table, options)
    notes = list(table.notes)
    table, leads = lead_times.with_valid_times(table, options.date_order, notes)
    keys = table_steps.key_columns(table, publisher, options, weather=True)
    is_tidy = publisher is UNKNOWN and len(keys.timed) == 1 and bool(matching(keys.timed, "time|ds|date"))
    chosen = roles.weather_roles(table, keys.unlabelled, is_tidy, publisher, options, notes)
    table = table_steps.data_rows(table, keys, chosen, notes)
    mark = table_steps.proven_decimal_mark(table)
    values = read_numbers(table, chosen, mark, publisher, options, notes)
    has_value = values.notna().any(axis=1).to_numpy() if chosen else np.ones(len(values), dtype=bool)
    stamps, zone = table_steps.written_times(table, keys.timed, has_value, publisher, options, weather=True)

    parsed = table_steps.keyed_table(table, keys, chosen, stamps, publisher, options, notes)
    parsed.rows["value"] = values.iloc[:, 0] if chosen else 0.0
    if leads is not None:
        parsed.rows[LEAD] = leads[table.cells.index].array
    if stamps.daily and "irradiance" in chosen:
        if "irradiance" in options.asked_weather:
            notes.append(WarningNote("the irradiance is daily, and stands for every hour of its day"))
        else:
            del chosen["irradiance"]
            reason = "it has only one value a day; to use it anyway, give --weather-column irradiance=NAME"
            parsed.explain(["irradiance"], reason)
    add_weather(parsed, values, chosen, options)
    add_others(parsed, table, is_tidy, True, mark, options)
    table_steps.set_interval_starts(parsed, table, stamps, zone, options, weather=True, ending=False)
    parsed.rows = table_steps.placed_rows(parsed)
    return parsed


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
