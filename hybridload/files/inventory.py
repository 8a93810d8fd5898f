"""The rule that whatever the reader is given is either used or named in the result.

Each file, table, column, series and option is added where it enters the reader, and marked where it is
used. What is unmarked at the end becomes a note. So code that forgets something cannot drop it in silence.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any, Literal, NamedTuple

import pandas as pd

from hybridload.files.notes import WarningNote, notes_as_attrs, notes_of, quoted_list
from hybridload.files.options import INFER, ReadOptions, flag_of

Kind = Literal["file", "table", "column", "series", "option"]

LEFT_OUT = "left out: "
_MOST_NAMES = 60  # in one note; a fleet may have thousands of series
_PLURALS = {"file": "files", "table": "tables", "column": "columns", "series": "series"}
_WHY_NOT_USED = {
    "file_timezone": "no file of load has times without a zone",
    "weather_timezone": "no weather file has hours without a zone",
    "interval": "no file of load has times that could mark either end",
    "date_order": "the order of day and month is clear in every date",
    "weather_date_order": "the order of day and month is clear in every date of the weather files",
    "time_columns": "no file's time is made from that column",
    "weather_time_columns": "no weather file's time is made from that column",
    "load_column": "the load has a column for each interval of the day",
    "forecast_column": "a forecast needs one load beside it, with a row for each interval",
    "series": "the files name no series",
    "station_column": "no weather file has that column",
    "stations": "no SYNOP file has reports from that station",
    "sheet": "no file of load is a workbook",
    "decimal": "no load is written as text",
    "encoding": "no file is text",
    "separator": "no file is text",
    "temperature_unit": "no temperature was read that needs a unit",
    "weather_units": "no column of that input was read that needs a unit",
}


class Item(NamedTuple):
    kind: Kind
    name: str
    owner: str = ""  # the table of a column, or the field of an option


class Inventory:
    """What one call of the reader was given, and which of it was used. Threads may share it."""

    def __init__(self, options: ReadOptions = INFER) -> None:
        self._reasons: dict[Item, str] = {}  # what to say of each item if nothing uses it
        self._used: set[Item] = set()
        self._options = options.given()
        for field, values in self._options.items():
            self.add("option", values, _WHY_NOT_USED.get(field, "it applies to none of the files"), field)

    def add(self, kind: Kind, names: Iterable[str], reason: str, owner: str = "") -> None:
        """Record things that were given, with the reason to show if they are never used."""
        self._reasons.update({Item(kind, name, owner): reason for name in names})

    def use(self, kind: Kind, names: Iterable[str], owner: str = "") -> None:
        self._used.update([Item(kind, name, owner) for name in names])

    def use_option(self, field: str, which: Callable[[str], object] = lambda value: True) -> None:
        """Mark a field of `ReadOptions` as used: all its values, or those that `which` accepts."""
        self.use("option", filter(which, self._options.get(field, ())), field)

    def notes(self) -> list[str]:
        """Name all that was not used. An option gives a warning, and so does a reason that is one."""
        notes: list[str] = []
        names: dict[tuple[Kind, str], set[str]] = defaultdict(set)
        reasons: dict[tuple[Kind, str], str] = {}  # a column of many tables is named once
        for item in sorted(self._reasons.keys() - self._used):
            reason = self._reasons[item]
            if item.kind == "option":
                notes.append(WarningNote(f"{flag_of(item.owner)} {item.name} is not used: {reason}"))
            else:
                reasons[item.kind, item.name] = max(reason, reasons.get((item.kind, item.name), ""), key=len)
        for (kind, name), reason in reasons.items():
            names[kind, reason].add(name)
        for (kind, reason), group in names.items():
            noun = kind if len(group) == 1 else _PLURALS[kind]
            note = f"{LEFT_OUT}the {noun} {quoted_list(sorted(group), _MOST_NAMES)} ({reason})"
            notes.append(WarningNote(note) if isinstance(reason, WarningNote) else note)
        return notes

    def noted(self, frame: pd.DataFrame) -> pd.DataFrame:
        """The frame, with the notes on what was not used added to its `attrs`."""
        if notes := self.notes():
            frame.attrs |= notes_as_attrs(notes_of(frame.attrs) + notes)
        return frame


def left_out_notes(attrs: Mapping[Hashable, Any]) -> list[str]:
    """Those of a frame's notes that name what the reader left out. A run repeats them."""
    return [note for note in attrs.get("notes", ()) if note.startswith(LEFT_OUT)]
