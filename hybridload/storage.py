"""Where hybridload keeps its files, and how it writes them."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hybridload.errors import HybridloadError


def home() -> Path:
    """The folder of caches and embedded stores: `HYBRIDLOAD_HOME`, or `~/.hybridload`."""
    return Path(os.environ.get("HYBRIDLOAD_HOME") or "~/.hybridload").expanduser().resolve()


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` only once it is whole."""
    scratch = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        scratch.replace(path)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else str(error)
        raise HybridloadError(f"Cannot write {path}: {reason}.") from error
    finally:
        if scratch.exists():
            scratch.unlink()
