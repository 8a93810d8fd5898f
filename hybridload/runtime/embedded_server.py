"""A private Prefect server on loopback, run as a child process for the length of one command."""

import gc
import os
import socket
import threading
from pathlib import Path
from typing import BinaryIO

from hybridload.runtime.addresses import sqlite_url
from hybridload.runtime.children import attach_to_parent

DATABASE = "prefect.db"
PORT = "HYBRIDLOAD_SERVER_PORT"  # set for the full server, with its scheduler
_BUSY_ROUTES = ("", "/admin", "/csrf-token", "/flows", "/flow_runs", "/logs", "/events")


def _migrate(folder: Path) -> None:
    """Bring the database to this Prefect's schema, once."""
    import asyncio

    import prefect
    from prefect.server.database import provide_database_interface

    stamp, creating = folder / "schema-version", folder / "creating"
    # SQLite cannot undo half a migration, so a database whose maker was killed is made again.
    if creating.exists() or not (folder / DATABASE).exists():
        creating.touch()
        for path in [stamp, *folder.glob(f"{DATABASE}*")]:
            path.unlink(missing_ok=True)
    if not stamp.exists() or stamp.read_text() != prefect.__version__:
        asyncio.run(provide_database_interface().create_db())
        stamp.write_text(prefect.__version__)
    creating.unlink(missing_ok=True)


def _serve() -> None:
    stop = threading.Event()

    def listen(pipe: BinaryIO) -> None:
        while pipe.readline():
            stop.set()

    parent = attach_to_parent(listen)
    gc.disable()  # starting up makes many objects and frees few
    folder = Path(os.environ["PREFECT_HOME"])
    os.environ["PREFECT_SERVER_DATABASE_CONNECTION_URL"] = sqlite_url(folder / DATABASE, "sqlite+aiosqlite")
    import uvicorn
    from filelock import FileLock
    from prefect.server.api import server as api

    # FastAPI builds each group of routes when a request first passes it, so the busy ones go first.
    api.API_ROUTERS = tuple(sorted(api.API_ROUTERS, key=lambda router: router.prefix not in _BUSY_ROUTES))

    with FileLock(folder / "migration.lock"):
        _migrate(folder)
    port = os.environ.get(PORT)
    server = uvicorn.Server(uvicorn.Config(api.create_app(ephemeral=not port), log_level="error"))
    gc.freeze()
    gc.enable()
    listener = socket.create_server(("127.0.0.1", int(port or 0)))
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    parent.write(f"{listener.getsockname()[1]}\n".encode())
    parent.flush()

    def stop_when_asked() -> None:
        stop.wait()
        server.should_exit = True

    threading.Thread(target=stop_when_asked, daemon=True).start()
    server.run([listener])
    os._exit(0)


if __name__ == "__main__":
    _serve()
