"""Many small files of one layout as one table."""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd

from hybridload.files.formats.content import FileContent
from hybridload.files.formats.headers import RawTable, read_tables
from hybridload.files.formats.json_tables import is_json
from hybridload.files.options import ReadOptions
from hybridload.files.text_type import TEXT

_HEADER = re.compile(rb"(?im)^(?![^\n]*\d\d:\d\d)[^\n\0]*(?:time(?!zone)|date|valid)[^\n\0]*\n(?=[^\n]*\d)")


def stacked_tables(sources: list[FileContent], options: ReadOptions) -> list[tuple[RawTable, pd.Series]]:
    """Tables, each with the name of the file that each row came from. Their line numbers mean nothing."""
    texts: dict[bytes, list[tuple[str, bytes]]] = defaultdict(list)
    typed: dict[str, list[tuple[str, RawTable]]] = defaultdict(list)
    for source in sources:
        plain = source.data.endswith(b"\n") and b"\0" not in source.data[:2000]
        if plain and not is_json(source) and (header := _HEADER.search(source.data, 0, 20_000)):
            texts[source.data[: header.end()]].append((source.name, source.data[header.end() :]))
            continue
        for table in read_tables(source, options):
            typed[repr((table.preamble, table.cells.dtypes.to_dict()))].append((source.name, table))
    found = [_one_text(head, bodies, options) for head, bodies in texts.items()]
    for group in typed.values():
        cells = pd.concat([table.cells for _, table in group], ignore_index=True)
        names = np.repeat([name for name, _ in group], [len(table.cells) for _, table in group])
        notes = [note for _, table in group for note in table.notes]
        found.append((replace(group[0][1], cells=cells, notes=notes), pd.Series(names)))
    return found


def _one_text(
    head: bytes, bodies: list[tuple[str, bytes]], options: ReadOptions
) -> tuple[RawTable, pd.Series]:
    text = b"".join([head, *(body for _, body in bodies)])
    (table,) = read_tables(FileContent(bodies[0][0], text), options)
    last_lines = head.count(b"\n") + np.cumsum([body.count(b"\n") for _, body in bodies])
    position = np.searchsorted(last_lines, table.cells.index).clip(max=len(bodies) - 1)
    names = pd.array([name for name, _ in bodies], dtype=TEXT)[position]
    return table, pd.Series(names, table.cells.index)
