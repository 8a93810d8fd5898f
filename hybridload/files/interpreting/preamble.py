"""What the lines above a table's header state: its zone, its place, its unit."""

import re
from collections.abc import Iterator

import numpy as np

from hybridload.files.formats.headers import RawTable
from hybridload.files.interpreting.column_names import matching

_NUMBER = r"[-+]?\d+(?:[.,]\d*)?"


def stated_numbers(table: RawTable, key: str) -> list[float]:
    """The numbers that stand to the right of a cell that matches `key`, or else under it."""
    return next(filter(None, map(_numbers, cells_beside(table, key))), [])


def cells_beside(table: RawTable, key: str) -> Iterator[list[str]]:
    """For each cell that matches `key`: what follows its colon, the cell to its right, and those under it."""
    for line, row in enumerate(table.preamble):
        for position, cell in enumerate(row):
            label, _, rest = cell.partition(":")
            if matching([label], key):
                yield [rest.strip()]
                yield row[position + 1 : position + 2]
                yield [later[position] for later in table.preamble[line + 1 :]]


def coordinates(table: RawTable) -> dict[str, float]:
    """The latitude and longitude, or their means over the stations, if the table states both."""
    found = {}
    for name, key, most in (("latitude", "lat(itude)?", 90), ("longitude", "lon(g|gitude)?", 360)):
        cells = [cell for column in matching(list(table.cells), key) for cell in table.sample(column)]
        numbers = [number for number in stated_numbers(table, key) or _numbers(cells) if abs(number) <= most]
        if not numbers:
            return {}
        found[name] = round((float(np.mean(list(set(numbers)))) + 180) % 360 - 180, 4)
    table.use(*matching(list(table.cells), "lat(itude)?|lon(g|gitude)?"))
    return found


def _numbers(cells: list[str]) -> list[float]:
    return [float(cell.replace(",", ".")) for cell in cells if re.fullmatch(_NUMBER, cell)]
