"""A flag: something that a person should look at. The history carries flags from night to night."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any

MOST_LINES = 20  # in a message; run.json has them all


@dataclass(frozen=True)
class Flag:
    kind: str  # "worse", "stale", "input" or "baseline"
    message: str
    model: str | None = None
    series: str = ""
    check: str = ""  # what raised it, such as "shift" or "frozen"
    column: str = ""
    since: str = ""  # the first day of the fault, as YYYY-MM-DD
    state: Mapping[str, Any] = field(default_factory=dict)  # what its check needs, to tell if it lasts

    @property
    def id(self) -> str:
        """The same from night to night, while the fault lasts."""
        parts = (self.series, self.column or self.model or "", self.check or self.kind, self.since)
        return re.sub(r"[^\w.]+", "-", " ".join(parts)).strip("-")

    @property
    def models(self) -> list[str]:
        if self.check == "errors":
            return list(self.state["usual"])
        return [self.model] if self.model else []

    def of_series(self, series: str) -> "Flag":
        return replace(self, series=series, message=f"{series}: {self.message}") if series else self

    def record(self) -> dict[str, Any]:
        """As run.json and the history hold it, without its empty fields."""
        given = {key: value for key, value in asdict(self).items() if value or key == "message"}
        return {"id": self.id, **given}

    def is_among(self, acknowledged: Collection[str]) -> bool:
        """`acknowledged` holds ids, and days: a day stands for every flag that began by then."""
        days = [each for each in acknowledged if re.fullmatch(r"\d{4}-\d\d-\d\d", each)]
        return self.id in acknowledged or any(self.since and self.since <= day for day in days)


def read_flags(records: Iterable[Mapping[str, Any]]) -> list[Flag]:
    names = [each.name for each in fields(Flag)]
    return [Flag(**{key: record[key] for key in names if key in record}) for record in records]


def first_lines(lines: list[str]) -> list[str]:
    """At most `MOST_LINES`, and how many more there are."""
    if len(lines) <= MOST_LINES:
        return lines
    return [*lines[:MOST_LINES], f"And {len(lines) - MOST_LINES} more."]
