"""Open the MLflow store, embedded or remote, and report its failures in one line."""

import hashlib
import os
import re
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from filelock import FileLock

from hybridload.errors import HybridloadError
from hybridload.runtime.addresses import public, redact, sqlite_url
from hybridload.runtime.quiet import quietly
from hybridload.storage import atomic, home

if TYPE_CHECKING:
    from mlflow import MlflowClient

_DATABASES = ("sqlite", "postgresql", "mysql", "mssql")


class Store:
    """The store that `MLFLOW_TRACKING_URI` names, else a SQLite file under `HYBRIDLOAD_HOME`."""

    def __init__(self) -> None:
        self.folder = home() / "mlflow"
        self._file = self.folder / "mlflow.db"
        own = sqlite_url(self._file)
        self.uri = os.environ.get("MLFLOW_TRACKING_URI", "").strip() or own
        self.embedded = self.uri == own
        self.address = public(self.uri)
        self.is_server = self.uri.startswith(("http://", "https://"))
        # SQLite takes one writer at a time, and MLflow's first use of a database races.
        self.lock = FileLock(self.folder / "writer.lock")

    def open(self) -> "MlflowClient":
        with self.failing_clearly("open"):
            from mlflow import MlflowClient

            self.folder.mkdir(parents=True, exist_ok=True)
            with self.lock:
                if self.embedded and not self._file.exists():
                    self._create()
                if self.uri.startswith(_DATABASES):
                    self._connect_once()
                client = MlflowClient(self.uri)
                self._follow_move()
            if self.is_server:
                client.search_experiments(max_results=1)
            return client

    def artifact_location(self) -> str | None:
        """A server has its own place for artifacts; a bare database would put them in the working folder."""
        return (self.folder / "artifacts").as_uri() if self.uri.startswith(_DATABASES) else None

    def claim(self, run_id: str) -> None:
        """Keep a new run's artifacts in this home, where another user's home made its experiment."""
        if (here := self.artifact_location()) and not self.embedded:
            self._point_here(here, [run_id])

    def _follow_move(self) -> None:
        """A database holds the artifacts' absolute paths, which a moved or copied home has left behind."""
        note, here = self.folder / "location", self.artifact_location()
        stamp = hashlib.sha256(f"{self.address} {here}".encode()).hexdigest()
        if here and not (note.is_file() and note.read_text(encoding="utf-8") == stamp):
            self._point_here(here, [path.parent.name for path in self.folder.glob("artifacts/*/artifacts")])
            note.write_text(stamp, encoding="utf-8")

    def _point_here(self, here: str, run_ids: list[str]) -> None:
        """MLflow has no call for this. Places that are not in a hybridload home are the user's, and stay."""
        from mlflow.store.model_registry.dbmodels.models import SqlModelVersion
        from mlflow.store.tracking.dbmodels.models import SqlExperiment, SqlRun
        from sqlalchemy.orm import Session

        def moved(uri: str | None) -> str | None:
            return uri and re.sub(r"^file:.*/mlflow/artifacts(?=/|$)", lambda _: here, uri)

        with self._engine() as engine, Session(engine) as session, session.begin():
            for run_id in run_ids:
                if run := session.get(SqlRun, run_id):
                    run.artifact_uri = moved(run.artifact_uri)
                for version in session.query(SqlModelVersion).filter_by(run_id=run_id):
                    version.source = moved(version.source)
                    version.storage_location = moved(version.storage_location)
            for experiment in session.query(SqlExperiment) if self.embedded else ():
                experiment.artifact_location = moved(experiment.artifact_location)

    def add_steps(self, rows: list[dict[str, Any]]) -> None:
        """Rows of the embedded store's table of metrics, in one transaction: ten times quicker than MLflow.

        None may be its metric's last step, of which MLflow keeps a copy.
        """
        from mlflow.store.tracking.dbmodels.models import SqlMetric

        with self._engine() as engine, engine.begin() as connection:
            connection.execute(SqlMetric.__table__.insert(), rows)

    @contextmanager
    def _engine(self) -> Iterator[Any]:
        import sqlalchemy

        engine = sqlalchemy.create_engine(self.uri)
        try:
            yield engine
        finally:
            engine.dispose()

    @contextmanager
    def failing_clearly(self, doing: str) -> Iterator[None]:
        """Every use of MLflow stands in this block."""
        try:
            with quietly():
                yield
        except HybridloadError:
            raise
        except Exception as error:
            hint = (
                ""
                if self.embedded
                else " Check the store, or unset MLFLOW_TRACKING_URI to use the embedded one."
            )
            reason = _reason(redact(str(error), self.uri)) or type(error).__name__
            # The cause stays out: its traceback would print the URI whole.
            raise HybridloadError(f"Cannot {doing} MLflow at {self.address}: {reason}.{hint}") from None

    def _create(self) -> None:
        """Migrate aside and move into place, so that a kill cannot leave half a schema."""
        from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch, atomic(self._file) as target:
            draft = Path(scratch, "draft.db")
            SqlAlchemyStore(sqlite_url(draft), self.artifact_location()).engine.dispose()
            with closing(sqlite3.connect(draft)) as source, closing(sqlite3.connect(target)) as copy:
                source.backup(copy)

    def _connect_once(self) -> None:
        """MLflow would retry a database that is down or damaged for over a minute."""
        import sqlalchemy

        with self._engine() as engine:
            if engine.name == "sqlite" and engine.url.database:
                Path(engine.url.database).parent.mkdir(parents=True, exist_ok=True)
            sqlalchemy.inspect(engine).get_table_names()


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
