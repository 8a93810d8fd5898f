"""Which files of a folder or a zip archive hold data."""

import re
from collections.abc import Callable
from pathlib import Path, PurePosixPath

import pyarrow as pa

from hybridload.errors import InputError
from hybridload.files import limits
from hybridload.files.formats.content import FileContent
from hybridload.files.formats.json_tables import holds_readings
from hybridload.files.inventory import Inventory

SUMS = "SHA256SUMS"
HEAD_BYTES = 4096
_PARQUET = (".parquet", ".pq")
_SUFFIXES = {".csv", ".tsv", ".txt", ".xls", ".xlsx", ".xlsm", ".xlsb", ".ods", *_PARQUET}
_SUFFIXES |= {".gz", ".bz2", ".xz", ".zip"}
_JSON = {".json", ".jsonl", ".ndjson"}
_DOCUMENT = re.compile(
    r"(read_?me|licen[cs]es?|lisez.?moi|sha\d+sums|(.*[\W_])?metadat(a|en|os|i))(?![a-z])", re.I
)


def data_files(path: Path, inventory: Inventory | None = None) -> list[Path]:
    """The file itself, or the data files at any depth in the folder. The others go to the `inventory`."""
    if not path.is_dir():
        if not path.exists():
            raise InputError(f"{path} does not exist.")
        return [path]
    files = sorted(file for file in path.rglob("*") if file.name != SUMS and not file.is_dir())
    names = [file.relative_to(path).as_posix() for file in files]
    chosen = choose_data(names, lambda name, size: head_of(path / name, size), inventory or Inventory())
    if not chosen:
        raise InputError(f"{path} holds no CSV, Excel or Parquet files, packed or not.")
    return [path / name for name in chosen]


def choose_data(names: list[str], read_head: Callable[[str, int], bytes], inventory: Inventory) -> list[str]:
    """Those of the relative paths that hold data. `read_head` gives so many of the first bytes of one."""
    not_json = [name for name in names if PurePosixPath(name).suffix.lower() in _SUFFIXES - {".txt"}]
    tables = []
    for name in names:
        path = PurePosixPath(name)
        # Spark and others keep unfinished Parquet files under such names, and pyarrow skips them too.
        prefixes = (".", "~$", "__MACOSX", "_" if path.suffix.lower() in _PARQUET else "_temporary")
        hidden = [part for part in path.parts if part.startswith(prefixes)]
        if hidden:
            inventory.add("file", hidden[:1], "hidden or temporary")
        elif path.suffix.lower() not in _SUFFIXES | _JSON:
            inventory.add("file", [name], "not named as CSV, Excel or Parquet")
        elif path.suffix.lower() in _JSON and not_json:
            content = FileContent(name, read_head(name, limits.MAX_FILE_BYTES))
            if holds_readings(content) and not _is_manifest(content, not_json):
                tables.append(name)
            else:
                inventory.add("file", [name], "JSON in which no table of readings was found")
        else:
            tables.append(name)
    documents = {name for name in tables if _is_named_as_document(name)}
    if not documents:
        return tables
    # A series may be called metadata_centre, so a name alone leaves nothing out.
    headers = {_first_line(read_head(name, HEAD_BYTES)) for name in tables if name not in documents}
    for name in sorted(documents):
        head = read_head(name, HEAD_BYTES)
        if not head.startswith(b"PAR1") and not names_load(head) and _first_line(head) not in headers:
            inventory.add(
                "file", [name], "its name suggests documentation, and its header differs from the data's"
            )
            tables.remove(name)
    return tables


def head_of(file: Path, size: int = HEAD_BYTES) -> bytes:
    """The first bytes of a file, unpacked if its name says that it is compressed; none if it is damaged."""
    try:
        with pa.input_stream(file) as stream:
            return stream.read(size)
    except (pa.ArrowException, OSError):
        return b""


def names_load(head: bytes) -> bool:
    """Whether the first line has the word `load`, as the header of a tidy file has."""
    return b"load" in re.split(rb"[^a-z]+", _first_line(head).lower())


def _is_manifest(content: FileContent, tables: list[str]) -> bool:
    """Whether it names one of the tables beside it. A list of files has times and numbers too."""
    return any(f'{PurePosixPath(name).name}"'.encode() in content.data for name in tables)


def _first_line(head: bytes) -> bytes:
    return head.partition(b"\n")[0].strip()


def _is_named_as_document(name: str) -> bool:
    return any(_DOCUMENT.match(part) for part in PurePosixPath(name).parts)
