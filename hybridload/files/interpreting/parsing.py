"""Tell what each table of a file holds, and parse it as load or as weather."""

from collections.abc import Iterable
from dataclasses import replace

from hybridload.files.formats.headers import RawTable
from hybridload.files.interpreting import (
    roles,
    synop,
    time_columns,
)
from hybridload.files.interpreting.known_columns import NoDataError
from hybridload.files.interpreting.load_table import parse_load_table
from hybridload.files.interpreting.long_tables import column_per_quantity
from hybridload.files.interpreting.parsed_table import ParsedTable
from hybridload.files.interpreting.publishers import SYNOP, recognise
from hybridload.files.interpreting.weather_table import parse_weather_table
from hybridload.files.inventory import Inventory
from hybridload.files.notes import WarningNote
from hybridload.files.options import ReadOptions


def parse_tables(
    tables: Iterable[RawTable], options: ReadOptions, weather: bool, inventory: Inventory
) -> list[ParsedTable]:
    """Parse each table of a file. Those without data, such as a sheet of notes, are left out and named."""
    parsed_tables = []
    skipped = []
    for table in tables:
        try:
            parsed_tables.append(_parse(replace(table, inventory=inventory), options, weather))
        except NoDataError as error:
            skipped.append((table, error))
    if not parsed_tables:  # a file without dates may have a day's times under a title with its date
        dated = [time_columns.dated_by_title(table) for table, _ in skipped]
        parsed_tables = [
            _parse(replace(table, inventory=inventory), options, weather) for table in dated if table
        ]
        skipped = [pair for pair, table in zip(skipped, dated, strict=True) if not table]
    if not parsed_tables:
        raise max((error for _, error in skipped), key=lambda error: "has no column '" in str(error))
    for table, cause in skipped:
        reason = str(cause).removeprefix(table.name).lstrip(": ").partition(". ")[0].rstrip(".")
        inventory.add("table", [table.name.replace("'", "")], reason if table.sheet else WarningNote(reason))
    return parsed_tables


def _parse(table: RawTable, options: ReadOptions, weather: bool) -> ParsedTable:
    top = " ".join(map(str, [table.title, *table.cells, *table.cells[:1].to_numpy().ravel()]))
    publisher = recognise(list(table.cells), top)
    if publisher is SYNOP:
        return synop.read_synop(table, options)
    if table.cells.empty:
        raise NoDataError(f"{table.name} has no data rows.")
    table = column_per_quantity(time_columns.row_per_interval(table), publisher)
    if weather or roles.is_weather(table, publisher, options):
        return parse_weather_table(table, publisher, options)
    return parse_load_table(table, publisher, options)
