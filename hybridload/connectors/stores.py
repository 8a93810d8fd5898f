"""Read and write files through fsspec: on S3, in other object stores, on file servers and on this disk."""

import os
import re
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import Any, TypeVar
from urllib.parse import unquote

import fsspec
from fsspec.registry import known_implementations

from hybridload.connectors.expansion import ExpandedAddress
from hybridload.connectors.retries import (
    CONNECT_SECONDS,
    SILENCE_SECONDS,
    Refused,
    Unavailable,
    missing_driver,
    with_retries,
)
from hybridload.storage import atomic

T = TypeVar("T")

_S3 = ("s3", "s3a")
_OBJECT_STORES = (*_S3, "gs", "gcs", "abfs", "az")  # where a file appears whole or not at all
_DRIVERS = {"gs": "gcsfs", "gcs": "gcsfs", "abfs": "adlfs", "az": "adlfs", "sftp": "paramiko"}
_LASTING = (FileNotFoundError, PermissionError, IsADirectoryError, NotADirectoryError, ValueError)


def download(place: ExpandedAddress, target: Path) -> bool:
    """Copy a file to `target`. For a folder, or a pattern with `*`, `target` becomes a folder of files.

    Returns whether the store said when each was written, which its copy then bears.
    """

    def copy(store: Any, path: str) -> bool:
        if "*" in path:
            root = path.partition("*")[0].rpartition("/")[0]
            files = [name for name, info in store.glob(path, detail=True).items() if info["type"] == "file"]
        elif store.info(path)["type"] == "directory":
            root = path
            files = store.find(path)
        else:
            return _copy_file(store, path, target)
        # Consoles mark a folder with an empty object whose name ends in a slash.
        files = [name for name in files if not name.endswith("/")]
        if not files:
            raise Refused("it holds no files")
        are_dated = []
        for name in files:
            relative = PurePosixPath(name.lstrip("/")).relative_to(root.strip("/"))
            if ".." in relative.parts:
                raise Refused(f"the name {name} leads out of its folder")
            (target / relative).parent.mkdir(parents=True, exist_ok=True)
            are_dated.append(_copy_file(store, name, target / relative))
        return all(are_dated)

    return _on_store(place, "read", copy)


def _copy_file(store: Any, path: str, target: Path) -> bool:
    store.get_file(path, str(target))
    try:
        written = store.modified(path).timestamp()
    except NotImplementedError:
        return False
    os.utime(target, (written, written))
    return True


def read_if_there(place: ExpandedAddress) -> bytes | None:
    """The content of a small file at a destination, or None if there is none."""

    def read(store: Any, path: str) -> bytes | None:
        try:
            return store.cat_file(path)
        except (FileNotFoundError, NotADirectoryError):
            return None

    return _on_store(place, "deliver to", read)


def write(place: ExpandedAddress, content: bytes) -> None:
    """Write a file whole or not at all."""

    def put(store: Any, path: str) -> None:
        if place.scheme in ("", "file"):
            with atomic(Path(path)) as scratch:
                scratch.write_bytes(content)
        elif place.scheme in _OBJECT_STORES:
            store.pipe_file(path, content)
        else:
            _write_and_rename(store, PurePosixPath(path), content)

    _on_store(place, "deliver to", put)


def _write_and_rename(store: Any, path: PurePosixPath, content: bytes) -> None:
    scratch = str(path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.part"))
    store.makedirs(str(path.parent), exist_ok=True)
    try:
        store.pipe_file(scratch, content)
        store.mv(scratch, str(path))
    finally:
        with suppress(OSError):
            store.rm_file(scratch)


def _on_store(place: ExpandedAddress, verb: str, action: Callable[[Any, str], T]) -> T:
    """Call `action` with the address's file system and its path there, again while a failure may pass."""

    def attempt() -> T:
        try:
            return action(*_open(place))
        except FileNotFoundError as error:
            raise Refused("it does not exist" if verb == "read" else str(error)) from error
        except Exception as error:
            # botocore's errors share no base with Python's, so they are told by name.
            kind = type(error).__name__
            if isinstance(error, _LASTING) or re.search("Credential|Validation", kind):
                raise Refused(str(error)) from error
            if isinstance(error, OSError | EOFError) or re.search("Connect|Timeout|Payload|Response", kind):
                raise Unavailable(str(error)) from error
            raise

    return with_retries(attempt, verb, place)


def _open(place: ExpandedAddress) -> tuple[Any, str]:
    url = place.url
    # Nothing is remembered between calls: a listing or a connection would be stale by the next night.
    options: dict[str, Any] = {"skip_instance_cache": True, "use_listings_cache": False}
    if place.scheme in _S3:
        options["config_kwargs"] = {
            "connect_timeout": CONNECT_SECONDS,
            "read_timeout": SILENCE_SECONDS,
            "retries": {"total_max_attempts": 1},
        }
        if login := re.match(r"\w+://([^:/@]+):([^/@]+)@(.*)", url):
            options |= {"key": unquote(login[1]), "secret": unquote(login[2])}
            url = f"s3://{login[3]}"
    try:
        store, path = fsspec.core.url_to_fs(url, **options)
    except ImportError as error:
        if place.scheme in _S3:
            raise missing_driver("s3fs", "s3") from error
        if place.scheme in _DRIVERS:
            raise missing_driver(_DRIVERS[place.scheme]) from error
        raise Refused(known_implementations.get(place.scheme, {}).get("err") or str(error)) from error
    if place.scheme in _S3:
        store.retries = 1  # its own tries would multiply ours
    return store, path
