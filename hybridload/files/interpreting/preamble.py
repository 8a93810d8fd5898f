"""What the lines above a table's header state: its zone, its place."""

import re

import numpy as np

from hybridload.files.formats.headers import RawTable
from hybridload.files.interpreting.column_names import matching

_NUMBER = r"[-+]?\d+(?:[.,]\d*)?"


def stated_numbers(table: RawTable, key: str) -> list[float]:
    """The numbers that stand to the right of a cell that matches `key`, or else under it."""
    for line, row in enumerate(table.preamble):
        for position, cell in enumerate(row):
            if not matching([cell], key):
                continue
            below = [later[position] for later in table.preamble[line + 1 :]]
            for cells in (row[position + 1 : position + 2], below):
                if numbers := _numbers(cells):
                    return numbers
    return []


def coordinates(table: RawTable) -> dict[str, float]:
    """The latitude and longitude, or their means over the stations, if the table states both."""
    found = {}
    for name, key, most in (("latitude", "lat(itude)?", 90), ("longitude", "lon(g|gitude)?", 360)):
        cells = [cell for column in matching(list(table.cells), key) for cell in table.sample(column)]
        numbers = [number for number in stated_numbers(table, key) or _numbers(cells) if abs(number) <= most]
        if not numbers:
            return {}
        found[name] = round((float(np.mean(list(set(numbers)))) + 180) % 360 - 180, 4)
    return found


def _numbers(cells: list[str]) -> list[float]:
    return [float(cell.replace(",", ".")) for cell in cells if re.fullmatch(_NUMBER, cell)]
