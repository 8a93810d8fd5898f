"""Read from and send to http:// and https:// addresses.

This uses httpx, as fsspec hides a refusal's reason and the wait that a busy server asks for.
"""

import json
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from email.utils import mktime_tz, parsedate_tz
from functools import partial
from pathlib import Path
from typing import Any

import httpx

from hybridload.connectors.expansion import ExpandedAddress
from hybridload.connectors.replies import error_in, page_of
from hybridload.connectors.retries import (
    CONNECT_SECONDS,
    SILENCE_SECONDS,
    Refused,
    Unavailable,
    with_retries,
)
from hybridload.errors import InputError
from hybridload.storage import writing

MOST_BYTES = 2 * 2**30  # of a reply with all its pages, which is held in memory
MOST_PAGES = 1000  # five million of EIA's rows
_MAY_PASS = (408, 425, 429, 500, 502, 503, 504)
_TIMEOUT = httpx.Timeout(SILENCE_SECONDS, connect=CONNECT_SECONDS)


@dataclass(frozen=True)
class _Reply:
    content: bytes
    parsed: Any  # None unless it is JSON
    next_link: str | None  # from the header Link
    last_modified: str


def download(place: ExpandedAddress, target: Path) -> bool:
    """Write what the address gives to `target`, with the pages of a JSON reply joined into one.

    Returns whether the server said when it was last changed, which `target` then bears.
    """
    with httpx.Client(timeout=_TIMEOUT, follow_redirects=True) as client:
        first = with_retries(partial(_get, client, place.url), "read", place)
        page = page_of(first.parsed)
        if not page.records and (first.next_link or page.next):
            raise InputError(
                f"{place.shown} has more pages, and only those of JSON records can be joined. "
                "Ask for records, for a shorter span, or for longer pages."
            )
        content = json.dumps(_all_pages(client, place, first)).encode() if page.records else first.content
    with writing(target):
        target.write_bytes(content)
    changed = parsedate_tz(first.last_modified)
    if changed:
        os.utime(target, (time.time(), mktime_tz(changed)))
    return bool(changed)


def send(place: ExpandedAddress, method: str, content: bytes, media_type: str) -> None:
    """Send a file in one request."""

    def request() -> None:
        headers = {"Content-Type": media_type}
        with _failures_sorted():
            response = httpx.request(method, place.url, content=content, headers=headers, timeout=_TIMEOUT)
        _check_status(response, response.content)

    with_retries(request, "deliver to", place)


def check_reachable(place: ExpandedAddress) -> None:
    """Fail unless the server answers at all. Only a real delivery shows whether it takes one."""

    def request() -> None:
        with _failures_sorted():
            httpx.head(place.url, timeout=_TIMEOUT)

    with_retries(request, "deliver to", place)


def _all_pages(client: httpx.Client, place: ExpandedAddress, first: _Reply) -> Any:
    """The first reply, with the records of the others. If some cannot be had, it still says so."""
    url = httpx.URL(place.url)
    whole = page_of(first.parsed)
    offset = url.params.get("offset", "")
    skipped = int(offset) if offset.isdecimal() else 0
    total = whole.total and whole.total - skipped
    seen = set(map(json.dumps, whole.records))
    received = len(whole.records)
    size = len(first.content)
    link = first.next_link or whole.next
    for _ in range(MOST_PAGES):
        if _is_on_same_server(link, url):
            url = _with_options_of(url, url.join(link))
        elif total and received < total:
            url = url.copy_set_param("offset", skipped + received)
        else:
            break
        reply = with_retries(partial(_get, client, url), "read", place)
        if reply.parsed is None and reply.content:  # a page that is not JSON cannot be joined
            break
        page = page_of(reply.parsed)
        link = reply.next_link or page.next
        # Pages overlap where the rows come in no fixed order, and repeat where the server knows no offset.
        new = [record for record in page.records if json.dumps(record) not in seen]
        size += len(reply.content)
        if not new or size > MOST_BYTES:
            break
        seen.update(map(json.dumps, new))
        whole.records.extend(new)
        received += len(page.records)
    if link:
        raise InputError(
            f"{place.shown} has more pages after {len(whole.records):,} rows, and they cannot be followed. "
            "Ask for a shorter span, or for longer pages."
        )
    whole.restate(total, None)
    if isinstance(first.parsed, dict):
        first.parsed.pop("request", None)  # EIA repeats the request there, with its key
    return first.parsed


def _is_on_same_server(link: Any, url: httpx.URL) -> bool:
    """Whether `link` is an address on the server that the user named. No other server is contacted."""
    if not isinstance(link, str) or not link.startswith(("http://", "https://", "/", "?")):
        return False
    target = url.join(link)
    return (target.scheme, target.netloc) == (url.scheme, url.netloc)


def _with_options_of(url: httpx.URL, link: httpx.URL) -> httpx.URL:
    """The link to the next page, with the login and the options, such as a key, that it leaves out."""
    return link.copy_with(userinfo=url.userinfo, params=url.params.merge(link.params))


def _get(client: httpx.Client, url: str | httpx.URL) -> _Reply:
    content = bytearray()
    with _failures_sorted(), client.stream("GET", url) as response:
        for chunk in response.iter_bytes():
            content += chunk
            if len(content) > MOST_BYTES:
                raise Refused(f"its reply is over the limit of {MOST_BYTES // 2**20} MB")
    _check_status(response, content)
    parsed = _parsed(content)
    if error := error_in(parsed):
        raise Refused(f"it reports an error: {error}")
    next_link = response.links.get("next", {}).get("url")
    return _Reply(bytes(content), parsed, next_link, response.headers.get("Last-Modified", ""))


def _parsed(content: bytes | bytearray) -> Any:
    if not content[:100].lstrip().startswith((b"{", b"[")):
        return None
    try:
        return json.loads(content)
    except (ValueError, RecursionError):  # the reader says what is wrong with it
        return None


def _check_status(response: httpx.Response, content: bytes | bytearray) -> None:
    if response.is_success:
        return
    cause = f"it answered {response.status_code} {response.reason_phrase}"
    if reason := error_in(_parsed(content)):
        cause += f": {reason}"
    if response.status_code not in _MAY_PASS:
        raise Refused(cause)
    wait = response.headers.get("Retry-After", "")
    raise Unavailable(cause, int(wait) if wait.isdecimal() else 0)


@contextmanager
def _failures_sorted() -> Iterator[None]:
    """Tell the failures that may pass from the others. A reply that is cut short is one that may."""
    try:
        yield
    except (httpx.InvalidURL, httpx.UnsupportedProtocol, httpx.TooManyRedirects) as error:
        raise Refused(str(error)) from error
    except httpx.RequestError as error:
        raise Unavailable(str(error) or type(error).__name__) from error
