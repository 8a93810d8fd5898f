"""Settings that name a source or a destination: a path, or an address that is shown without its secrets."""

import datetime as dt
import hashlib
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, PlainSerializer

from hybridload.errors import suggestion

VARIABLE = re.compile(r"\$\{(\w+)\}")
HIDDEN = "HYBRIDLOAD_SECRET_"  # starts the name of a variable that stands for a secret that was written out
_SECRET_NAME = r"[\w.-]*(?:key|token|secret|pass(?:word|wd)?|pwd|sig|signature|credentials?|auth|app_?id)"
_SECRETS = (
    # A password that is not escaped may hold any mark, so it runs to the last @ before the options.
    re.compile(r"://[^/:?]*:(?!\d+/)((?:(?!\?[\w.-]+=).)+)@"),
    # Outside the web, an @ follows a password even where that looks like a port or an option.
    re.compile(r"(?<!http)(?<!https)://[^/:?]*:(?!\d+/\w+\?)([^@]+)@"),
    re.compile(r"https?://([^/:?@]+):?@"),  # a user without a password is a token
    re.compile(rf"(?i)[?&;](?:{_SECRET_NAME}|odbc_connect)=([^&#]+)"),
)
_DATABASE = re.compile(r"(?i)(postgres(ql)?|sqlite|mysql|mariadb|mssql|oracle)(\+\w+)?://")
_FILES = re.compile(r"(?i)(https?|s3a?|gc?s|abfs|az|s?ftp|file)://")
_RELATIVE_SQLITE = re.compile(r"(sqlite[\w+]*:///)(?![/$]|\w:|file:|:memory:)(.+)")


class Address:
    """A URL, with a `query` if it is a database's. `url` holds no secret, so it may be shown and stored.

    It is no dataclass, because pydantic and Prefect take those apart, and would store the secrets.
    """

    def __init__(
        self,
        url: str,
        query: str | None = None,
        dates: Mapping[str, dt.date] | None = None,
        secrets: Mapping[str, str] | None = None,
    ) -> None:
        self.url = url
        self.query = query
        self.dates = dates or {}  # those of the run, by name
        self.secrets = secrets or {}  # those that were written out, by the variable that stands for each

    @classmethod
    def parse(cls, url: str) -> "Address":
        """Each password or key that is written out in `url` is moved to `secrets`, behind a variable."""
        url = url.strip()
        spans = _secret_spans(url)
        # The names do not depend on the secrets, so they give nothing away, and outlast a new password.
        digest = hashlib.sha256(masked(url).encode()).hexdigest()[:6].upper()
        secrets = {}
        for number, (start, end) in reversed(list(enumerate(spans, 1))):
            name = f"{HIDDEN}{digest}_{number}"
            secrets[name] = url[start:end]
            url = f"{url[:start]}${{{name}}}{url[end:]}"
        return cls(url, secrets=secrets)

    @property
    def is_database(self) -> bool:
        """Whether it is known to be one. Any other address counts as one if it is given a query."""
        return bool(_DATABASE.match(self.url))

    def replace(self, **changes: Any) -> "Address":
        return Address(**(vars(self) | changes))

    def __str__(self) -> str:
        return self.url

    def __repr__(self) -> str:
        return f"Address({self.url!r}, {self.query!r})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Address) and (self.url, self.query) == (other.url, other.query)

    def __hash__(self) -> int:
        return hash((self.url, self.query))

    def __deepcopy__(self, memo: object) -> "Address":
        return self

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        """Settings are pickled for workers and into the cache, and must get there without the secrets."""
        return Address, (self.url, self.query, self.dates)


def is_address(text: object) -> bool:
    return isinstance(text, str) and bool(re.match(r"\s*[\w+.:-]{2,}://", text) or VARIABLE.search(text))


def takes_query(source: object) -> bool:
    """Whether a source, as it was written or read, could be a database."""
    is_url = isinstance(source, Address) or is_address(source)
    return is_url and not _FILES.match(str(source))


def masked(text: str) -> str:
    """`text`, which may hold an address, with stars for each password or key."""
    for start, end in reversed(_secret_spans(text)):
        text = f"{text[:start]}***{text[end:]}"
    return text


def secrets_in(url: str) -> list[str]:
    """The passwords and keys that are written out in a URL."""
    return [url[start:end] for start, end in _secret_spans(url)]


def _secret_spans(text: str) -> list[tuple[int, int]]:
    spans: list[tuple[int, int]] = []
    found = [match.span(1) for pattern in _SECRETS for match in pattern.finditer(text)]
    for start, end in sorted(found, key=lambda span: (span[0], -span[1])):
        overlaps = bool(spans) and start < spans[-1][1]
        if not overlaps and not VARIABLE.search(text[start:end]):
            spans.append((start, end))
    return spans


def as_source(value: Any) -> Path | Address:
    """A path or an address, from text or from `{url: ..., query: ...}`."""
    if isinstance(value, Address):
        return value
    if isinstance(value, str | os.PathLike):
        return Address.parse(str(value)) if is_address(value) else Path(value)
    if not isinstance(value, dict) or "url" not in value:
        raise ValueError("write a path, an address, or {url: ..., query: ...}")
    for key in value.keys() - {"url", "query"}:
        raise ValueError(f"unknown key '{key}'. {suggestion(str(key), ['url', 'query'])}")
    address = as_source(value["url"])
    if not value.get("query"):
        return address
    if not (isinstance(address, Address) and takes_query(address)):
        raise ValueError("`query` needs a database's address, such as postgresql://user@host/database")
    return address.replace(query=str(value["query"]))


def with_secrets_exported(value: Any) -> Any:
    """Settings that Prefect may store. Each secret that was written out moves to this process's environment,
    where the runs that it starts find it.
    """
    if isinstance(value, dict):
        return {key: with_secrets_exported(item) for key, item in value.items()}
    if isinstance(value, list):
        return [with_secrets_exported(item) for item in value]
    address = Address.parse(value) if is_address(value) else value
    if not isinstance(address, Address):
        return value
    os.environ.update(address.secrets)
    return as_stored(address)


def from_folder(value: Any, folder: Path) -> Any:
    """A source or a destination, as it was written, with any relative path in it taken from `folder`."""
    if isinstance(value, list):
        return [from_folder(each, folder) for each in value]
    if isinstance(value, dict) and "url" in value:
        return value | {"url": from_folder(value["url"], folder)}
    if isinstance(value, Address):
        return value.replace(url=from_folder(value.url, folder))
    if isinstance(value, Path):
        return folder / value.expanduser()
    if not isinstance(value, str):
        return value
    if database := _RELATIVE_SQLITE.fullmatch(value):
        return database[1] + (folder.absolute() / database[2]).as_posix()
    if not is_address(value):
        return folder / Path(value).expanduser()
    return (folder.absolute() / value).as_posix() if _is_relative_path(value) else value


def _is_relative_path(text: str) -> bool:
    """Whether text with variables is one. A variable at its start may hold a root, or a whole address."""
    first = VARIABLE.match(text.strip())
    start = os.environ.get(first[1], "") if first else text
    if not start or "://" in start or "://" in text:
        return False
    return not (start.startswith("~") or Path(start).anchor)


def as_stored(source: object) -> str | dict[str, str]:
    """A source as run.json holds it."""
    if isinstance(source, Address) and source.query:
        return {"url": source.url, "query": source.query}
    return str(source)


Source = Annotated[Any, BeforeValidator(as_source), PlainSerializer(as_stored, when_used="json")]
