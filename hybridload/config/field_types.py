"""Two types of setting: a delay, and a source or a table."""

import datetime as dt
import re
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, PlainSerializer

from hybridload.config.addresses import Address, as_source, as_stored

_MINUTES = {"d": 1440, "day": 1440, "h": 60, "hour": 60, "m": 1, "min": 1, "minute": 1}
_AMOUNT = r"(\d+(?:\.\d+)?) ?(day|d|hour|h|minute|min|m)s? ?"
LONGEST_DELAY_DAYS = 21
_WRITTEN_IN_YAML = str | int | float | list | dict  # none of these is a table


class TableInMemory:
    """A DataFrame in place of a path. Settings are copied and compared; the table is not."""

    def __init__(self, table: Any) -> None:
        self.table = table

    def __deepcopy__(self, memo: object) -> "TableInMemory":
        return self

    def __str__(self) -> str:
        return "(a table in memory)"


def _path_or_table(value: Any) -> Path | Address | TableInMemory | None:
    if value is None or isinstance(value, TableInMemory):
        return value
    if not isinstance(value, _WRITTEN_IN_YAML | Path | Address):
        return TableInMemory(value)
    source = as_source(value)
    return source.expanduser() if isinstance(source, Path) else source


def _read_delay(value: Any) -> dt.timedelta:
    if not isinstance(value, dt.timedelta):
        text = str(value or "0").strip().lower()
        if text != "0" and not re.fullmatch(f"(?:{_AMOUNT})+", text):
            raise ValueError(f"write a length of time with its unit, such as 30min, 2h or 1d, not '{value}'")
        value = dt.timedelta(minutes=sum(float(n) * _MINUTES[unit] for n, unit in re.findall(_AMOUNT, text)))
    if not dt.timedelta(0) <= value <= dt.timedelta(LONGEST_DELAY_DAYS):
        raise ValueError(f"must lie between 0 and {LONGEST_DELAY_DAYS}d")
    return value


def spell_delay(delay: dt.timedelta) -> str:
    minutes = delay.total_seconds() / 60
    unit = next((unit for unit in ("d", "h") if minutes and minutes % _MINUTES[unit] == 0), "min")
    return f"{minutes / _MINUTES[unit]:g}{unit}"


PathOrTable = Annotated[
    Any, BeforeValidator(_path_or_table), PlainSerializer(as_stored, when_used="json-unless-none")
]
Delay = Annotated[dt.timedelta, BeforeValidator(_read_delay), PlainSerializer(spell_delay, when_used="json")]
