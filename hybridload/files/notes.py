"""What the reader tells the user: notes of plain fact, and warnings to check."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any


class WarningNote(str):
    """A note that puts the result in doubt: a guess that could be wrong, or a conflict."""


def notes_of(attrs: Mapping[Hashable, Any]) -> list[str]:
    return [*attrs.get("notes", []), *map(WarningNote, attrs.get("warnings", []))]


def notes_as_attrs(notes: Iterable[str]) -> dict[Hashable, Any]:
    """`notes` and `warnings`, each sentence once."""
    distinct = dict.fromkeys(notes)
    return {
        "notes": [note for note in distinct if not isinstance(note, WarningNote)],
        "warnings": [str(note) for note in distinct if isinstance(note, WarningNote)],
    }


def quoted_list(names: Iterable[str], most: int = 25) -> str:
    names = list(names)
    shown = ", ".join(f"'{name}'" for name in names[:most])
    return f"{shown} and {len(names) - most} more" if len(names) > most else shown
