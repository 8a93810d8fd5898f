"""What a JSON reply says of itself: an error, how many rows there are in all, and where the next page is."""

import re
from dataclasses import dataclass
from typing import Any

_TOTAL = re.compile(r"(?i)total(_?(count|rows|records|results))?|@odata\.count|nhits")
_NEXT = re.compile(r"(?i)next(_?(page|url|link|cursor))*(_?token)?|@odata\.nextLink|has_?more")
_ABOUT_PAGES = ("meta", "links", "_links", "paging", "pagination")


@dataclass(frozen=True)
class Page:
    """A reply's records, which may be only some of those asked for. `facts` are the keys beside them."""

    records: list[Any]
    facts: list[dict[str, Any]]

    @property
    def total(self) -> int | None:
        """How many records the reply says there are. EIA writes the number as text."""
        totals = [holder[key] for holder, key in self._find(_TOTAL)]
        return next((int(total) for total in totals if str(total).isdecimal()), None)

    @property
    def next(self) -> Any:
        """The address of the next page, or any other sign that there is one."""
        signs = [holder[key] for holder, key in self._find(_NEXT)]
        return next((sign.get("href") if isinstance(sign, dict) else sign for sign in signs if sign), None)

    def restate(self, total: int | None, next_page: Any) -> None:
        """Change what the reply says, once other pages' records have been added to it."""
        for holder, key in self._find(_TOTAL):
            holder[key] = total
        for holder, key in self._find(_NEXT):
            holder[key] = next_page

    def _find(self, pattern: re.Pattern[str]) -> list[tuple[dict[str, Any], str]]:
        return [(holder, key) for holder in self.facts for key in holder if pattern.fullmatch(key)]


def page_of(reply: Any) -> Page:
    """The longest list of records in a reply, at any depth of objects."""
    if isinstance(reply, list):
        return Page(reply if reply and isinstance(reply[0], dict | list) else [], [])
    if not isinstance(reply, dict):
        return Page([], [])
    inner = [page_of(value) for key, value in reply.items() if key not in ("request", "warnings")]
    longest = max(inner, key=lambda page: len(page.records), default=Page([], []))
    about = [reply[key] for key in _ABOUT_PAGES if isinstance(reply.get(key), dict)]
    return Page(longest.records, [*longest.facts, reply, *about])


def error_in(reply: Any) -> str:
    """The error that a reply reports, in its own words; empty if it reports none."""
    if not isinstance(reply, dict):
        return ""
    error = reply.get("error") or reply.get("errors")
    if not error:
        return error_in(reply.get("response"))
    if isinstance(error, list):
        error = error[0]
    if isinstance(error, dict):
        error = error.get("message") or error.get("code") or error
    # Open-Meteo sets `error` to true, and gives a `reason`.
    return str(reply.get("reason") or reply.get("message") or error)
