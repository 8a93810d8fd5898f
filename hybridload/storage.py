"""Where hybridload keeps its files, and how it writes them."""

import hashlib
import os
import re
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from hybridload.errors import HybridloadError

FRANCE = Path("data/france")  # where the French files are downloaded to, and `paper` looks for them


def home() -> Path:
    """The folder of caches and embedded stores: `HYBRIDLOAD_HOME`, or `~/.hybridload`."""
    return Path(os.environ.get("HYBRIDLOAD_HOME") or "~/.hybridload").expanduser().resolve()


def slug(name: str) -> str:
    """`name` as Prefect's keys and file names can hold it. Different names stay different."""
    plain = re.sub(r"[^a-z0-9]+", "-", name.lower()).strip("-")[:60]
    return plain if plain == name else f"{plain}-{hashlib.sha256(name.encode()).hexdigest()[:6]}".lstrip("-")


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a full disk or a refused write into one message."""
    try:
        yield
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else str(error)
        raise HybridloadError(f"Cannot write {path}: {reason}.") from error


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` only once it is whole."""
    scratch = path.with_name(f".{path.name}.{os.getpid()}-{uuid.uuid4().hex[:8]}.part")
    try:
        with writing(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            _sweep(path)
            yield scratch
            scratch.replace(path)
    finally:
        with suppress(OSError):
            scratch.unlink()


@contextmanager
def import_path_kept() -> Iterator[None]:
    """The folders of users' models are importable within the block, and no longer."""
    before = list(sys.path)
    try:
        yield
    finally:
        sys.path[:] = before


def _sweep(path: Path) -> None:
    """Remove the scratch files that killed writers of `path` left."""
    prefix = f".{path.name}."
    for name in os.listdir(path.parent):  # noqa: PTH208  (a cache's folders hold thousands)
        if name.startswith(prefix) and ".part" in (rest := name.removeprefix(prefix)):
            import psutil

            writer = rest.partition("-")[0]
            if writer.isdecimal() and not psutil.pid_exists(int(writer)):
                (path.parent / name).unlink(missing_ok=True)
