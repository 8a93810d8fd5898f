"""The runs that a night is compared with. The history keeps their losses, so it needs no folder or MLflow."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from hybridload.monitoring.recorded_night import FORMAT_VERSION
from hybridload.runs.description import RunDescription, read_description
from hybridload.runs.run import Run
from hybridload.storage import atomic, writing


@dataclass(frozen=True)
class EarlierRun:
    id: str  # of its night
    description: RunDescription
    daily: pd.DataFrame  # as `Run.daily`


class EarlierRuns:
    """A folder with a file for each run, named by its night's id."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def save(self, night_id: str, run: Run) -> None:
        table = run.daily.copy(deep=False)
        table.attrs = {"format_version": FORMAT_VERSION, "run": run.description.to_dict()}
        with atomic(self.folder / f"{night_id}.parquet") as path:
            table.to_parquet(path, index=False)

    def read(self, night_id: str) -> EarlierRun | None:
        """None if its file is absent or damaged, as that must not stop every later night."""
        path = self.folder / f"{night_id}.parquet"
        with suppress(OSError, ValueError, KeyError):
            daily = pd.read_parquet(path)
            description = read_description(daily.attrs["run"], str(path))
            daily.attrs = {}
            return EarlierRun(night_id, description, daily)
        return None

    def keep_only(self, night_ids: Collection[str]) -> None:
        """Delete the other runs, and whatever a killed night left half written."""
        for path in list(self.folder.iterdir()):
            if path.stem not in night_ids:
                with writing(path):
                    path.unlink()
