"""Keep Prefect and MLflow private and silent. Call `prepare` before importing either."""

import logging
import os
import warnings

from hybridload.runtime.workers import ONE_THREAD
from hybridload.storage import home

_DEFAULTS = {
    "DO_NOT_TRACK": "true",
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
    "PREFECT_SERVER_API_HOST": "127.0.0.1",
    # Enough for a busy database; the waits double, so a lost server is given up after half a minute.
    "PREFECT_CLIENT_MAX_RETRIES": "4",
    "MLFLOW_LOGGING_LEVEL": "CRITICAL",
    # Prefect's log still reaches its server; only the terminal is spared.
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
    "PREFECT_LOGGING_LOGGERS_PREFECT_TASK_RUNS_LEVEL": "WARNING",
    "PREFECT_LOGGING_INTERNAL_LEVEL": "CRITICAL",
    **ONE_THREAD,
}


def silence() -> None:
    """Turn telemetry and library logs off, unless the environment asks for them."""
    for name, value in _DEFAULTS.items():
        os.environ.setdefault(name, value)


def prepare() -> None:
    """Silence the libraries, and keep Prefect's files under `HYBRIDLOAD_HOME`."""
    silence()
    os.environ["PREFECT_HOME"] = str(home() / "prefect")
    # A company's proxy cannot reach the embedded servers.
    direct = (os.environ.get("no_proxy") or os.environ.get("NO_PROXY") or "").split(",")
    if direct != ["*"]:
        hosts = ",".join(dict.fromkeys(filter(None, [*direct, "127.0.0.1", "localhost"])))
        os.environ.update(no_proxy=hosts, NO_PROXY=hosts)
    logging.raiseExceptions = False  # or Prefect prints a line for each log that a lost server misses
    warnings.filterwarnings("ignore", module=r"(prefect|mlflow|distributed|sqlalchemy|pydantic)\b")
    warnings.filterwarnings("ignore", "Sending large graph")
    warnings.filterwarnings("ignore", "Failed to create the Prefect home")
