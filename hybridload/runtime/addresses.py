"""The addresses of servers and databases, and how they may be shown: without their credentials."""

import re
from pathlib import Path
from urllib.parse import unquote

# An unescaped password may hold any mark. So a query must follow a host, and a user runs to the last @.
_QUERY = re.compile(r"(.*?://(?:.*@)?(?:\[.*?\]|[^/?@:]*)(?::\d+)?(?:/[^?]*)?)\?([\w.-]+=.*)")
_USER_PART = re.compile(r"(?<=://)(.*)@", re.DOTALL)
_SECRET_OPTION = re.compile(r"(?i)(?:pass|pwd|token|secret|key|sig|auth)[\w.-]*=([^&;]+)")


def sqlite_url(file: Path, driver: str = "sqlite") -> str:
    """SQLAlchemy reads the path as part of a URL. From version 2.1, it decodes escapes there."""
    from sqlalchemy import make_url

    decodes = make_url("sqlite:///%20").database == " "
    path = file.as_posix()
    return f"{driver}:///{path.replace('%', '%25').replace('?', '%3F') if decodes else path}"


def _split_query(address: str) -> tuple[str, str]:
    found = _QUERY.fullmatch(address)
    return (found[1], found[2]) if found else (address, "")


def public(address: str) -> str:
    """The address without its user, password and query."""
    if address.startswith("sqlite:"):
        return address
    # Without a scheme, all before an @ is still a user's.
    return _USER_PART.sub("", _split_query(address)[0]).rpartition("@")[2]


def redact(text: str, address: str) -> str:
    """`text`, such as a library's error, without any secret of `address`."""
    if address.startswith("sqlite:"):
        return text
    head, query = _split_query(address)
    secrets = _SECRET_OPTION.findall(query)
    if found := _USER_PART.search(head if "://" in head else f"://{head}"):
        text = text.replace(found[0], "")
        user, _, password = found[1].partition(":")
        # Parsers cut an unescaped password at these marks, and quote the pieces in their errors.
        secrets += [password or user, *(p for p in re.split(r"[/?#@:]", password) if len(p) > 2)]
    for secret in sorted({form for s in secrets for form in (s, unquote(s)) if form}, key=len, reverse=True):
        text = text.replace(secret, "***")
    return text
