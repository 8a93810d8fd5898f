"""Which files of a folder or a zip archive hold data."""

import re
from collections.abc import Callable
from pathlib import Path, PurePosixPath

import pyarrow as pa

from hybridload.errors import InputError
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
    chosen = choose_data(names, lambda name: head_of(path / name), inventory or Inventory())
    if not chosen:
        raise InputError(f"{path} holds no CSV, Excel or Parquet files, packed or not.")
    return [path / name for name in chosen]


def choose_data(names: list[str], read_head: Callable[[str], bytes], inventory: Inventory) -> list[str]:
    """Those of the relative paths that hold data. `read_head` gives the first bytes of one."""
    # Beside other tables, JSON mostly describes them, as a manifest does.
    has_tables = any(PurePosixPath(name).suffix.lower() in _SUFFIXES - {".txt"} for name in names)
    suffixes = _SUFFIXES if has_tables else _SUFFIXES | _JSON
    tables = []
    for name in names:
        path = PurePosixPath(name)
        # Spark and others keep unfinished Parquet files under such names, and pyarrow skips them too.
        prefixes = (".", "~$", "__MACOSX", "_" if path.suffix.lower() in _PARQUET else "_temporary")
        hidden = [part for part in path.parts if part.startswith(prefixes)]
        if hidden:
            inventory.add("file", hidden[:1], "hidden or temporary")
        elif path.suffix.lower() not in suffixes:
            inventory.add("file", [name], "not named as CSV, Excel or Parquet")
        else:
            tables.append(name)
    documents = {name for name in tables if _is_named_as_document(name)}
    if not documents:
        return tables
    # A series may be called metadata_centre, so a name alone leaves nothing out.
    headers = {_first_line(read_head(name)) for name in tables if name not in documents}
    for name in sorted(documents):
        head = read_head(name)
        if not head.startswith(b"PAR1") and not names_load(head) and _first_line(head) not in headers:
            inventory.add("file", [name], "named as a document, and not headed as the data is")
            tables.remove(name)
    return tables


def head_of(file: Path) -> bytes:
    """The first bytes of a file, unpacked if its name says that it is compressed; none if it is damaged."""
    try:
        with pa.input_stream(file) as stream:
            return stream.read(HEAD_BYTES)
    except (pa.ArrowException, OSError):
        return b""


def names_load(head: bytes) -> bool:
    """Whether the first line has the word `load`, as the header of a tidy file has."""
    return b"load" in re.split(rb"[^a-z]+", _first_line(head).lower())


def _first_line(head: bytes) -> bytes:
    return head.partition(b"\n")[0].strip()


def _is_named_as_document(name: str) -> bool:
    return any(_DOCUMENT.match(part) for part in PurePosixPath(name).parts)
