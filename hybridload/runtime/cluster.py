"""Run blocks on a Dask cluster, through prefect-dask."""

import logging
import queue
import uuid
from collections.abc import Generator, Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib.metadata import distribution
from typing import Any
from urllib.parse import urlsplit

from hybridload.backtest.code_digest import code_digest
from hybridload.backtest.plan import Plan
from hybridload.errors import HybridloadError, InputError
from hybridload.models.registry import local_modules
from hybridload.runtime.addresses import public, redact
from hybridload.runtime.cluster_worker import Order, fill, forget_sources
from hybridload.runtime.quiet import quietly
from hybridload.runtime.sealed import Sealed

CONNECT_SECONDS = 10
WORKERS_SECONDS = 120
_PLUGIN = "hybridload-"  # then the id of the client that registered it

try:
    from distributed import WorkerPlugin

    distribution("prefect-dask")
except ImportError as missing:
    raise InputError("--cluster needs Dask: pip install 'hybridload[cluster]'.") from missing


def run_on_cluster(
    plan: Plan, pending: list[int], address: str, task: Any
) -> Generator[tuple[int, object], None, None]:
    """Yield each block's position and its result or error, as it finishes."""
    # Not above: a worker imports this module for `_Visit`, which must run before Prefect is imported.
    from prefect.settings import get_current_settings
    from prefect_dask import DaskTaskRunner

    with ExitStack() as stack:
        logger = logging.getLogger("distributed")
        stack.callback(logger.setLevel, logger.level)
        logger.setLevel(logging.CRITICAL)
        try:
            runner = DaskTaskRunner(address=address, client_kwargs={"timeout": CONNECT_SECONDS})
            client = stack.enter_context(runner).client
            stack.enter_context(_visiting(client))
        except ImportError as error:
            raise HybridloadError(
                f"hybridload is not installed on the cluster at {public(address)}."
            ) from error
        except (OSError, ValueError, RuntimeError) as error:
            cause = redact(str(error), address).rstrip(".")
            raise HybridloadError(f"Cannot reach the Dask scheduler at {public(address)}: {cause}.") from None

        def ship(name: str, value: object) -> Any:
            # Unlike scattered data, a task stays with the scheduler, and so outlives a worker.
            return client.submit(_same, Sealed(value), key=f"{name}-{uuid.uuid4().hex}")

        datasets = {
            key: ship("dataset", plan.datasets[key])
            for key in {plan.blocks[index].series for index in pending}
        }
        sources = ship(
            "sources",
            tuple((name, path.read_bytes()) for name, path in local_modules(plan.experiment).items()),
        )
        codes = {label: code_digest(e.spec) for label, e in plan.entrants.items() if e.spec.code}
        # Other machines cannot report to a Prefect server on this one's loopback.
        recorded = _is_loopback(client.scheduler_info()["address"]) or not _is_loopback(
            get_current_settings().api.url or "http://127.0.0.1"
        )
        finished: queue.SimpleQueue[int] = queue.SimpleQueue()
        futures = {}
        for index in pending:
            block = plan.blocks[index]
            inputs = (Sealed(Order(block, codes[block.label])), datasets[block.series], sources)
            call = (task, block.title) if recorded else (fill,)
            futures[index] = client.submit(*call, *inputs, key=f"block-{uuid.uuid4().hex}", priority=-index)
            futures[index].add_done_callback(lambda _, index=index: finished.put(index))
        while futures:
            index = _next(finished, client, address)
            yield index, _answer(futures.pop(index), address)


class _Visit(WorkerPlugin):
    """Keeps Prefect's telemetry off on each worker, present or future, and tidies up afterwards."""

    def setup(self, worker: Any) -> None:
        self._undo = ExitStack()
        self._undo.enter_context(quietly())

    def teardown(self, worker: Any) -> None:
        if not any(isinstance(other, _Visit) and other is not self for other in worker.plugins.values()):
            forget_sources()
        self._undo.close()


@contextmanager
def _visiting(client: Any) -> Iterator[None]:
    """Hold a plugin on the cluster for one run. Those of callers that were killed go too."""

    # A local function travels by value, so the scheduler needs no hybridload.
    def orphans(dask_scheduler: Any) -> list[str]:
        ours = [name for name in dask_scheduler.worker_plugins if name.startswith(_PLUGIN)]
        return [name for name in ours if name.removeprefix(_PLUGIN) not in dask_scheduler.clients]

    try:
        client.register_plugin(_Visit(), name=_PLUGIN + client.id)
        for name in client.run_on_scheduler(orphans):
            with suppress(ValueError):  # another run was quicker
                client.unregister_worker_plugin(name)
        yield
    finally:
        if client.status == "running":
            with suppress(Exception):  # if the scheduler is lost, that is the error to tell
                client.unregister_worker_plugin(_PLUGIN + client.id)


def _same(value: object) -> object:
    return value


def _is_loopback(url: str) -> bool:
    host = urlsplit(url).hostname or ""
    return host in ("localhost", "::1") or host.startswith("127.")


def _next(finished: "queue.SimpleQueue[int]", client: Any, address: str) -> int:
    while True:
        try:
            return finished.get(timeout=WORKERS_SECONDS)
        except queue.Empty:
            if client.status != "running" or not client.nthreads():
                raise HybridloadError(f"The Dask scheduler at {public(address)} has no workers.") from None


def _answer(future: Any, address: str) -> object:
    if future.cancelled():
        raise HybridloadError(f"Lost the Dask scheduler at {public(address)}. Run again to resume.")
    try:
        return future.result()
    except Exception as error:
        return error
