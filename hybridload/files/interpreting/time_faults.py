"""Why a table's times cannot be read. A message names an option only if the cells show that it helps."""

import re

from hybridload.config.date_text import possible_days
from hybridload.errors import InputError
from hybridload.files.formats.headers import RawTable
from hybridload.files.interpreting.known_columns import NoDataError, separator_advice
from hybridload.files.notes import quoted_list

_LEAST_INTERVALS = 23  # of a day
_DATE_AS_NUMBER = r"(19|20)\d\d|[2-6]\d{4}([.,]\d*)?|\d{8,14}(\.0)?"  # a year, a serial day, or Unix time


def no_dates(table: RawTable, names: list[str], weather: bool) -> NoDataError:
    message = f"{table.name}: no column holds dates. Its columns: {quoted_list(names)}."
    if any(table.kind(name) == "clock" for name in names):
        return NoDataError(f"{message} Add a column of dates beside the times of day.")
    coded = [name for name in names if _all_match(table, name, _DATE_AS_NUMBER)]
    if coded:
        option = "--weather-time-column" if weather else "--time-column"
        message += f" If {quoted_list(coded)} holds the time or the year, name its columns with {option}."
    advice = separator_advice(table)
    if not coded and not advice:
        advice = " It needs a column of times such as 2024-05-06 13:00."
    return NoDataError(message + advice)


def has_only_days(table: RawTable, timed: list[str]) -> bool:
    """A quick look, so that no one is asked for the load's column of a table that cannot be read anyway."""
    if len(timed) == 3:  # year, month and day
        return _all_match(table, timed[0], r"(19|20)\d\d")
    cells = table.sample(timed[0])
    days = [cell for cell in cells if len(cell) <= len("2024-05-06") and possible_days(cell)]
    return len(timed) == 1 and len(days) > max(1, len(cells) / 2)


def no_hours(table: RawTable, timed: list[str]) -> InputError:
    """For a table of load whose times are days."""
    message = f"{table.name}: {quoted_list(timed)} gives days but no hours"
    others = [name for name in table.cells if name not in timed]
    numbers = [name for name in others if table.kind(name) == "number"]
    if len(numbers) >= _LEAST_INTERVALS:
        return InputError(
            f"{message}, and no header says which interval each column of numbers is. "
            "Files of several kinds of record are not read. Keep the rows of one meter's readings, under a "
            "header such as date,1,2,...,48 or date,00:00,00:30,..."
        )
    message += ", and the step must be 5 to 60 minutes."
    rows_a_day = table.cells.groupby(timed).size().max()
    hours = [
        name for name in others if table.kind(name) == "clock" or _all_match(table, name, r"\D{0,6}\d{1,4}")
    ]
    if rows_a_day > 1 and hours:
        message += f" If {quoted_list(hours)} has the hour, give --time-column DATE --time-column HOUR."
    return InputError(message)


def _all_match(table: RawTable, name: str, pattern: str) -> bool:
    cells = table.sample(name)
    return bool(cells) and all(re.fullmatch(pattern, cell) for cell in cells)
