"""The spans whose load the user says is not to be learned from or scored."""

import datetime as dt
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from hybridload.config.section import Section

EVERY_SERIES = "*"  # the key under which a plain list is kept
_FORMS = "write an outage as a day, as [first day, last day], or as {start: 2024-03-01 06:00, end: ...}"


def _day_or_time(value: Any) -> dt.date:
    if isinstance(value, dt.date):
        return value
    for kind in (dt.date, dt.datetime):
        try:
            return kind.fromisoformat(str(value).strip())
        except ValueError:
            continue
    raise ValueError(f"'{value}' is not a day or a time. Write it as 2024-03-01 or 2024-03-01 06:00")


DayOrTime = Annotated[dt.datetime | dt.date, BeforeValidator(_day_or_time)]


class Outage(Section):
    """From `start` to `end`. A day is included whole; a time as the `end` is when true load resumes."""

    start: DayOrTime = Field(
        description="The first day, or the time at which the outage began.",
    )
    end: DayOrTime = Field(
        description="The last day, which is included whole, or the time at which true load resumes.",
    )

    @property
    def bounds(self) -> tuple[dt.datetime, dt.datetime]:
        """Its first moment, and the first moment after it."""
        after = self.end if isinstance(self.end, dt.datetime) else self.end + dt.timedelta(days=1)
        return _as_time(self.start), _as_time(after)

    def __str__(self) -> str:
        return str(self.start) if self.start == self.end else f"{self.start} to {self.end}"

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        start, after = self.bounds
        if (start.tzinfo is None) != (after.tzinfo is None):
            raise ValueError(f"{self}: give a time zone at both ends or at neither")
        if start >= after:
            raise ValueError(f"{self}: its end must come after its start")
        return self


def _as_time(moment: dt.date) -> dt.datetime:
    return moment if isinstance(moment, dt.datetime) else dt.datetime.combine(moment, dt.time())


def _read_outage(value: Any) -> Any:
    if isinstance(value, str):
        value = value.replace("..", "/").split("/", 1) if ".." in value or value.count("/") == 1 else [value]
    elif isinstance(value, dt.date):
        value = [value]
    if isinstance(value, list | tuple) and len(value) in (1, 2):
        return {"start": value[0], "end": value[-1]}
    if isinstance(value, dict | Outage):
        return value
    raise ValueError(f"{_FORMS}, not {value}")


def _read_list(value: Any) -> list[Any]:
    """One outage may stand in place of a list of them."""
    return [_read_outage(each) for each in (value if isinstance(value, list | tuple) else [value])]


def _by_series(value: Any) -> dict[str, list[Any]]:
    if value is None:
        return {}
    if isinstance(value, dict) and value.keys() != {"start", "end"}:
        return {str(series): _read_list(outages) for series, outages in value.items()}
    outages = _read_list(value)
    return {EVERY_SERIES: outages} if outages else {}


Outages = Annotated[dict[str, tuple[Outage, ...]], BeforeValidator(_by_series)]


def outages_of(outages: Outages, series: str) -> tuple[Outage, ...]:
    """Those of one series: its own, and those of a plain list."""
    return outages.get(EVERY_SERIES, ()) + outages.get(series, ())
