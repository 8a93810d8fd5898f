"""Finished blocks on disk, one file a key."""

import io
import json
import os
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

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
        stored, origins = _read(self._path(key)), block.last - block.first + 1
        if stored is None or len(stored[1].curves) < origins:
            return None
        with suppress(OSError):
            os.utime(self._path(key))
        whole = stored[1]
        seconds = whole.seconds * origins / len(whole.curves)
        return BlockResult(whole.curves[-origins:], whole.fallback[-origins:], seconds)

    def put(self, key: str, block: Block, result: BlockResult) -> None:
        about = {"format_version": FORMAT_VERSION, "key": key, "model": block.model, "title": block.title}
        with atomic(self._path(key)) as path, path.open("wb") as file:
            np.savez(
                file,
                about=json.dumps(about),
                curves=result.curves,
                fallback=result.fallback,
                seconds=result.seconds,
            )

    def discard(self, key: str) -> None:
        with suppress(OSError):
            self._path(key).unlink()

    def entries(self) -> Iterator[Entry]:
        for path in sorted(self.folder.glob("*/*")):
            # Another run may prune or replace it meanwhile.
            with suppress(FileNotFoundError):
                status, stored = path.stat(), _read(path)
                about, seconds = (stored[0], stored[1].seconds) if stored else ({}, 0.0)
                title = about.get("title", path.name)
                yield Entry(path, about.get("model"), title, seconds, status.st_size, status.st_mtime)

    def _path(self, key: str) -> Path:
        return self.folder / key[:2] / f"{key}.npz"


def _read(path: Path) -> tuple[dict[str, str], BlockResult] | None:
    try:
        content = io.BytesIO(path.read_bytes())
        if zipfile.ZipFile(content).testzip():
            return None
        content.seek(0)
        with np.load(content) as arrays:
            about = json.loads(str(arrays["about"]))
            if (about["format_version"], about["key"]) != (FORMAT_VERSION, path.stem):
                return None
            return about, BlockResult(arrays["curves"], arrays["fallback"], float(arrays["seconds"]))
    except Exception:  # damage raises errors of many types, from zipfile, zlib and numpy
        return None
