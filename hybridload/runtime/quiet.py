"""Keep Prefect and MLflow private and silent: for good in a command, and for one call in a user's process."""

import logging
import os
import re
import threading
import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager

from hybridload.runtime.workers import ONE_THREAD
from hybridload.storage import home, import_path_kept

# These are read at each use, so they can be taken back.
_WHILE_IN_USE = {
    "DO_NOT_TRACK": "true",
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_CONFIGURE_LOGGING": "false",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    # Left alone, MLflow retries a dead server for four minutes.
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "2",
    "MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR": "0",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "15",
}
# Prefect keeps what it finds at import, so a user's process gets these as temporary settings instead.
PREFECT_CLIENT = {
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
    # Enough for a busy database; the waits double, so a lost server is given up after half a minute.
    "PREFECT_CLIENT_MAX_RETRIES": "4",
}
_CONSOLE_LEVEL = "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL"
_OWN_PROCESS = {
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_SERVER_API_HOST": "127.0.0.1",
    # Prefect's log still reaches its server; only the terminal is spared.
    _CONSOLE_LEVEL: "CRITICAL",
    "PREFECT_LOGGING_LOGGERS_PREFECT_TASK_RUNS_LEVEL": "WARNING",
    "PREFECT_LOGGING_INTERNAL_LEVEL": "CRITICAL",
    **PREFECT_CLIENT,
    **ONE_THREAD,
}

_counting = threading.Lock()
_callers = 0
_undo = ExitStack()


def own_environment() -> dict[str, str]:
    """What a process of ours adds to the user's environment. Prefect's files go under `HYBRIDLOAD_HOME`."""
    return _unset(_OWN_PROCESS) | _environment() | {"PREFECT_HOME": str(home() / "prefect")}


def take_over() -> None:
    """In a command's process: silence the libraries for good. Call it before importing them."""
    os.environ.update(own_environment())
    logging.raiseExceptions = False  # or Prefect prints a line for each log that a lost server misses
    _ignore_warnings()


@contextmanager
def quietly() -> Iterator[None]:
    """Silence the libraries within the block. Once its last caller has left, the process is as it was."""
    global _callers
    with _counting:
        if not _callers:
            _undo.enter_context(_borrowed(_environment()))
            _undo.enter_context(warnings.catch_warnings())
            _ignore_warnings()
            _undo.enter_context(_root_logger_kept())
            _undo.enter_context(import_path_kept())
        _callers += 1
    try:
        yield
    finally:
        with _counting:
            _callers -= 1
            if not _callers:
                _undo.close()


@contextmanager
def prefect_console_off() -> Iterator[None]:
    """Keep Prefect's log from the terminal, unless the environment asks for it."""
    import prefect.main  # noqa: F401  (sets its logging up)
    from prefect.logging.handlers import PrefectConsoleHandler

    with ExitStack() as stack:
        for name in () if _CONSOLE_LEVEL in os.environ else ("", "prefect"):
            for handler in logging.getLogger(name).handlers:
                if isinstance(handler, PrefectConsoleHandler):
                    stack.callback(handler.setLevel, handler.level)
                    handler.setLevel(logging.CRITICAL)
        yield


def _unset(defaults: Mapping[str, str]) -> dict[str, str]:
    return {name: value for name, value in defaults.items() if name not in os.environ}


def _environment() -> dict[str, str]:
    # The link that MLflow prints for each run holds the URI's password.
    return _unset(_WHILE_IN_USE) | _proxies() | {"MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true"}


def _proxies() -> dict[str, str]:
    """A company's proxy cannot reach the embedded servers."""
    # httpx refuses to start at the sight of these schemes, even for a host that needs no proxy.
    changes = {
        name: re.sub(r"^\w+", "socks5", value)
        for name, value in os.environ.items()
        if name.lower() in ("all_proxy", "http_proxy", "https_proxy") and re.match(r"socks(4a?)?://", value)
    }
    direct = (os.environ.get("no_proxy") or os.environ.get("NO_PROXY") or "").split(",")
    if direct != ["*"]:
        hosts = ",".join(dict.fromkeys(filter(None, [*direct, "127.0.0.1", "localhost"])))
        changes.update(no_proxy=hosts, NO_PROXY=hosts)
    return changes


def _ignore_warnings() -> None:
    warnings.filterwarnings("ignore", module=r"(prefect|mlflow|distributed|sqlalchemy|pydantic)\b")
    warnings.filterwarnings("ignore", "Sending large graph")  # a series is meant to go with its task
    warnings.filterwarnings("ignore", "Failed to create the Prefect home")


@contextmanager
def _borrowed(variables: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in variables}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


@contextmanager
def _root_logger_kept() -> Iterator[None]:
    """Importing Prefect configures the root logger, after which `logging.basicConfig` would do nothing."""
    root = logging.getLogger()
    handlers, level = list(root.handlers), root.level
    try:
        yield
    finally:
        # Prefect's handler moves to its own logger, so that the user's later flows still print their log.
        for handler in list(root.handlers):
            if handler not in handlers and type(handler).__module__.startswith("prefect."):
                root.removeHandler(handler)
                logging.getLogger("prefect").addHandler(handler)
        root.setLevel(level)
