"""Who published a table, going by its columns and title."""

import re

from hybridload.files.interpreting.column_names import matching
from hybridload.files.interpreting.publishers.declaration import Publisher
from hybridload.files.interpreting.publishers.grids import GRIDS, RTE_HISTORY
from hybridload.files.interpreting.publishers.weather_services import OPEN_METEO, SYNOP, WEATHER_SERVICES

__all__ = ["OPEN_METEO", "RTE_HISTORY", "SYNOP", "UNKNOWN", "Publisher", "recognise"]

UNKNOWN = Publisher("table", either_clock=True)


def recognise(names: list[str], top: str) -> Publisher:
    """The first publisher whose marks are all among the column names."""
    for publisher in (*WEATHER_SERVICES, *GRIDS):
        marked = all(matching(names, mark) for mark in publisher.marks)
        if marked and re.search(publisher.title, top, re.I):
            return publisher
    return UNKNOWN
