"""Connect to the MLflow store, embedded or remote, and report its failures in one line."""

import os
import re
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from filelock import FileLock

from hybridload.errors import HybridloadError
from hybridload.runtime.addresses import public, redact, sqlite_url
from hybridload.runtime.quiet import quietly
from hybridload.storage import atomic, home

if TYPE_CHECKING:
    from mlflow import MlflowClient

_DATABASES = ("sqlite", "postgresql", "mysql", "mssql")


class StoreConnection:
    """The way to the store that `MLFLOW_TRACKING_URI` names, else a SQLite file under `HYBRIDLOAD_HOME`."""

    def __init__(self) -> None:
        self.folder = home() / "mlflow"
        self._file = self.folder / "mlflow.db"
        own = sqlite_url(self._file)
        self.uri = os.environ.get("MLFLOW_TRACKING_URI", "").strip() or own
        self.embedded = self.uri == own
        self.address = public(self.uri)
        self.is_server = self.uri.startswith(("http://", "https://"))
        # A server has its own place for runs' files.
        self.artifact_root = self.folder / "artifacts" if self.uri.startswith(_DATABASES) else None
        # SQLite takes one writer at a time, and MLflow's first use of a database races.
        self.lock = FileLock(self.folder / "writer.lock")

    @property
    def is_unmade(self) -> bool:
        """Whether it is the embedded store, and nothing has been logged yet."""
        return self.embedded and not self._file.exists()

    def open(self) -> "MlflowClient":
        """A client of the store. The embedded store is made on first use."""
        with self.failing_clearly("open"):
            from mlflow import MlflowClient

            self.folder.mkdir(parents=True, exist_ok=True)
            with self.lock:
                if self.is_unmade:
                    self._create()
                if self.uri.startswith(_DATABASES):
                    self._connect_once()
                client = MlflowClient(self.uri)
            if self.is_server:
                client.search_experiments(max_results=1)
            return client

    @contextmanager
    def failing_clearly(self, doing: str) -> Iterator[None]:
        """Use MLflow only within this block, which keeps it quiet and turns its errors into one line."""
        try:
            with quietly():
                yield
        except HybridloadError:
            raise
        except Exception as error:
            hint = ""
            if not self.embedded:
                hint = " Check the store, or unset MLFLOW_TRACKING_URI to use the embedded one."
            reason = _reason(redact(str(error), self.uri)) or type(error).__name__
            # The cause stays out: its traceback would print the URI whole.
            raise HybridloadError(f"Cannot {doing} MLflow at {self.address}: {reason}.{hint}") from None

    def _create(self) -> None:
        """Make the database elsewhere and move it into place, so that a kill cannot leave half its tables."""
        from mlflow import MlflowClient

        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch, atomic(self._file) as target:
            draft = Path(scratch, "draft.db")
            client = MlflowClient(sqlite_url(draft))
            client.search_experiments(max_results=1)  # its first use makes the tables
            with closing(sqlite3.connect(draft)) as source, closing(sqlite3.connect(target)) as copy:
                source.backup(copy)

    def _connect_once(self) -> None:
        """Fail at once if the database is down or damaged. MLflow would retry it for over a minute."""
        import sqlalchemy

        engine = sqlalchemy.create_engine(self.uri)
        try:
            if engine.name == "sqlite" and engine.url.database:
                Path(engine.url.database).parent.mkdir(parents=True, exist_ok=True)
            sqlalchemy.inspect(engine).get_table_names()
        finally:
            engine.dispose()


def _reason(text: str) -> str:
    """The cause, without the layers of the HTTP and SQL libraries."""
    for pattern, reason in [
        (r"Connection refused|actively refused", "nothing is listening there"),
        (r"NameResolutionError", "the host name is unknown"),
        (r"timed out|timeout exception", "it did not answer in time"),
        (r"error code 40[13]|UNAUTHENTICATED|PERMISSION_DENIED", "it refused the credentials"),
        (r"error code 404|not in a valid JSON", "it does not answer as an MLflow server"),
        (r"too many 5\d\d error", "the server keeps failing"),
    ]:
        if re.search(pattern, text):
            return reason
    return re.sub(r"^\([\w.]+\) ", "", text.strip().partition("\n")[0])[:400].rstrip(". ")
