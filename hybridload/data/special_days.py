"""A user's list of special days, such as tariff days."""

import datetime as dt
from pathlib import Path

from hybridload.errors import InputError
from hybridload.files import parse_times, read_table
from hybridload.files.text_type import TEXT

DAY_COLUMNS = ("day", "date", "column 1")  # the last is the reader's name for one without a header
DEFAULT_LABEL = "special"


def read_special_days(path: Path) -> dict[str, tuple[dt.date, ...]]:
    """The days under each label, from a table with a `day` (or `date`) column and an optional `label`."""
    table = read_table(path).rename(columns=lambda column: str(column).strip().lower())
    day = next((column for column in table.columns if column in DAY_COLUMNS), None)
    others = [column for column in table.columns if column != day]
    if day is None or table.columns.has_duplicates or (len(others) > 1 and "label" not in others):
        raise InputError(
            f"{path} needs a header with one column named 'day' and, for several kinds of day, one named "
            f"'label'. Its columns: {', '.join(table.columns)}."
        )
    days = parse_times(table[day], str(path))
    named = table["label" if "label" in others else others[0]].astype(TEXT).fillna("") if others else None
    labels: dict[dt.date, str] = {}
    for line, empty in days.isna().items():
        label = DEFAULT_LABEL if named is None else named[line].strip()
        if empty and (named is None or not label):
            continue
        if empty or not label:
            raise InputError(f"{path}, line {line}: the {'day' if empty else 'label'} is empty.")
        date = days[line].date()
        if labels.setdefault(date, label) != label:
            raise InputError(f"{path}, line {line}: {date} is both '{labels[date]}' and '{label}'.")
    return {
        label: tuple(sorted(date for date in labels if labels[date] == label))
        for label in dict.fromkeys(labels.values())
    }
