"""One series' cached blocks in memory, for a worker that cannot reach this machine's disk."""

import hashlib
from contextlib import suppress

from hybridload.cache.blocks import BlockCache
from hybridload.storage import atomic


class PortableCache(BlockCache):
    """Goes out with the entries that the series used last time, and comes back with the new ones."""

    def __init__(self, cache: BlockCache, name: str) -> None:
        digest = hashlib.sha256(ascii(name).encode()).hexdigest()[:32]
        self._list_of_keys = cache.folder.with_name("parcels") / digest
        keys = []
        with suppress(OSError, UnicodeError):
            keys = self._list_of_keys.read_text().split()
        self.sent = {key: cache.load(key) for key in keys if key.isalnum()}
        self._new: dict[str, bytes] = {}
        self._used: set[str] = set()

    def load(self, key: str) -> bytes:
        content = self._new.get(key) or self.sent.get(key, b"")
        if content:
            self._used.add(key)
        return content

    def save(self, key: str, content: bytes) -> None:
        self._new[key] = content

    def copy_into(self, cache: BlockCache) -> None:
        for key, content in self._new.items():
            cache.save(key, content)
        with atomic(self._list_of_keys) as path:
            path.write_text("\n".join(sorted({*self._used, *self._new})))
