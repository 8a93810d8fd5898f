"""The table in a JSON file or reply: records or columns, at any depth."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from hybridload.connectors.replies import error_in, page_of
from hybridload.errors import InputError
from hybridload.files.formats.content import FileContent
from hybridload.files.notes import WarningNote, quoted_list
from hybridload.files.text_type import TEXT

_START = re.compile(rb'(?:\xef\xbb\xbf)?\s*(?:\{\s*["}]|\[\s*[{\[\]])')
_ABOUT_THE_REPLY = ("request", "warnings", "links", "fields", "columns", "schema")
_UNIX_TIME = r"\d{9,10}(?:\d{3})?"  # from 1973 on
_HAS_DATE = re.compile(rf"\d{{4}}-\d\d-\d\d|^{_UNIX_TIME}$")
_TIME_NAME = re.compile(r"(?i).*(time|date|stamp|epoch).*|d[st]|ts?|issued_at|column 1")
_NUMBER = re.compile(r"-?\d[\d.,]*(?:[eE][+-]?\d+)?")
_LONGEST_FACT = 60  # characters; longer text describes the service, and not this table


@dataclass
class JsonTable:
    """`facts` are the single values that stand around the table, such as its time zone."""

    cells: pd.DataFrame
    path: str = ""
    facts: list[list[str]] = field(default_factory=list)  # each a key and its value
    notes: list[str] = field(default_factory=list)


class _Uneven(Exception):
    """Columns of different lengths, whose values cannot be matched to their times."""


def is_json(source: FileContent) -> bool:
    return bool(_START.match(source.data))


def json_table(source: FileContent) -> JsonTable:
    """The longest table in the JSON. Its notes name the others, and any rows that the reply says it lacks."""
    reply = _parsed(source)
    if error := error_in(reply):
        raise InputError(f"{source.name} holds an error in place of data: {error.rstrip('.')}.")
    try:
        tables = sorted(_tables(reply, ""), key=lambda table: len(table.cells), reverse=True)
    except _Uneven as uneven:
        raise InputError(f"{source.name}: {uneven}. Is it cut short?") from None
    if not tables:
        raise InputError(f"{source.name} holds no rows: its JSON has no list of records, and no columns.")
    table, *others = tables
    _read_unix_times(table)
    if others:
        paths = quoted_list(other.path for other in others)
        table.notes.append(f"left out: {paths} of the JSON (only its longest table, '{table.path}', is read)")
    page = page_of(reply)
    rows = len(page.records)
    if rows and (page.total or 0) > rows:
        table.notes.append(WarningNote(f"{source.name} is cut short: it has {rows:,} of {page.total:,} rows"))
    elif rows and page.next:
        table.notes.append(WarningNote(f"{source.name} is cut short: it is one page, and names a next one"))
    return table


def holds_readings(source: FileContent) -> bool:
    """Whether it is JSON whose table has numbers beside a column of several times."""
    if not is_json(source):
        return False
    try:
        cells = json_table(source).cells.dropna(axis="columns", how="all")
    except InputError:
        return False
    columns = [column.dropna().astype(TEXT) for _, column in cells.items()]
    has_times = any(_is_dated(column.iloc[0]) and column.nunique() > 1 for column in columns)
    return has_times and any(_NUMBER.fullmatch(column.iloc[0]) for column in columns)


def _parsed(source: FileContent) -> Any:
    """One JSON value, or a list of those that stand a line each."""
    try:
        text = source.data.decode("utf-8-sig")
        try:
            return json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
        return json.loads("[" + re.sub(r"(?<=[}\]])(?=[ \t\r]*\n\s*[{\[])", ",", text) + "]")
    except json.JSONDecodeError as error:
        raise InputError(
            f"{source.name}, line {error.lineno}: not valid JSON ({error.msg}). Is it cut short?"
        ) from None
    except (UnicodeDecodeError, RecursionError):
        raise InputError(
            f"{source.name} is not valid JSON: it must be UTF-8, and not endlessly nested."
        ) from None


def _tables(value: Any, path: str) -> Iterator[JsonTable]:
    """Every table in a JSON value."""
    if isinstance(value, list):
        if value and all(isinstance(item, dict) for item in value):
            yield from _from_records(value, path)
        elif value and all(isinstance(item, list) for item in value):
            yield JsonTable(_from_rows(value, None), path)
        return
    if not isinstance(value, dict):
        return
    facts = [[key, str(item)] for key, item in value.items() if _is_fact(item)]
    if (cells := _from_object(value)) is not None:
        yield JsonTable(_with_units(cells, value.get("units")), path, facts)
        return
    for key, item in value.items():
        if key in _ABOUT_THE_REPLY or key.endswith("units"):
            continue
        for table in _tables(item, f"{path}.{key}".lstrip(".")):
            table.cells = _with_units(table.cells, value.get(f"{key}_units") or value.get("units"))
            table.facts = facts + table.facts
            yield table


def _from_records(records: list[dict[str, Any]], path: str) -> Iterator[JsonTable]:
    """A row a record or, where each record holds a table, as for several places, all those rows."""
    if not any(_has_times(table.cells) for table in _tables(records[0], path)):
        yield JsonTable(_flat(records), path)
        return
    by_path: dict[str, list[JsonTable]] = {}
    for number, record in enumerate(records):
        for table in _tables(record, path):
            if "utc_offset_seconds" in record:  # Open-Meteo, whose CSV files number their places so
                own = {"location_id": number}
            else:
                own = {key: item for key, item in record.items() if _is_fact(item) and not _is_dated(item)}
            new = {key: item for key, item in own.items() if key not in table.cells}
            table.cells = table.cells.assign(**new)
            by_path.setdefault(table.path, []).append(table)
    for inner_path, parts in by_path.items():
        cells = pd.concat([part.cells for part in parts], ignore_index=True)
        yield JsonTable(cells, inner_path, _facts_of_all(parts))


def _facts_of_all(parts: list[JsonTable]) -> list[list[str]]:
    """A line of keys, and under it a line of values for each part."""
    keys = [key for key, _ in parts[0].facts]
    return [keys, *([dict(part.facts).get(key, "") for key in keys] for part in parts)]


def _from_object(value: dict[str, Any]) -> pd.DataFrame | None:
    """The table of an object that is one itself: columns, or rows by their time. Else None."""
    names = value.get("columns") or value.get("fields")
    rows = value.get("data") or value.get("rows")
    if isinstance(names, list) and isinstance(rows, list) and rows and isinstance(rows[0], list):
        cells = _from_rows(rows, [name.get("name") if isinstance(name, dict) else name for name in names])
        index = value.get("index")
        return _with_times(cells, index) if isinstance(index, list) and len(index) == len(cells) else cells
    if value and all(map(_is_dated, value)):
        records = [item if isinstance(item, dict) else {"value": item} for item in value.values()]
        return _with_times(_flat(records), list(value))
    if value and all(map(_is_column_by_row, value.values())):  # as pandas writes a table
        cells = pd.DataFrame(value)
        return _with_times(cells.reset_index(drop=True), list(cells.index))
    lists = {key: item for key, item in value.items() if isinstance(item, list) and _are_single(item)}
    if len(lists) < 2 or not any(_is_dated(item[0]) for item in lists.values() if item):
        return None
    if len(set(map(len, lists.values()))) > 1:
        lengths = ", ".join(f"'{key}' has {len(item)}" for key, item in lists.items())
        raise _Uneven(f"its columns have different numbers of values ({lengths})")
    return pd.DataFrame(lists)


def _from_rows(rows: list[list[Any]], names: list[Any] | None) -> pd.DataFrame:
    if names is None and all(isinstance(cell, str) and not _is_dated(cell) for cell in rows[0]):
        names, *rows = rows
    cells = pd.DataFrame(rows)
    labels = dict(enumerate(map(str, names or ())))
    return cells.rename(columns=lambda at: labels.get(at, f"column {at + 1}"))


def _flat(records: list[dict[str, Any]]) -> pd.DataFrame:
    """A column for each value, also of inner objects. Inner ones keep their own name if it is free."""
    cells = pd.json_normalize(records)
    last_names = [name.rpartition(".")[2] for name in cells]
    is_free = [last_names.count(name) == 1 and name != "value" for name in last_names]
    names = [last if free else name for name, last, free in zip(cells, last_names, is_free, strict=True)]
    return cells.set_axis(names, axis=1)


def _with_times(cells: pd.DataFrame, keys: list[Any]) -> pd.DataFrame:
    """With the rows' keys as a first column, if they are times."""
    if keys and _is_dated(keys[0]) and "time" not in cells:
        cells.insert(0, "time", keys)
    return cells


def _read_unix_times(table: JsonTable) -> None:
    """JSON has no type for times, and often counts them in seconds or milliseconds from 1970."""
    for name in filter(_TIME_NAME.fullmatch, table.cells):
        column = table.cells[name]
        if not column.astype(TEXT).str.fullmatch(_UNIX_TIME).all():
            continue
        counts = column.astype("int64")
        unit = "ms" if counts.min() >= 10**11 else "s"
        times = pd.to_datetime(counts, unit=unit, utc=True)
        are_days = (times == times.dt.normalize()).all()
        table.cells[name] = times.dt.strftime("%Y-%m-%d") if are_days else times
        table.notes.append(f"'{name}' is read as Unix time, in UTC")


def _with_units(cells: pd.DataFrame, units: Any) -> pd.DataFrame:
    """With each column's unit after its name, as a CSV file has it."""
    if not isinstance(units, dict):
        return cells
    stated = {name: unit for name, unit in units.items() if unit not in (None, "", "iso8601", "unixtime")}
    return cells.rename(columns={name: f"{name} ({unit})" for name, unit in stated.items()})


def _is_fact(value: Any) -> bool:
    return isinstance(value, str | int | float) and len(str(value)) <= _LONGEST_FACT


def _is_dated(value: Any) -> bool:
    return isinstance(value, str | int) and bool(_HAS_DATE.search(str(value)))


def _has_times(cells: pd.DataFrame) -> bool:
    return any(_is_dated(str(cell)) for cell in cells.head(1).to_numpy(object).ravel())


def _are_single(values: Any) -> bool:
    return not any(isinstance(value, dict | list) for value in values)


def _is_column_by_row(value: Any) -> bool:
    if not isinstance(value, dict) or not value or not _are_single(value.values()):
        return False
    return all(key.isdecimal() or _is_dated(key) for key in value)
