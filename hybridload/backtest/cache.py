"""Finished blocks on disk, one file a key."""

import hashlib
import io
import json
import os
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hybridload.backtest.blocks import Block, BlockResult
from hybridload.storage import atomic, home

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Entry:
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
        stored, origins = _read(self.load(key), key), block.last - block.first + 1
        if stored is None or len(stored[1].curves) < origins:
            return None
        whole = stored[1]
        seconds = whole.seconds * origins / len(whole.curves)
        return BlockResult(whole.curves[-origins:], whole.fallback[-origins:], seconds)

    def put(self, key: str, block: Block, result: BlockResult) -> None:
        about = {"format_version": FORMAT_VERSION, "key": key, "model": block.model, "title": block.title}
        arrays: dict[str, Any] = vars(result)
        np.savez(content := io.BytesIO(), about=json.dumps(about), **arrays)
        self.save(key, content.getvalue())

    def load(self, key: str) -> bytes:
        """Empty if there is no such entry."""
        content = b""
        with suppress(OSError):
            content = self._path(key).read_bytes()
            os.utime(self._path(key))
        return content

    def save(self, key: str, content: bytes) -> None:
        with atomic(self._path(key)) as path:
            path.write_bytes(content)

    def parcel(self, name: str) -> "Parcel":
        """The entries that the last parcel of this name used, for a worker that cannot reach this disk."""
        keys = []
        with suppress(OSError, UnicodeError):
            keys = self._index(name).read_text().split()
        return Parcel({key: self.load(key) for key in keys if key.isalnum()})

    def unpack(self, name: str, parcel: "Parcel") -> None:
        for key, content in parcel.new.items():
            self.save(key, content)
        for key in parcel.dropped:
            self.discard(key)
        with atomic(self._index(name)) as path:
            path.write_text("\n".join(sorted({*parcel.used, *parcel.new} - parcel.dropped)))

    def discard(self, key: str) -> None:
        with suppress(OSError):
            self._path(key).unlink()

    def forget(self, written: Mapping[str, list[str]], labels: Iterable[str]) -> None:
        """Of the keys `written`, by label, discard those of `labels`."""
        for label in labels:
            for key in written.get(label, ()):
                self.discard(key)

    def entries(self) -> Iterator[Entry]:
        for path in sorted(self.folder.glob("*/*")):
            # Another run may prune or replace it meanwhile.
            with suppress(FileNotFoundError):
                status, stored = path.stat(), _read(_content(path), path.stem)
                about, seconds = (stored[0], stored[1].seconds) if stored else ({}, 0.0)
                title = about.get("title", path.name)
                yield Entry(path, about.get("model"), title, seconds, status.st_size, status.st_mtime)

    def _path(self, key: str) -> Path:
        return self.folder / key[:2] / f"{key}.npz"

    def _index(self, name: str) -> Path:
        return self.folder.with_name("parcels") / hashlib.sha256(ascii(name).encode()).hexdigest()[:32]


class Parcel(BlockCache):
    """A cache in memory. It comes back from its worker with only what is new."""

    def __init__(self, sent: dict[str, bytes]) -> None:
        self.sent = sent
        self.new: dict[str, bytes] = {}
        self.used: set[str] = set()
        self.dropped: set[str] = set()

    def load(self, key: str) -> bytes:
        if content := self.new.get(key) or self.sent.get(key, b""):
            self.used.add(key)
        return content

    def save(self, key: str, content: bytes) -> None:
        self.new[key] = content

    def discard(self, key: str) -> None:
        self.dropped.add(key)


def _content(path: Path) -> bytes:
    with suppress(OSError):
        return path.read_bytes()
    return b""


def _read(stored: bytes, key: str) -> tuple[dict[str, str], BlockResult] | None:
    try:
        content = io.BytesIO(stored)
        if not stored or zipfile.ZipFile(content).testzip():
            return None
        content.seek(0)
        with np.load(content) as arrays:
            about = json.loads(str(arrays["about"]))
            if (about["format_version"], about["key"]) != (FORMAT_VERSION, key):
                return None
            return about, BlockResult(arrays["curves"], arrays["fallback"], float(arrays["seconds"]))
    except Exception:  # damage raises errors of many types, from zipfile, zlib and numpy
        return None
