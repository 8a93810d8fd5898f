"""A column of dates, with one order of day and month settled for all of it."""

import numpy as np

from hybridload.config.date_text import Fields, day_of, fields_of
from hybridload.errors import InputError


def read_dates(texts: list[str], where: str, order: str | None, usual: str | None) -> tuple[np.ndarray, str]:
    """Distinct date texts as datetime64[D] (NaT if unreadable), and the order inferred for them, if any.

    `order` ("dmy", "mdy" or "ymd") is the user's word; `usual` only breaks a tie.
    """
    days = np.full(len(texts), "NaT", dtype="datetime64[D]")
    open_fields: dict[int, Fields] = {}
    for position, text in enumerate(texts):
        fields, settled = fields_of(text)
        if fields and settled:
            days[position] = np.datetime64(day_of(fields, "ymd"), "D")
        elif fields:
            open_fields[position] = fields
    if not open_fields:
        return days, ""
    readings = {
        candidate: np.array([day_of(fields, candidate) for fields in open_fields.values()], "datetime64[D]")
        for candidate in ([order] if order else ["dmy", "mdy", "ymd"])
    }
    example = texts[next(iter(open_fields))]
    chosen = order or _choose(readings, usual or ("dmy" if "." in example else None))
    if chosen is None:
        raise InputError(
            f"{where}: in dates such as '{example}', either number could be the month. "
            "Give --date-order dmy or --date-order mdy, or write dates as YYYY-MM-DD."
        )
    days[list(open_fields)] = readings[chosen]
    return days, chosen


def _choose(readings: dict[str, np.ndarray], usual: str | None) -> str | None:
    """The one order that reads the most dates, or else that makes them consecutive days."""
    failures = {order: np.isnat(days).sum() for order, days in readings.items()}
    best = [order for order in readings if failures[order] == min(failures.values())]
    if all(np.array_equal(readings[order], readings[best[0]], equal_nan=True) for order in best):
        return best[0]
    consecutive = []
    for order in best:
        days = np.unique(readings[order][~np.isnat(readings[order])]).astype(np.int64)
        if len(days) > 1 and (np.diff(days) == 1).mean() > 0.8:
            consecutive.append(order)
    if len(consecutive) == 1:
        return consecutive[0]
    return usual if usual in best else None
