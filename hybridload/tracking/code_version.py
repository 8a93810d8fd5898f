"""Which version of hybridload's code is running."""

import hashlib
import subprocess
from functools import cache
from pathlib import Path

import hybridload

_PACKAGE = Path(hybridload.__file__).parent


@cache
def source_digest() -> str:
    """A digest of the package's source, which tells apart even edits that were never committed."""
    sources = b"".join(path.read_bytes() for path in sorted(_PACKAGE.rglob("*.py")))
    return hashlib.sha256(sources).hexdigest()[:12]


@cache
def git_commit() -> str | None:
    """The commit that is checked out, if the package runs from a checkout and git is installed."""
    if not (_PACKAGE.parent / ".git").exists():
        return None
    try:
        done = subprocess.run(["git", "rev-parse", "HEAD"], cwd=_PACKAGE, capture_output=True, text=True)
    except OSError:
        return None
    return done.stdout.strip() if done.returncode == 0 else None
