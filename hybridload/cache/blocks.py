"""Finished blocks on disk, one file a key."""

import io
import json
import os
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np

from hybridload.backtest.blocks import Block, BlockResult
from hybridload.storage import atomic, home

FORMAT_VERSION = 1
STATE = ".state"  # the suffix of a model's state; see states.py


@dataclass(frozen=True)
class CacheEntry:
    path: Path
    model: str | None  # None where the file is damaged or of another format
    title: str
    seconds: float  # of model work that it saves
    size: int
    used: float  # when it was last written or read


class BlockCache:
    def __init__(self, folder: Path | None = None) -> None:
        self.folder = folder or home() / "cache" / "blocks"

    def get(self, key: str, block: Block) -> BlockResult | None:
        """The block's result, cut from an entry that starts no later. A damaged entry is a miss."""
        stored = _read(self.load(key), key)
        origins = block.last - block.first + 1
        if stored is None or len(stored[1].curves) < origins:
            return None
        return stored[1].part(slice(-origins, None))

    def put(self, key: str, block: Block, result: BlockResult) -> None:
        about = {"format_version": FORMAT_VERSION, "key": key, "model": block.model, "title": block.title}
        arrays: dict[str, Any] = {"curves": result.curves, "fallback": result.fallback, **result.extras}
        content = io.BytesIO()
        np.savez(content, about=json.dumps(about), seconds=result.seconds, **arrays)
        self.save(key, content.getvalue())

    def load(self, key: str) -> bytes:
        """Empty if there is no such entry."""
        content = b""
        with suppress(OSError):
            content = self.path(key).read_bytes()
            os.utime(self.path(key))
        return content

    def save(self, key: str, content: bytes) -> None:
        with atomic(self.path(key)) as path:
            path.write_bytes(content)

    def remove(self, keys: Iterable[str]) -> None:
        for key in keys:
            with suppress(OSError):
                self.path(key).unlink()

    def entries(self) -> Iterator[CacheEntry]:
        for path in sorted(self.folder.glob("*/*")):
            # Another run may prune or replace it meanwhile.
            with suppress(FileNotFoundError):
                status = path.stat()
                about, seconds = _described(path)
                title = about.get("title", path.name)
                yield CacheEntry(path, about.get("model"), title, seconds, status.st_size, status.st_mtime)

    def path(self, key: str, suffix: str = ".npz") -> Path:
        return self.folder / key[:2] / f"{key}{suffix}"


def write_header(file: IO[bytes], about: dict[str, Any]) -> None:
    file.write(json.dumps(about).encode() + b"\n")


def read_header(file: IO[bytes]) -> dict[str, Any]:
    """The first line of a model's state."""
    about = json.loads(file.readline(10_000))
    if not isinstance(about, dict) or about.get("format_version") != FORMAT_VERSION:
        raise ValueError("it is of another format")
    return about


def _described(path: Path) -> tuple[dict[str, Any], float]:
    """What a file says of itself, and the seconds that it saves. Empty if it is damaged."""
    with suppress(OSError, ValueError), path.open("rb") as file:
        if path.suffix == STATE:
            return read_header(file), 0.0
        if stored := _read(file.read(), path.stem):
            return stored[0], stored[1].seconds
    return {}, 0.0


def _read(stored: bytes, key: str) -> tuple[dict[str, str], BlockResult] | None:
    try:
        # Each member is read whole, which checks its CRC.
        with zipfile.ZipFile(io.BytesIO(stored)) as archive:
            arrays = {
                name.removesuffix(".npy"): np.lib.format.read_array(io.BytesIO(archive.read(name)))
                for name in archive.namelist()
            }
        facts = json.loads(str(arrays.pop("about")))
        if (facts["format_version"], facts["key"]) != (FORMAT_VERSION, key):
            return None
        curves = arrays.pop("curves")
        fallback = arrays.pop("fallback")
        seconds = float(arrays.pop("seconds"))
        return facts, BlockResult(curves, fallback, seconds, extras=arrays)
    except Exception:  # damage raises errors of many types, from zipfile, zlib and numpy
        return None
