"""Log a run from a worker process.

Importing MLflow takes seconds, which a worker can spend while Prefect starts. A thread could too,
but the import changes warning filters and parses code, and neither is safe beside Prefect's threads.
"""

from functools import cache
from pathlib import Path

from hybridload.runs.run import load_run
from hybridload.tracking.connection import StoreConnection
from hybridload.tracking.registry import champion_of
from hybridload.tracking.tracker import Tracker


@cache
def open_tracker() -> Tracker:
    return Tracker()


def find_champion(name: str) -> str | None:
    """The model that was last promoted from the experiment `name`, if any."""
    return None if StoreConnection().is_unmade else champion_of(open_tracker(), name)


def log_folder(folder: Path) -> str:
    """Returns the id of the MLflow run."""
    return open_tracker().log_run(load_run(folder), folder)
