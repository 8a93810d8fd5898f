"""Homes whose Prefect and MLflow databases are made already. Making them takes longer than a backtest."""

import os
import shutil
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

from filelock import FileLock

KEPT = Path(__file__).parents[1] / ".pytest_cache"
PREFECT = ("prefect/prefect.db", "prefect/schema-version")
MLFLOW = ("mlflow/mlflow.db",)
_MAKE = """
import sqlite3
from hybridload.runtime.orchestrator import Orchestrator, embedded_folder
from hybridload.tracking.connection import StoreConnection

with Orchestrator() as orchestrator:
    StoreConnection().open()
    orchestrator.url()
sqlite3.connect(embedded_folder() / "prefect.db").execute("PRAGMA wal_checkpoint")
"""


def with_stores(home=None, files=PREFECT + MLFLOW):
    """Give `home`, by default the one in use, the empty databases that it lacks. Returns its path as text."""
    home = Path(home or os.environ["HYBRIDLOAD_HOME"])
    for name in files:
        if not (home / name).exists():
            (home / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(_template() / name, home / name)
    return str(home)


def _template():
    """A home that is made once for these versions of the libraries."""
    folder = KEPT / f"home-{version('prefect')}-{version('mlflow')}"
    folder.mkdir(parents=True, exist_ok=True)
    with FileLock(folder / "lock"):
        if not (folder / "made").exists():
            env = {k: v for k, v in os.environ.items() if k not in ("PREFECT_API_URL", "MLFLOW_TRACKING_URI")}
            env["HYBRIDLOAD_HOME"] = str(folder)
            subprocess.run([sys.executable, "-P", "-c", _MAKE], env=env, check=True)
            (folder / "made").touch()
    return folder


if __name__ == "__main__":
    _template()
