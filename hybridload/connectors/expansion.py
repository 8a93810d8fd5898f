"""An address with its variables and dates filled in, for the moment in which it is used."""

import datetime as dt
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from urllib.parse import quote, unquote

from hybridload.config.addresses import HIDDEN, VARIABLE, Address, masked, secrets_in
from hybridload.config.run_dates import dates_around
from hybridload.errors import InputError, suggestion

DATE = re.compile(r"(?<!\$)\{(?P<name>[a-z_]+)(?P<offset>[-+]\d{1,5})?(?::(?P<format>%[^{}]*))?\}")
SHORTEST_HIDDEN = 4  # characters of a variable's value; hiding shorter ones would garble messages


@dataclass(frozen=True)
class ExpandedAddress:
    """`url` holds the secrets, and goes to the driver alone. Messages name `shown`."""

    shown: str
    url: str = field(repr=False)
    hidden: Mapping[str, str] = field(repr=False)  # what to show in place of each secret

    @property
    def scheme(self) -> str:
        """Such as https or postgresql+psycopg; empty for a path."""
        scheme, separator, _ = self.url.partition("://")
        return scheme.lower() if separator else ""

    @property
    def is_web(self) -> bool:
        return self.scheme in ("http", "https")

    def redact(self, text: str) -> str:
        """`text`, such as a driver's error, on one line and without any secret."""
        if self.hidden:
            secrets = "|".join(map(re.escape, sorted(self.hidden, key=len, reverse=True)))
            text = re.sub(secrets, lambda match: self.hidden[match[0]], text)
        return masked(" ".join(text.split())).rstrip(".")


def dates_of(address: Address) -> Mapping[str, dt.date]:
    """The run's dates. Outside a run, as in `data import`, there are only those of this machine's clock."""
    return address.dates or dates_around(dt.date.today())


def fill_dates(text: str, dates: Mapping[str, dt.date]) -> str:
    """`text` with a date in place of each `{today}`, `{start-7}`, `{end:%Y%m%d}` and the like."""

    def date(match: re.Match[str]) -> str:
        if match["name"] not in dates:
            raise InputError(f"{text}: '{match['name']}' is no date. {suggestion(match['name'], dates)}")
        day = dates[match["name"]] + dt.timedelta(int(match["offset"] or 0))
        return day.strftime(match["format"] or "%Y-%m-%d")

    return DATE.sub(date, text)


def expand(address: Address) -> ExpandedAddress:
    """Fill in the dates, and the variables from the environment."""
    shown = fill_dates(address.url, dates_of(address))
    hidden = {}

    def value_of(match: re.Match[str]) -> str:
        name = match[1]
        value = address.secrets.get(name) or os.environ.get(name)
        if not value:
            raise InputError(_unset_message(shown, name))
        if len(value) >= SHORTEST_HIDDEN:
            hidden.update(dict.fromkeys(_spellings(value), match[0]))
        if not _is_one_field(shown, match):
            return value
        # What was written out in an address is escaped already, if its writer took care.
        return quote(value, safe="%+" if name.startswith(HIDDEN) else "")

    url = VARIABLE.sub(value_of, shown)
    for secret in secrets_in(url):  # a variable may hold a whole address
        for spelling in _spellings(secret):
            hidden.setdefault(spelling, "***")
    return ExpandedAddress(shown, url, hidden)


def _spellings(secret: str) -> set[str]:
    return {secret, unquote(secret), quote(secret, safe=""), quote(secret, safe="%+")}


def _is_one_field(url: str, variable: re.Match[str]) -> bool:
    """Whether the variable stands for a user, a password or an option's value, whose marks need escaping."""
    before = url[: variable.start()]
    after = url[variable.end() :]
    is_login = re.search(r"://[^/@]*$", before) and re.match(r"[^/]*@", after)
    return bool(is_login) or ("?" in before and before.endswith("="))


def _unset_message(shown: str, name: str) -> str:
    if name.startswith(HIDDEN):
        return (
            f"{shown}: a password or key was written out in this address, and was not stored. "
            f"Set the environment variable {name} to it, or give the address again."
        )
    return f"{shown}: the environment variable {name} is not set."
