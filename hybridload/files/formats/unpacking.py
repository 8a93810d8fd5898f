"""From paths to bytes: files are read and archives unpacked, within the limits."""

import bz2
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from hybridload.errors import InputError
from hybridload.files import limits
from hybridload.files.formats.content import FileContent
from hybridload.files.formats.data_files import choose_data
from hybridload.files.inventory import Inventory

_STREAMS: dict[bytes, Callable[[], Any]] = {
    b"\x1f\x8b": lambda: zlib.decompressobj(wbits=31),
    b"BZh9": bz2.BZ2Decompressor,
    b"\xfd7zXZ": lzma.LZMADecompressor,
}
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, NotImplementedError)
_MAX_DEPTH = 3


def read_bytes(path: Path) -> bytes:
    try:
        limits.check_size(path.stat().st_size, str(path))
        with path.open("rb") as stream:
            data = stream.read(limits.MAX_FILE_BYTES + 1) if not path.is_file() else stream.read()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    limits.check_size(len(data), str(path))
    return data


def read_file(path: Path) -> FileContent:
    return FileContent(str(path), read_bytes(path))


def unpack(path: Path, inventory: Inventory | None = None) -> list[FileContent]:
    """The file's content, or that of each data file packed in it. Formats go by content, not by name."""
    return unpacked(read_file(path), inventory or Inventory())


def unpacked(packed: FileContent, inventory: Inventory) -> list[FileContent]:
    sources = []
    total = 0
    for source in _unpacked(packed, 0, inventory):
        total += len(source.data)
        limits.check_size(total, packed.name, unpacked=True)
        sources.append(source)
    return sources


def _unpacked(source: FileContent, depth: int, inventory: Inventory) -> Iterator[FileContent]:
    if depth > _MAX_DEPTH:
        raise InputError(f"{source.name} is packed more than {_MAX_DEPTH} levels deep. Unpack it first.")
    if not source.data or source.data.isspace():
        raise InputError(f"{source.name} is empty. Download or export it again.")
    try:
        members = _members(source, inventory)
    except (*_DAMAGE, RuntimeError) as error:
        raise InputError(
            f"{source.name} is truncated or damaged, and cannot be unpacked ({error}). Download it again."
        ) from error
    if members is None:
        yield source
    for member in members or []:
        yield from _unpacked(member, depth + 1, inventory)


def _inflated(source: FileContent, start: Callable[[], Any]) -> bytes:
    """Unpack in large steps, so that threads seldom wait for the GIL. Streams may follow one another."""
    chunks = []
    size = 0
    rest = source.data
    stream = start()
    while True:
        chunks.append(stream.decompress(rest, 32 * limits.MEGABYTE))
        size += len(chunks[-1])
        limits.check_size(size, source.name, unpacked=True)
        if stream.eof:
            rest = stream.unused_data.lstrip(b"\0")
            stream = start()
            if not rest:
                return b"".join(chunks)
        elif chunks[-1]:
            rest = getattr(stream, "unconsumed_tail", b"")
        else:
            raise EOFError("it ends too soon")


def _members(source: FileContent, inventory: Inventory) -> list[FileContent] | None:
    """What an archive holds, or None for any other file."""
    for magic, start in _STREAMS.items():
        if source.data.startswith(magic):
            return [FileContent(source.name, _inflated(source, start))]
    if not source.data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return None
    with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        # zipfile reads no more than a member's declared size, so the sum can be trusted.
        limits.check_size(sum(entry.file_size for entry in archive.infolist()), source.name, unpacked=True)
        names = sorted(archive.namelist())
        if {"[Content_Types].xml", "mimetype"} & set(names):
            return None
        files = [name for name in names if not name.endswith("/")]
        chosen = choose_data(files, lambda name, size: archive.open(name).read(size), inventory)
        if not chosen:
            raise InputError(f"{source.name} holds no CSV, Excel or Parquet files.")
        return [FileContent(f"{source.name}/{name}", archive.read(name)) for name in chosen]
