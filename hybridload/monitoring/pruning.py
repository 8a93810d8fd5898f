"""Delete a benchmark's old run folders, and nothing that it did not write itself."""

import datetime as dt
import json
from collections.abc import Collection
from pathlib import Path

from hybridload.monitoring.history import History
from hybridload.monitoring.recorded_night import RecordedNight
from hybridload.runs.folders import RUN_FILES


def prune(history: History, days: int, spare: Collection[Path] = ()) -> list[str]:
    """Delete the folders of nights over `days` old. Returns a note on each that could not be deleted.

    The latest night stays, and so do flagged ones, those outside the folder of runs and those in `spare`.
    """
    runs_folder = history.folder.parents[1].absolute()
    oldest_kept = dt.datetime.now(dt.UTC) - dt.timedelta(days)
    spared = {path.resolve() for path in spare}
    notes = []
    for night in history.nights[:-1]:
        folder = Path(night.folder)
        if night.adopted or night.flags or dt.datetime.fromisoformat(night.created) >= oldest_kept:
            continue
        if folder.parent != runs_folder or folder.resolve() in spared:
            continue
        try:
            if _is_as_written(folder, night):
                _delete(folder)
        except OSError as error:
            notes.append(f"{folder} could not be pruned: {error.strerror}.")
    return notes


def _is_as_written(folder: Path, night: RecordedNight) -> bool:
    """False where someone has moved the run, put another in its place, or added files of their own."""
    if folder.is_symlink() or not folder.is_dir():
        return False
    names = {path.name for path in folder.iterdir()}
    if not names:  # an earlier night was cut short as it deleted this one
        return True
    if "run.json" not in names or not names <= set(RUN_FILES):
        return False
    try:
        return json.loads((folder / "run.json").read_text(encoding="utf-8"))["created"] == night.created
    except (ValueError, KeyError, TypeError):
        return False


def _delete(folder: Path) -> None:
    """run.json goes last, so that a folder that is half deleted can still be recognised."""
    for path in sorted(folder.iterdir(), key=lambda path: path.name == "run.json"):
        path.unlink()
    folder.rmdir()
