"""A PostgreSQL server of one's own, on loopback. The tests start theirs with this too."""

import os
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import psycopg

USER = "desk"
START_SECONDS = 120


def programs() -> Path | None:
    """The folder of the server's programs: Debian's, or those on the path."""
    on_path = shutil.which("initdb")
    found = [*sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb")), *([Path(on_path)] if on_path else [])]
    return found[-1].parent if found else None


class Postgres:
    """A server that asks for `password`, and can be stopped and started again on the same port."""

    def __init__(self, folder: Path, password: str) -> None:
        self.password = password
        self._data = folder / "data"
        self._user = "nobody" if os.geteuid() == 0 else None  # it refuses to run as root
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]
        if self._user:
            shutil.chown(folder, self._user)
        (folder / "password").write_text(password)
        (folder / "password").chmod(0o644)
        options = [f"--username={USER}", f"--pwfile={folder / 'password'}", "--auth=scram-sha-256"]
        if self._launch("initdb", *options, "--encoding=UTF8", "--no-sync").wait():
            raise ChildProcessError("initdb failed")

    def url(self, password: str) -> str:
        """Its address, with this text in the password's place."""
        return f"postgresql://{USER}:{password}@127.0.0.1:{self.port}/postgres"

    def start(self) -> None:
        settings = [
            "listen_addresses=127.0.0.1",
            f"port={self.port}",
            "unix_socket_directories=",
            "fsync=off",
        ]
        self._process = self._launch("postgres", *(f"--{setting}" for setting in settings))
        deadline = time.monotonic() + START_SECONDS
        while True:
            try:
                return self.connect().close()
            except psycopg.OperationalError:
                if self._process.poll() is not None or time.monotonic() > deadline:
                    raise
                time.sleep(0.1)

    def stop(self) -> None:
        self._process.send_signal(signal.SIGINT)
        self._process.wait()

    def connect(self) -> psycopg.Connection:
        login = {"user": USER, "password": self.password, "dbname": "postgres"}
        return psycopg.connect(host="127.0.0.1", port=self.port, autocommit=True, **login)

    def run(self, statement: str) -> pd.DataFrame:
        """The rows that the statement gives, if any."""
        with self.connect() as connection:
            cursor = connection.execute(statement)
            names = [column.name for column in cursor.description or ()]
            return pd.DataFrame(cursor.fetchall() if names else [], columns=names)

    def append(self, table: str, rows: pd.DataFrame) -> None:
        """Add rows whose columns are in the table's order."""
        with self.connect() as connection, connection.cursor().copy(f"COPY {table} FROM STDIN CSV") as copy:
            copy.write(rows.to_csv(index=False, header=False))

    def _launch(self, program: str, *arguments: str) -> subprocess.Popen:
        return subprocess.Popen(
            [programs() / program, "-D", self._data, *arguments],
            user=self._user,
            cwd=self._data.parent,
            env={"PATH": os.defpath, "LC_ALL": "C"},
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )


@contextmanager
def postgres_server(password: str) -> Iterator[Postgres]:
    with tempfile.TemporaryDirectory(prefix="hybridload-postgres-") as folder:
        server = Postgres(Path(folder), password)
        try:
            server.start()
            yield server
        finally:
            server.stop()
