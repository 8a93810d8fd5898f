"""Claim a run's folder, so that no run is overwritten by accident and a killed one can be repeated."""

import datetime as dt
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from hybridload.errors import InputError
from hybridload.storage import writing

RUN_FILES = (
    *("run.json", "forecasts.parquet", "repairs.parquet", "metrics.csv"),
    *("series.csv", "daily.parquet", "slots.parquet", "updates.csv", "updates.parquet"),
    *("report.html", "leaderboard.md", "leaderboard.tex", "failures.log"),
)
_LOCK = ".lock"
_UNFINISHED = ".unfinished"


def fresh_folder(name: str, parent: Path = Path("runs")) -> Path:
    stem = re.sub(r"\W+", "-", name).strip("-")[:60] or "backtest"
    return parent / f"{stem}-{dt.datetime.now():%Y%m%d-%H%M%S}-{uuid.uuid4().hex[:4]}"


@contextmanager
def claim(folder: Path, overwrite: bool = False) -> Iterator[None]:
    """Hold `folder` for one run. A folder that this made and that stays empty is removed."""
    made = [path for path in (folder, *folder.parents) if not path.exists()]
    lock = FileLock(folder / _LOCK, blocking=False)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise InputError(f"Another backtest is writing to {folder}. Choose another --out.") from None
    except OSError as error:
        cause = "it is a file" if folder.is_file() else error.strerror
        raise InputError(f"Cannot use {folder} as the run's folder: {cause}.") from error
    try:
        taken = [name for name in RUN_FILES if (folder / name).exists()]
        if taken and not overwrite and not (folder / _UNFINISHED).exists():
            raise InputError(f"{folder} already holds {taken[0]}. Choose another --out, or add --overwrite.")
        yield
    finally:
        with suppress(OSError):
            (folder / _LOCK).unlink()
        lock.release()
        with suppress(OSError):
            for path in made:
                path.rmdir()


@contextmanager
def replacing(folder: Path) -> Iterator[None]:
    """Clear the claimed folder of any earlier run. It is marked unfinished until the block ends well."""
    with writing(folder):
        (folder / _UNFINISHED).touch()
        for name in RUN_FILES:
            (folder / name).unlink(missing_ok=True)
    yield
    (folder / _UNFINISHED).unlink()
