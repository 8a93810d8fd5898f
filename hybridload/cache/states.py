"""Fitted models, saved after a recent origin so that the next night need not fit them again."""

import hashlib
import math
import os
import pickle
import shutil
import zlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hybridload.backtest.blocks import Block, ModelState
from hybridload.cache.blocks import FORMAT_VERSION, STATE, BlockCache, read_header, write_header
from hybridload.errors import HybridloadError, InputError
from hybridload.storage import atomic

DEFAULT_GB = 40.0  # for the large states of one fleet
SMALL_BYTES = 500_000  # a smaller state is always kept, and written every night
LARGE_EVERY = 4  # days: catching up on a few costs less than writing


def allowance(series: int) -> int:
    """The bytes of large states that each of so many series may keep."""
    text = os.environ.get("HYBRIDLOAD_STATE_GB") or str(DEFAULT_GB)
    with suppress(ValueError):
        if math.isfinite(float(text)) and float(text) >= 0:
            return int(float(text) * 1e9 / series)
    raise InputError(f"HYBRIDLOAD_STATE_GB is '{text}'. Give a number of gigabytes, such as 100.")


@dataclass
class SeriesStates:
    """One series' files in the cache, one a model, each written over by the next."""

    cache: BlockCache
    name: str  # of the experiment, the data and the series
    room: int  # bytes left for large states

    def path(self, label: str) -> Path:
        return self.cache.path(hashlib.sha256(ascii((self.name, label)).encode()).hexdigest()[:32], STATE)


class BlockStates:
    """Loads and saves one block's model. `key_at(row)` digests all that it saw, so a revision voids it."""

    def __init__(
        self, states: SeriesStates, block: Block, settled: int, key_at: Callable[[int], str]
    ) -> None:
        self._states = states
        self._block = block
        self._settled = settled  # the origin after which the model is saved
        self._key_at = key_at
        self._path = states.path(block.label)
        self._loaded = -LARGE_EVERY  # the origin and the size of the large state that was loaded
        self._size = 0

    def load(self, before: int) -> ModelState | None:
        """The state of an earlier origin of the block, if it is whole and its data unchanged."""
        try:
            with self._path.open("rb") as file:
                about = read_header(file)
                origin = about["origin"]
                if not self._block.first <= origin < before or about["key"] != self._key_at(origin):
                    return None
                content = file.read()
            if zlib.crc32(content) != about["checksum"]:
                return None
            state = ModelState(pickle.loads(content), origin, about["fitted"])
            os.utime(self._path)
        except Exception:  # absent or damaged
            return None
        if SMALL_BYTES < len(content) <= self._states.room:
            self._loaded = origin
            self._size = len(content)
        return state

    def save(self, state: ModelState) -> None:
        if state.origin != self._settled:
            return
        if state.origin - self._loaded < LARGE_EVERY:
            self._states.room -= self._size
            return
        content = pickle.dumps(state.model, pickle.HIGHEST_PROTOCOL)
        with suppress(HybridloadError, OSError):  # a state that cannot be written costs only time
            if len(content) > SMALL_BYTES and not self._take_room(len(content)):
                self._path.unlink(missing_ok=True)
                return
            about: dict[str, Any] = {
                "format_version": FORMAT_VERSION,
                "key": self._key_at(state.origin),
                "model": self._block.model,
                "title": f"{self._block.title} (state)",
                "origin": state.origin,
                "fitted": state.fitted,
                "checksum": zlib.crc32(content),
            }
            self._path.unlink(missing_ok=True)  # replacing a file would wait for the disk
            with atomic(self._path) as scratch, scratch.open("wb") as file:
                write_header(file, about)
                file.write(content)

    def _take_room(self, size: int) -> bool:
        """States never take the last tenth of a disk, or its last 20 GB where that is less."""
        disk = shutil.disk_usage(self._states.cache.folder)
        if size > self._states.room or disk.free - size < min(disk.total / 10, 20e9):
            return False
        self._states.room -= size
        return True
