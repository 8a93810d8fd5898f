"""Copy what an address holds to a temporary file, so that it is read as any local file is."""

import functools
import re
import shutil
import tempfile
import time
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from hybridload.config.addresses import Address
from hybridload.connectors.expansion import ExpandedAddress, expand
from hybridload.errors import InputError
from hybridload.storage import writing

T = TypeVar("T")

ABANDONED_SECONDS = 3 * 24 * 3600  # far longer than any run takes
_FOLDER_PREFIX = "hybridload-download-"


@dataclass(frozen=True)
class Download:
    """A local copy of what the address `shown` holds. It is deleted once nothing refers to this."""

    path: Path
    shown: str
    is_dated: bool = True  # the copy's files bear the times at which the originals were written

    def __str__(self) -> str:
        return self.shown


_kept: ContextVar[dict[object, Download]] = ContextVar("kept downloads")


@contextmanager
def fetching_once() -> Iterator[None]:
    """Within the block, an address that was fetched gives the same copy again."""
    token = _kept.set({})
    try:
        yield
    finally:
        _kept.reset(token)


def fetch(source: Any) -> Any:
    """The `Download` of an address. Any other source, such as a path or a table, stays as it is."""
    if not isinstance(source, Address):
        return source
    kept = _kept.get({})
    key = source, tuple(source.dates.items())
    if key not in kept:
        kept[key] = _download(source)
    return kept[key]


def _download(source: Address) -> Download:
    place = expand(source)
    if not place.scheme and not source.query:  # a path with a variable in it
        return Download(Path(place.url).expanduser(), place.shown)
    with writing(Path(tempfile.gettempdir())):
        _sweep()
        folder = Path(tempfile.mkdtemp(prefix=_FOLDER_PREFIX))
    try:
        download = _copy(source, place, folder)
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    weakref.finalize(download, shutil.rmtree, folder, ignore_errors=True)
    return download


def is_downloaded(path: Path) -> bool:
    return any(part.startswith(_FOLDER_PREFIX) for part in path.parts)


def takes_addresses(read: Callable[..., T]) -> Callable[..., T]:
    """Let a reader of paths take addresses and downloads too, alone or in lists.

    It is handed the local copies. Its errors and notes then name the addresses, and not the copies.
    """

    @functools.wraps(read)
    def read_copies(*arguments: Any, **keywords: Any) -> T:
        downloads: list[Download] = []

        def local(argument: Any) -> Any:
            if type(argument) in (list, tuple):
                return type(argument)(map(local, argument))
            if not isinstance(argument, Address | Download):
                return argument
            downloads.append(fetch(argument))
            return downloads[-1].path

        def rename(text: str) -> str:
            for download in downloads:
                text = text.replace(f"{download.path}/", f"{download.shown.rstrip('/')}/")
                text = text.replace(str(download.path), download.shown)
            return text

        try:
            result = read(*map(local, arguments), **{key: local(value) for key, value in keywords.items()})
        except InputError as error:
            if not downloads:
                raise
            raise InputError(rename(str(error))) from None
        if downloads and isinstance(result, pd.DataFrame):
            result.attrs = _renamed(result.attrs, rename)
        elif downloads and hasattr(result, "renamed"):  # a fleet, which reads its series later
            return result.renamed(rename)
        return result

    return read_copies


def _sweep() -> None:
    """Delete the copies that killed runs left."""
    for folder in Path(tempfile.gettempdir()).glob(f"{_FOLDER_PREFIX}*"):
        with suppress(OSError):
            if time.time() - folder.stat().st_mtime > ABANDONED_SECONDS:
                shutil.rmtree(folder)


def _renamed(value: Any, rename: Callable[[str], str]) -> Any:
    """A frame's attributes, with `rename` applied to all their text."""
    if isinstance(value, dict):
        return {key: _renamed(item, rename) for key, item in value.items()}
    if isinstance(value, list):
        return [_renamed(item, rename) for item in value]
    return rename(value) if isinstance(value, str) else value


def _copy(address: Address, place: ExpandedAddress, folder: Path) -> Download:
    """Each kind of address imports its own libraries, which take a while."""
    if address.query:
        from hybridload.connectors import queries

        table = re.search(r'(?i)\bfrom\s+(?:[\w"]+\.)*"?(\w+)', address.query)
        target = folder / f"{table[1] if table else 'query'}.parquet"
        queries.download(address, place, target)
        return Download(target, place.shown, is_dated=False)
    if Address(place.url).is_database:
        raise InputError(
            f"{place.shown} is a database, and needs a query: the key `query` beside `data`, "
            "or elsewhere {url: ..., query: ...}."
        )
    target = folder / _file_name(place.shown)
    if place.is_web:
        from hybridload.connectors import web

        is_dated = web.download(place, target)
    else:
        from hybridload.connectors import stores

        is_dated = stores.download(place, target)
    if target.is_file():
        with target.open("rb") as file:
            head = file.read(4)
        if not head:
            raise InputError(f"{place.shown} came back empty.")
        if head == b"PAR1":  # the reader tells tidy Parquet by its suffix, which an address need not have
            target = target.rename(target.with_suffix(".parquet"))
    return Download(target, place.shown, is_dated)


def _file_name(shown: str) -> str:
    """The last part of an address's path. It names the data in reports, and may tell an issue's time."""
    path = shown.partition("?")[0].partition("*")[0].rstrip("/")
    last = re.split(r"[/@]", path)[-1]
    return re.sub(r"[^\w.=+-]+", "-", last).strip("-.")[-100:] or "data"
