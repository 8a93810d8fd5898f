"""The Prefect server that a flow reports to: the user's own, or an embedded one."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Self

from hybridload.errors import HybridloadError
from hybridload.runtime.addresses import public, redact
from hybridload.runtime.children import start_child, stop_child
from hybridload.runtime.embedded_server import PORT
from hybridload.runtime.quiet import PREFECT_CLIENT, own_environment, prefect_console_off, quietly
from hybridload.storage import home, writing

PATIENCE_SECONDS = 10
# The embedded server records runs. It has no automations, blocks, feed of events or UI to start.
_LEAN = {
    "PREFECT_SERVER_DATABASE_MIGRATE_ON_START": "false",
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
    "PREFECT_SERVER_MEMOIZE_BLOCK_AUTO_REGISTRATION": "false",
    "PREFECT_SERVER_UI_ENABLED": "false",
    "PREFECT_SERVER_SERVICES_TRIGGERS_ENABLED": "false",
    "PREFECT_SERVER_DATABASE_TIMEOUT": "60",
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "500",
    "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_ENABLED": "false",
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": "2",  # so that little is left at the end
}
_FULL = {
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "true",
    "PREFECT_SERVER_MEMOIZE_BLOCK_AUTO_REGISTRATION": "true",
    "PREFECT_SERVER_UI_ENABLED": "true",
    "PREFECT_SERVER_UI_API_URL": "/api",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    "PREFECT_SERVER_SERVICES_TRIGGERS_ENABLED": "true",
    "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_ENABLED": "true",
}


class PrefectDown(HybridloadError):
    """The Prefect server did not start, cannot be reached, or refuses us."""

    is_told = False  # as an outage, so that it is not told again as a run's failure


class Orchestrator:
    """Entering starts the embedded server, if one is needed, without waiting. Run flows in `connected`."""

    def __init__(self, port: int | None = None, folder: Path | None = None) -> None:
        """With a `port` (0 for any), the embedded server is a full one, with its scheduler and UI.

        With a `folder` for its database, one is started even where the user has a server.
        """
        self._port = port
        self._embed_anyway = folder is not None
        self._folder = folder or embedded_folder()
        self._exit = ExitStack()
        self._bound = b""
        self._server: subprocess.Popen[bytes] | None = None

    @property
    def embedded(self) -> bool:
        return self._server is not None

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            stack.enter_context(quietly())
            if self._embed_anyway or not (os.environ.get("PREFECT_API_URL") or _in_prefect()):
                with writing(self._folder):
                    self._folder.mkdir(parents=True, exist_ok=True)
                    self._log = stack.enter_context(tempfile.TemporaryFile(dir=self._folder))
                env = own_environment() | _LEAN | {"PREFECT_HOME": str(self._folder)}
                if self._port is not None:
                    env |= _FULL
                    env[PORT] = str(self._port)
                    env["PREFECT_SERVER_UI_STATIC_DIRECTORY"] = str(self._folder / "ui")
                self._server = start_child("hybridload.runtime.embedded_server", env, self._log)
                stack.callback(stop_child, self._server)
            self._exit = stack.pop_all()
        return self

    def __exit__(self, *error: object) -> None:
        self._exit.close()

    @contextmanager
    def connected(self) -> Iterator[None]:
        """Wait for the server, and turn its failures into one message."""
        import httpx
        from prefect.client.orchestration import get_client

        nested = _in_prefect()
        url = self.url()
        with nullcontext() if nested else _client_settings(url):
            try:
                if not nested:
                    with get_client({"timeout": PATIENCE_SECONDS}, sync_client=True) as client:
                        client.hello()
                yield
            except (httpx.HTTPError, httpx.InvalidURL) as error:
                raise PrefectDown(f"{why_down(error)} {self._advice()}") from None
            finally:
                if not nested:
                    self._wind_down()

    def url(self) -> str | None:
        """The server's API. This waits for an embedded one to start."""
        if not self._server:
            return os.environ.get("PREFECT_API_URL")
        assert self._server.stdout
        self._bound = self._bound or self._server.stdout.readline().strip()
        if not self._bound:
            self._log.seek(0)
            lines = [
                line for line in self._log.read().decode(errors="replace").splitlines() if "Error" in line
            ]
            cause = lines[-1] if lines else "it gave no reason"
            raise PrefectDown(f"The embedded Prefect server did not start: {cause}. {self._advice()}")
        return f"http://127.0.0.1:{int(self._bound)}/api"

    def _advice(self) -> str:
        if not self._server:
            return "Check it, or unset PREFECT_API_URL to use an embedded one."
        return f"Check that {self._folder} has room; it holds only Prefect's history, and may be deleted."

    def _wind_down(self) -> None:
        """Hand over the last logs and task states, then let an embedded server store them."""
        from prefect.events.worker import EventsWorker
        from prefect.logging.handlers import APILogWorker

        with suppress(OSError, TimeoutError, subprocess.TimeoutExpired):
            for worker in (APILogWorker, EventsWorker):
                worker.drain_all(timeout=PATIENCE_SECONDS)
            if self._server and self._server.stdin:
                self._server.stdin.write(b"stop\n")
                self._server.stdin.flush()
                self._server.wait(PATIENCE_SECONDS)


def why_down(error: Exception) -> str:
    """In a sentence, what an error of Prefect's HTTP client says of the server in use."""
    from prefect.settings import get_current_settings

    url = str(get_current_settings().api.url)
    answer = getattr(error, "response", None)
    if answer is not None:
        return f"The Prefect server at {public(url)} answered {answer.status_code} {answer.reason_phrase}."
    cause = redact(str(error), url).partition("\n")[0].rstrip(".") or type(error).__name__
    return f"Cannot reach the Prefect server at {public(url)}: {cause}."


def embedded_folder() -> Path:
    return home() / "prefect"


@contextmanager
def _client_settings(url: str | None) -> Iterator[None]:
    """Report to `url`, silently. Inside a user's flow, that flow's settings hold instead."""
    from prefect import settings

    wanted = {name: value for name, value in PREFECT_CLIENT.items() if name not in os.environ}
    wanted |= {"PREFECT_API_URL": url} if url else {}
    # Not every Prefect has every setting.
    known = {getattr(settings, name): value for name, value in wanted.items() if hasattr(settings, name)}
    with settings.temporary_settings(known), prefect_console_off():
        yield


def _in_prefect() -> bool:
    """Whether the caller is itself a flow."""
    if "prefect.context" not in sys.modules:
        return False
    from prefect.context import FlowRunContext

    return FlowRunContext.get() is not None
