"""MLflow's UI, served from this process so that nothing outlives it."""

import os
import socket
from collections.abc import Callable
from contextlib import suppress

from tasks.tracking.store import Store
from tasks.tracking.tracker import Tracker


def landing_page(tracker: Tracker) -> str:
    """The path of the runs of the experiment that was last written to."""
    with tracker.store.failing_clearly("search"):
        newest = tracker.search("", limit=1)
    return f"/#/experiments/{newest[0].info.experiment_id}/runs" if newest else "/#/experiments"


def serve_ui(store: Store, listener: socket.socket, ready: Callable[[], object]) -> None:
    """Serve until Ctrl-C."""
    import uvicorn
    from mlflow.server import constants

    # What `mlflow server` tells its worker, less the job runners and the downloads for language models.
    os.environ |= {
        constants.BACKEND_STORE_URI_ENV_VAR: store.uri,
        constants.ARTIFACT_ROOT_ENV_VAR: (store.folder / "artifacts").as_uri(),
        "_MLFLOW_SGI_NAME": "uvicorn",
        "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
        "MLFLOW_ENABLE_AI_GATEWAY": "false",
        "MLFLOW_MODEL_CATALOG_URI": "",
    }
    from mlflow.server.fastapi_app import app

    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    server = uvicorn.Server(uvicorn.Config(app, log_level="critical", timeout_graceful_shutdown=2))
    with suppress(KeyboardInterrupt):
        ready()
        server.run([listener])
