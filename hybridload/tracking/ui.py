"""MLflow's UI, served from this process so that nothing outlives it."""

import os
import socket
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from hybridload.errors import HybridloadError
from hybridload.tracking.connection import StoreConnection
from hybridload.tracking.saved_views import LEADERBOARD
from hybridload.tracking.tracker import Tracker


def landing_page(tracker: Tracker) -> str:
    """The path of the latest backtest's leaderboard."""
    with tracker.store.failing_clearly("search"):
        newest = tracker.search("tags.level = 'backtest' AND attributes.status = 'FINISHED'", limit=1)
    if not newest:
        return "/#/experiments?workflowType=machine_learning"
    runs = f"/#/experiments/{newest[0].info.experiment_id}/runs"
    return f"{runs}?viewStateShareKey={LEADERBOARD}&workflowType=machine_learning"


def serve_ui(store: StoreConnection, listener: socket.socket, ready: Callable[[], object]) -> None:
    """Serve until Ctrl-C."""
    import uvicorn
    from starlette.responses import JSONResponse

    app = _mlflow_app(store)

    async def without_assistant(scope: Any, receive: Any, send: Any) -> None:
        """MLflow's assistant would hand runs, and a shell, to a language model."""
        refusal = JSONResponse({"detail": "`hybridload ui` does not serve MLflow's assistant."}, 404)
        await (refusal if "/mlflow/assistant" in scope.get("path", "") else app)(scope, receive, send)

    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    # MLflow's start-up hook only serves the assistant, and calls the Docker daemon to remove its containers.
    config = uvicorn.Config(
        without_assistant, lifespan="off", log_level="critical", timeout_graceful_shutdown=2
    )
    server = uvicorn.Server(config)
    with suppress(KeyboardInterrupt):
        ready()
        server.run([listener])


def _mlflow_app(store: StoreConnection) -> Any:
    """MLflow's web application on the store. MLflow's public way to it, `mlflow server`, probes Docker."""
    try:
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
    except (ImportError, AttributeError) as error:
        raise HybridloadError(
            f"`hybridload ui` cannot serve this version of MLflow: {error}. The runs are unharmed; "
            f"MLflow's own `mlflow server` shows them, with the backend store {store.address}."
        ) from error
    return app
