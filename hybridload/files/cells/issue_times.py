"""When a row was issued, on the load's clock."""

import contextlib
from datetime import tzinfo

import numpy as np
import pandas as pd

from hybridload.errors import InputError
from hybridload.files import clock
from hybridload.files.cells.times import parse_times
from hybridload.files.text_type import TEXT


def parse_issue_times(
    cells: pd.Series, times: pd.Series, name: str, timezone: str | None = None
) -> pd.Series:
    """Read a column of issue times with the type and clock of the load's `times`. Blanks become NaT.

    `timezone` is that of whichever of the two states none.
    """
    return issue_times_in_zone(read_issue_times(cells, name), times.dt.tz, timezone, name).dt.as_unit(
        times.dt.unit
    )


def read_issue_times(cells: pd.Series, name: str, date_order: str | None = None) -> pd.Series:
    """In UTC if they state their offset, else naive. Seconds are kept: rounding could backdate an issue."""
    if not pd.api.types.is_datetime64_any_dtype(cells):
        text = cells.astype(TEXT).fillna("").str.strip()
        exact = r"(\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d+)?%s)?"
        for offset in ("", r"(Z|[+-]\d\d:\d\d)"):
            if text.drop_duplicates().str.fullmatch(exact % offset).all():
                with contextlib.suppress(ValueError):  # `parse_times` names the cell
                    return pd.to_datetime(text, format="ISO8601", utc=bool(offset)).dt.as_unit("us")
    return parse_times(cells, name, date_order, "UTC")


def issue_times_in_zone(issued: pd.Series, zone: tzinfo | None, timezone: str | None, name: str) -> pd.Series:
    """Convert to `zone`, or to naive times if it is None. An ambiguous time is taken at its latest."""
    if issued.isna().all():
        return issued.dt.tz_localize(None).dt.tz_localize(zone)
    if zone is None and issued.dt.tz is None:
        return issued
    if zone is None:
        if timezone is None:
            raise InputError(
                f"{name}: the issue times state their zone and the load's times do not. "
                "Give the load's zone with --timezone."
            )
        return issued.dt.tz_convert(clock.zone_named(timezone)).dt.tz_localize(None)
    if issued.dt.tz is None:
        written = clock.zone_named(timezone) if timezone else zone
        issued = issued.dt.tz_localize(
            written, ambiguous=np.zeros(len(issued), dtype=bool), nonexistent="shift_forward"
        )
    return issued.dt.tz_convert(zone)
