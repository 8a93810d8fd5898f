"""A deployment's runs: where they work, and how those that were killed are told from the living.

A run holds a lock, named by its id, for as long as it works. A lock that nobody holds is a dead run's.
"""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, chdir, contextmanager, suppress
from pathlib import Path
from typing import Any
from uuid import UUID

from filelock import FileLock, Timeout
from prefect.client.orchestration import get_client
from prefect.client.schemas.actions import GlobalConcurrencyLimitUpdate
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import FlowRun
from prefect.context import FlowRunContext
from prefect.states import Crashed

from hybridload.runtime.quiet import quietly
from hybridload.storage import home, writing

TAG = "hybridload"


@contextmanager
def at_work(directory: str | None) -> Iterator[None]:
    """The body of a flow that may be deployed. Relative paths start from `directory`, where it exists."""
    with ExitStack() as stack:
        stack.enter_context(quietly())
        context = FlowRunContext.get()
        if context and context.flow_run and context.flow_run.deployment_id:
            close_killed()
            lock = _locks() / f"{context.flow_run.id}.lock"
            stack.callback(lock.unlink, missing_ok=True)
            with writing(lock):
                stack.enter_context(FileLock(lock))
        if directory and Path(directory).is_dir():
            stack.enter_context(chdir(directory))
        yield


def close_killed() -> None:
    """On any server: close the runs that were killed on this home."""
    if dead := [path for path in _locks().glob("*.lock") if _is_free(path)]:
        # A lock that this server does not know is another server's, and stays.
        known = _read(id={"any_": [path.stem for path in dead]})
        _crash([run for run in known if run.state and not run.state.is_final()])
        for run in known:
            (_locks() / f"{run.id}.lock").unlink(missing_ok=True)


def close_unstarted(deployment: UUID) -> None:
    """Close the runs that an earlier `serve` took and never started."""
    _crash(_read(state={"type": {"any_": ["PENDING"]}}, deployment_id={"any_": [deployment]}))


def close_all() -> None:
    """On a server that has just started, no scheduled run is alive."""
    _crash(_unfinished(tags={"all_": [TAG]}))
    _free_slots(None)


def _locks() -> Path:
    return home() / "running"


def _is_free(path: Path) -> bool:
    with suppress(Timeout, OSError), FileLock(path, blocking=False):
        return True
    return False


def _read(**where: Any) -> list[FlowRun]:
    with get_client(sync_client=True) as client:
        return client.read_flow_runs(flow_run_filter=FlowRunFilter.model_validate(where))


def _unfinished(**where: Any) -> list[FlowRun]:
    return _read(state={"type": {"any_": ["PENDING", "RUNNING", "CANCELLING"]}}, **where)


def _crash(runs: Sequence[FlowRun]) -> None:
    if not runs:
        return
    subflows = _unfinished(parent_flow_run_id={"any_": [run.id for run in runs]})
    with get_client(sync_client=True) as client:
        for run in (*subflows, *runs):
            client.set_flow_run_state(run.id, Crashed(message="Its process was killed."), force=True)
    _free_slots({run.deployment_id for run in runs})


def _free_slots(deployments: set[UUID | None] | None) -> None:
    """A killed run keeps its deployment's one slot, and every later run would be skipped."""
    with get_client(sync_client=True) as client:
        if deployments is None:
            found = client.read_deployments()
        else:
            found = [client.read_deployment(each) for each in deployments if each]
        for deployment in found:
            limit = deployment.global_concurrency_limit
            if TAG in deployment.tags and limit:
                alive = len(_unfinished(deployment_id={"any_": [deployment.id]}))
                update = GlobalConcurrencyLimitUpdate(active_slots=alive)
                client.update_global_concurrency_limit(limit.name, update)
