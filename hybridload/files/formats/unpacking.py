"""From paths to bytes: folders are walked and archives unpacked, within the limits."""

import bz2
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

from hybridload.errors import InputError
from hybridload.files import limits

_SUFFIXES = frozenset(
    {".csv", ".tsv", ".txt", ".xls", ".xlsx", ".xlsm", ".xlsb", ".ods", ".parquet", ".pq"}
    | {".gz", ".bz2", ".xz", ".zip"}
)
_NOT_DATA = re.compile(r"\.|~\$|__MACOSX|read_?me|licen[cs]e|lisez|sha\d+sums|(.*[\W_])?metadat", re.I)
_STREAMS: dict[bytes, Callable[[], Any]] = {
    b"\x1f\x8b": lambda: zlib.decompressobj(wbits=31),
    b"BZh9": bz2.BZ2Decompressor,
    b"\xfd7zXZ": lzma.LZMADecompressor,
}
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, NotImplementedError)
_MAX_DEPTH = 3


@dataclass(frozen=True)
class FileContent:
    """The bytes of one file, and its name for messages."""

    name: str
    data: bytes


def data_files(path: Path) -> list[Path]:
    """The file itself, or the data files at any depth in the folder."""
    if not path.is_dir():
        if not path.exists():
            raise InputError(f"{path} does not exist.")
        return [path]
    found = sorted(
        file for file in path.rglob("*") if _is_data(file.relative_to(path).as_posix()) and not file.is_dir()
    )
    if not found:
        raise InputError(f"{path} holds no CSV, Excel or Parquet files, packed or not.")
    return found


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


def unpack(path: Path) -> list[FileContent]:
    """The file's content, or that of each data file packed in it. Formats go by content, not by name."""
    return unpacked(read_file(path))


def unpacked(packed: FileContent) -> list[FileContent]:
    sources = []
    total = 0
    for source in _unpacked(packed, 0):
        total += len(source.data)
        limits.check_size(total, packed.name, unpacked=True)
        sources.append(source)
    return sources


def _is_data(relative: str) -> bool:
    path = PurePosixPath(relative)
    return path.suffix.lower() in _SUFFIXES and not any(_NOT_DATA.match(part) for part in path.parts)


def _unpacked(source: FileContent, depth: int) -> Iterator[FileContent]:
    if depth > _MAX_DEPTH:
        raise InputError(f"{source.name} is packed more than {_MAX_DEPTH} levels deep. Unpack it first.")
    if not source.data or source.data.isspace():
        raise InputError(f"{source.name} is empty. Download or export it again.")
    try:
        members = _members(source)
    except (*_DAMAGE, RuntimeError) as error:
        raise InputError(
            f"{source.name} is truncated or damaged, and cannot be unpacked ({error}). Download it again."
        ) from error
    if members is None:
        yield source
    for member in members or []:
        yield from _unpacked(member, depth + 1)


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


def _members(source: FileContent) -> list[FileContent] | None:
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
        if not any(map(_is_data, names)):
            raise InputError(f"{source.name} holds no CSV, Excel or Parquet files.")
        return [FileContent(f"{source.name}/{name}", archive.read(name)) for name in names if _is_data(name)]
