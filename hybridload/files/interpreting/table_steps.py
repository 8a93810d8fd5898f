"""The steps that tables of load and tables of weather share, from their columns to interval starts."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hybridload.files import clock, limits
from hybridload.files.cells.issue_times import issue_times_in_zone, read_issue_times
from hybridload.files.cells.numbers import decimal_mark
from hybridload.files.cells.times import WrittenTimes
from hybridload.files.formats.headers import RawTable
from hybridload.files.interpreting import (
    known_columns,
    preamble,
    roles,
    series_labels,
    time_columns,
)
from hybridload.files.interpreting.column_names import find_column, matching, mentioning
from hybridload.files.interpreting.interval_starts import interval_starts, written_zone
from hybridload.files.interpreting.known_columns import NoDataError
from hybridload.files.interpreting.parsed_table import ParsedTable
from hybridload.files.interpreting.publishers import Publisher
from hybridload.files.interpreting.time_faults import no_hours
from hybridload.files.notes import WarningNote, quoted_list
from hybridload.files.options import ReadOptions
from hybridload.files.text_type import TEXT

_NO_ROLE = "not known as load or weather; --keep-column NAME of `data import` keeps one as an input"


@dataclass(frozen=True)
class KeyColumns:
    """The columns that say when and where each row is, and the rest."""

    timed: list[str]
    issue: list[str]
    labels: list[str]  # named as a column of series or stations is
    others: list[str]  # all but those of the time and the issue

    @property
    def unlabelled(self) -> list[str]:
        return [name for name in self.others if name not in self.labels]


def key_columns(table: RawTable, publisher: Publisher, options: ReadOptions, weather: bool) -> KeyColumns:
    issue = known_columns.issue_column(table, weather)
    timed = time_columns.time_columns(table, issue, publisher, options, weather)
    others = [name for name in table.cells if name not in timed + issue]
    return KeyColumns(timed, issue, known_columns.series_columns(table, others, publisher, options), others)


def data_rows(table: RawTable, keys: KeyColumns, chosen: roles.Roles, notes: list[str]) -> RawTable:
    """The table without its footers. It holds data, so its columns enter the inventory."""
    table = time_columns.without_footers(
        table, keys.timed, roles.columns_of(chosen) or keys.unlabelled, notes
    )
    if table.cells.empty:
        raise NoDataError(f"{table.name} has no data rows.")
    for name in table.cells:
        table.inventory.add("column", [name], _NO_ROLE if table.sample(name) else "no values", table.name)
    return table


def proven_decimal_mark(table: RawTable) -> str | None:
    cells = [cell for name in list(table.cells)[:50] for cell in table.sample(name)]
    return decimal_mark(pd.Series(cells, dtype=TEXT))


def written_times(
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
        raise no_hours(table, timed)
    limits.check_span(pd.Series(stamps.wall, index=table.cells.index), table.name, lines=True)
    exact = stamps.wall + stamps.seconds * np.timedelta64(1, "s")
    if clock.is_sub_minute(exact):
        stamps.wall = exact
        stamps.seconds = 0
    if not stamps.daily and (np.isnan(stamps.offset).any() or (zone and stamps.zone == zone)):
        table.inventory.use_option("weather_timezone" if weather else "file_timezone")
    if standard and not weather and options.timezone:
        zone = clock.standard_time(clock.zone_named(options.timezone), stamps.wall)
    return stamps, None if stamps.daily else zone  # a day is the same day on any clock


def keyed_table(
    table: RawTable,
    keys: KeyColumns,
    chosen: roles.Roles,
    stamps: WrittenTimes,
    publisher: Publisher,
    options: ReadOptions,
    notes: list[str],
) -> ParsedTable:
    """A parsed table that so far has each row's time as written, its issue time and its series."""
    weather = "load" not in chosen
    rows = pd.DataFrame({"time": stamps.wall})
    for name in keys.issue:
        if not mentioning([name], "issue"):
            notes.append(
                WarningNote(f"'{name}' is taken for when each row became known; rename it if it is not")
            )
        rows["issued_at"] = read_issue_times(table.cells[name], table.name, options.date_order).array
    used = roles.columns_of(chosen)
    rest = [name for name in keys.others if name not in used]
    label = series_labels.label_column(table, keys.labels, rest, rows, publisher, options, weather, notes)
    rows["series"] = series_labels.row_labels(table, label, used[0] if used else "", publisher)
    parsed = ParsedTable(table.name, rows, publisher, table.inventory, notes=notes, attrs=_attrs(table))
    parsed.sources = {**chosen, "issued_at": keys.issue}
    parsed.other_columns = [name for name in rest if name != label]
    parsed.place = preamble.coordinates(table)
    if label:
        parsed.sources["series"] = [label]
        parsed.names_series = bool(matching([label], known_columns.TIDY_SERIES))
        option = "station_column" if weather else "series_column"
        table.inventory.use_option(option, lambda name: find_column([label], name))
    told = [f"time from {quoted_list(keys.timed)}", *(f"issue from '{name}'" for name in keys.issue)]
    notes.insert(0, f"{publisher.name}: {', '.join(told + roles.described(chosen, options))}")
    return parsed


def set_interval_starts(
    parsed: ParsedTable,
    table: RawTable,
    stamps: WrittenTimes,
    zone: str | None,
    options: ReadOptions,
    weather: bool,
    ending: bool,
) -> np.ndarray:
    """Settle the times and issue times, and the zone. Returns each interval's length in hours."""
    known_zone = None if zone == clock.STANDARD else zone
    rows, hours, parsed.zone = interval_starts(
        parsed.rows, stamps, table, known_zone, parsed.publisher, options, not weather, ending, parsed.notes
    )
    if zone == clock.STANDARD and weather and rows["time"].dt.tz is None:
        parsed.zone = zone
    if "issued_at" in rows and rows["time"].dt.tz:
        written_in = parsed.zone or options.timezone or "UTC"
        if rows["issued_at"].dt.tz is None and not np.isnan(stamps.offset).all():
            (issue,) = parsed.sources["issued_at"]
            parsed.notes.append(WarningNote(f"'{issue}' states no zone, and is taken to be in {written_in}"))
        rows["issued_at"] = issue_times_in_zone(rows["issued_at"], rows["time"].dt.tz, written_in, table.name)
    parsed.rows = rows
    return hours


def placed_rows(parsed: ParsedTable) -> pd.DataFrame:
    """The rows that have a time, without `value`, which only served to tell the repeated hour."""
    return parsed.rows[parsed.rows["time"].notna()].drop(columns="value")


def _attrs(table: RawTable) -> dict[Hashable, Any]:
    limits.check_version(table.attrs, table.name)
    return {
        key: value for key, value in table.attrs.items() if key not in ("format_version", "notes", "warnings")
    }
