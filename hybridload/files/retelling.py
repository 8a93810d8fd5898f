"""The reader's notes, as a backtest or a forecast shows them.

`hybridload data import` lists them as short phrases under a heading, beside its own options. Anywhere else,
each must be a sentence that names its file and says whose options those are.
"""

import re
from collections.abc import Hashable, Mapping
from typing import Any

from hybridload.files.inventory import LEFT_OUT, left_out_notes
from hybridload.files.options import import_flags_in

_FLAGS_AT_END = re.compile(r" \(--[a-z-]+(, --[a-z-]+)*\)$")


def as_sentence(note: str, source: str) -> str:
    """One of the reader's notes or warnings. `source` names what was read, such as a file."""
    text = note.removesuffix(".")
    advice = ""
    flags = import_flags_in(text)
    if flags and (at_end := _FLAGS_AT_END.search(text)):
        text = text[: at_end.start()]
        options = at_end[0].strip(" ()").replace(", ", " or ")
        advice = f" To change that, first run `hybridload data import` with {options}."
    elif flags and "data import" not in text:
        belong = "is an option" if len(flags) == 1 else "are options"
        advice = f" {' and '.join(flags)} {belong} of `hybridload data import`."
    if text.startswith(LEFT_OUT):
        return f"In {source}, hybridload left out {text.removeprefix(LEFT_OUT)}.{advice}"
    return f"Reading {source}: {text}.{advice}"


def left_out_sentences(attrs: Mapping[Hashable, Any], source: str) -> list[str]:
    """What was left out of the table that has these `attrs`."""
    return [as_sentence(note, source) for note in left_out_notes(attrs)]


def warning_sentences(attrs: Mapping[Hashable, Any], source: str) -> list[str]:
    """The reader's warnings on the table that has these `attrs`."""
    return [as_sentence(warning, source) for warning in attrs.get("warnings", ())]
