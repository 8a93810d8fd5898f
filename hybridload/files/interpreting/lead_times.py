"""Weather forecasts that give a lead time in place of the time, or in place of the issue time."""

import re
from dataclasses import replace

import pandas as pd

from hybridload.errors import InputError
from hybridload.files.cells.issue_times import read_issue_times
from hybridload.files.cells.numbers import first_wrong_cell, parse_numbers
from hybridload.files.formats.headers import RawTable
from hybridload.files.interpreting.column_names import matching, mentioning, words
from hybridload.files.interpreting.known_columns import issue_named
from hybridload.files.notes import WarningNote

_UNITS = {"h": r"h|hrs?|hours?", "min": r"m|mins?|minutes?", "D": r"d|days?", "s": r"s|secs?|seconds?"}
_ANY_UNIT = "|".join(_UNITS.values())
_LEAD = (
    rf"((forecast|fcst|prediction) )?(lead( ?time)?|horizon|step|timedelta)( (in )?({_ANY_UNIT}))?"
    rf"|(forecast|fcst) (hours?|hr|period)|({_ANY_UNIT}) ahead|f ?(hr|hour|xx)"
)


def lead_column(table: RawTable) -> list[str]:
    """The column of lead times, if the table has just one column of dates beside it."""
    leads = matching(list(table.cells), _LEAD)[:1]
    return leads if leads and len(_date_columns(table)) == 1 else []


def with_valid_times(
    table: RawTable, date_order: str | None, notes: list[str]
) -> tuple[RawTable, pd.Series | None]:
    """Where the only times are those of the issues, add issue plus lead. Also returns each row's lead."""
    if not lead_column(table) or not issue_named(_date_columns(table)):
        return table, None
    (issue,) = _date_columns(table)
    (lead,) = lead_column(table)
    leads = _read_leads(table, lead, notes)
    valid = read_issue_times(table.cells[issue], table.name, date_order) + leads
    # The issue's name may state the zone, which is that of the valid times too.
    cells = table.cells.drop(columns=lead).assign(**{f"{issue} + {lead}": valid})
    return replace(table, cells=cells), leads


def with_issue_times(table: RawTable, date_order: str | None, notes: list[str]) -> RawTable:
    """For an archive with leads and times that are not named as issues: tell which they are."""
    if not lead_column(table) or issue_named(_date_columns(table)):
        return table
    (column,) = _date_columns(table)
    (lead,) = lead_column(table)
    times = read_issue_times(table.cells[column], table.name, date_order)
    issued = times - _read_leads(table, lead, notes)
    # An archive has fewer issues than valid times. GRIB files call the issue `time`.
    if issued.nunique() > times.nunique() and not mentioning([column], "valid|target"):
        notes.append(WarningNote(f"'{column}' is taken for the issue time, and '{lead}' is added to it"))
        return replace(table, cells=table.cells.rename(columns={column: f"issued_at ({column})"}))
    notes.append(WarningNote(f"each row is taken to be issued '{lead}' before its '{column}'"))
    return replace(table, cells=table.cells.drop(columns=lead).assign(issued_at=issued))


def _date_columns(table: RawTable) -> list[str]:
    """Dates, also those spelled in digits alone, such as 2024030106."""
    return [
        name
        for name in table.cells
        if table.kind(name) == "date"
        or any(re.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d(\d\d){0,3}", cell) for cell in table.sample(name)[:1])
    ]


def _read_leads(table: RawTable, name: str, notes: list[str]) -> pd.Series:
    """Numbers in the unit that the name states, else hours; or durations such as `6h` and `PT6H`."""
    cells = table.cells[name]
    if cells.dtype.kind == "m":
        leads = cells
    elif table.kind(name) == "number":
        stated = [unit for unit, spelled in _UNITS.items() if re.search(rf"\b({spelled})\b", words(name))]
        if not stated:
            notes.append(f"'{name}' states no unit, and is taken as hours")
        leads = parse_numbers(cells, table.name) * pd.Timedelta(f"1{stated[0] if stated else 'h'}")
    else:
        leads = pd.to_timedelta(cells.str.replace(r"^(\d+:\d\d)$", r"\1:00", regex=True), errors="coerce")
    if leads.isna().any():
        raise InputError(f"{first_wrong_cell(cells, leads.isna(), table.name)} is not a lead time.")
    return leads.dt.as_unit("us")
