"""Server addresses as they may be shown: without their credentials."""

import re
from urllib.parse import unquote

# A password may hold any character, so the user part runs to the last @.
_USER_PART = re.compile(r"(?<=://)(.*)@", re.DOTALL)


def public(address: str) -> str:
    """The address without its user, password and query."""
    if address.startswith("sqlite:"):
        return address
    head, _, query = address.partition("?")
    if "@" in query and re.fullmatch(r"[^/]*//[^/]*/.*|.*@.*", head):
        address = head
    return _USER_PART.sub("", address).partition("?")[0]


def redact(text: str, address: str) -> str:
    """`text`, such as a library's error, without any secret of `address`."""
    if address.startswith("sqlite:"):
        return text
    secrets = re.findall(r"(?i)[?&;][\w.-]*(?:pass|pwd|token|secret|key|sig|auth)[\w.-]*=([^&;]+)", address)
    if found := _USER_PART.search(address):
        text = text.replace(found[0], "")
        user, _, password = found[1].partition(":")
        # Parsers cut an unescaped password at these marks, and quote the pieces in their errors.
        secrets += [password or user, *(p for p in re.split(r"[/?#@:]", password) if len(p) > 2)]
    for secret in sorted({form for s in secrets for form in (s, unquote(s)) if form}, key=len, reverse=True):
        text = text.replace(secret, "***")
    return text
