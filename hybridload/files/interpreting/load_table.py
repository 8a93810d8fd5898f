"""A table of load, read into interval starts and megawatts."""

from dataclasses import replace
from functools import partial

import numpy as np

from hybridload.files import steps
from hybridload.files.formats.headers import RawTable
from hybridload.files.interpreting import (
    interval_ends,
    roles,
    table_steps,
)
from hybridload.files.interpreting.interval_starts import marks_ends
from hybridload.files.interpreting.parsed_table import ParsedTable
from hybridload.files.interpreting.placeholders import extra_readings, placeholders
from hybridload.files.interpreting.publishers import UNKNOWN, Publisher
from hybridload.files.interpreting.time_faults import has_only_days, no_hours
from hybridload.files.interpreting.values import (
    add_load,
    add_others,
    add_weather,
    read_numbers,
    sum_of_columns,
)
from hybridload.files.notes import notes_of
from hybridload.files.options import ReadOptions


def parse_load_table(given: RawTable, publisher: Publisher, options: ReadOptions) -> ParsedTable:
    options = replace(options, weather_time_columns=(), weather_date_order=None)
    notes = notes_of(given.attrs) + given.notes
    keys = table_steps.key_columns(given, publisher, options, weather=False)
    if has_only_days(given, keys.timed):
        raise no_hours(given, keys.timed)
    chosen = roles.load_roles(given, keys.unlabelled, bool(keys.labels), publisher, options, notes)
    table = table_steps.data_rows(given, keys, chosen, notes)
    mark = table_steps.proven_decimal_mark(table)
    values = read_numbers(table, chosen, mark, publisher, options, notes)
    load = chosen["load"]
    has_load = values[load].notna().any(axis=1).to_numpy()
    stamps, zone = table_steps.written_times(table, keys.timed, has_load, publisher, options, weather=False)

    # The columns of a sum are judged together, and those of several series each on its own.
    groups = [load] if options.load_columns else [[name] for name in load]
    for group in groups:
        total = sum_of_columns(values[group]).rename(" + ".join(group))
        values.loc[placeholders(table, total, stamps.wall, keys.timed == ["time"], notes), group] = np.nan
    stamps.wall = np.where(extra_readings(stamps, notes), np.datetime64("NaT", "us"), stamps.wall)
    parsed = table_steps.keyed_table(table, keys, chosen, stamps, publisher, options, notes)
    stamps.wall = steps.onto_step(stamps.wall, has_load, parsed.rows["series"], notes)
    parsed.rows["time"] = stamps.wall
    parsed.rows["value"] = sum_of_columns(values[groups[0]])

    add_weather(parsed, values, chosen, options)
    series_are_columns = len(groups) > 1 or (bool(options.series) and "series" not in parsed.sources)
    add_others(parsed, table, publisher is UNKNOWN and not series_are_columns, False, mark, options)
    ending = marks_ends(stamps, table, keys.timed, publisher, options, notes)
    hours = table_steps.set_interval_starts(
        parsed, table, stamps, zone, options, weather=False, ending=ending
    )
    add_load(parsed, values, hours, table, options)
    parsed.rows = table_steps.placed_rows(parsed)
    parsed.use_columns()

    parsed.reads_at_end = ending or stamps.ending is False
    is_marked = parsed.reads_at_end or options.interval or interval_ends.says_start(keys.timed)
    if publisher is UNKNOWN and not is_marked and not keys.issue and "format_version" not in table.attrs:
        parsed.marks = interval_ends.marks_shown(stamps, options.timezone)
        is_tidy = keys.timed == ["time"] and load == ["load"]
        if "start" not in parsed.marks and not is_tidy:
            parsed.parse_as_ends = partial(
                parse_load_table, given, publisher, replace(options, interval="end")
            )
    return parsed
