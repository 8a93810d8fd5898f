"""What was read from a folder, kept until its files or the reader change."""

import contextlib
import hashlib
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from hybridload import inputs
from hybridload.config import date_text
from hybridload.connectors.downloads import is_downloaded
from hybridload.errors import HybridloadError, InputError
from hybridload.files.formats.headers import read_parquet
from hybridload.files.formats.unpacking import read_file
from hybridload.files.tidy import write_tidy
from hybridload.storage import home


def cached(
    files: list[Path], request: str, build: Callable[[], pd.DataFrame], skipped: list[str]
) -> pd.DataFrame:
    """Reuse the frame built for `request` while the files and this package's code are as they were.

    `skipped` holds the notes on the folder's other files, which the frame repeats.
    """
    if any(map(is_downloaded, files)):  # a copy is never read twice
        return build()
    state = hashlib.sha256(ascii((pd.__version__, skipped)).encode())
    for module in [
        *sorted(Path(__file__).parent.rglob("*.py")),
        Path(inputs.__file__),
        Path(date_text.__file__),
    ]:
        state.update(module.read_bytes())
    for file in files:
        with contextlib.suppress(OSError):  # `build` reports a file that cannot be read
            stat = file.stat()
            state.update(
                repr((str(file.resolve()), stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns)).encode()
            )
    prefix = hashlib.sha256(ascii(request).encode()).hexdigest()[:16]
    entry = home() / "data" / f"{prefix}-{state.hexdigest()[:16]}.parquet"
    with contextlib.suppress(InputError):  # absent or damaged
        frame = read_parquet(read_file(entry))
        frame.attrs.pop("format_version", None)
        return frame
    frame = build()
    with contextlib.suppress(HybridloadError, OSError):  # a cache that cannot be written costs only time
        for stale in entry.parent.glob(f"{prefix}-*.parquet"):
            stale.unlink()
        write_tidy(frame, entry)
    return frame
