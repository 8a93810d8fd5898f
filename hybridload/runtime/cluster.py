"""Run blocks or series on a Dask cluster, through prefect-dask."""

import itertools
import logging
import queue
import uuid
import warnings
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from importlib.metadata import distribution
from typing import Any
from urllib.parse import urlsplit

from hybridload.backtest.blocks import Block
from hybridload.backtest.plan import Plan
from hybridload.cache.blocks import BlockCache, Parcel
from hybridload.cache.code_digest import code_digest
from hybridload.config import Experiment
from hybridload.errors import HybridloadError, InputError
from hybridload.fleets.fleet import Fleet
from hybridload.fleets.series import Answer, Order, Work
from hybridload.models.registry import local_modules
from hybridload.runtime.addresses import public, redact
from hybridload.runtime.cluster_worker import BlockOrder, fill, fill_series, forget_sources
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
    plan: Plan, pending: dict[int, Block], address: str, task: Any
) -> Generator[tuple[int, object], None, None]:
    """Yield each block's position and its result or error, as it finishes."""
    with _connected(address) as client:
        datasets = {
            key: _ship(client, "dataset", plan.datasets[key])
            for key in {each.series for each in pending.values()}
        }
        sources, recorded = _ship_sources(client, plan.experiment), _can_record(client)
        codes = {label: code_digest(e.spec) for label, e in plan.variants.items() if e.spec.code}
        finished: queue.SimpleQueue[int] = queue.SimpleQueue()
        futures = {}
        for index, block in pending.items():
            inputs = (Sealed(BlockOrder(block, codes[block.label])), datasets[block.series], sources)
            call = (task, block.title) if recorded else (fill,)
            futures[index] = client.submit(*call, *inputs, key=f"block-{uuid.uuid4().hex}", priority=-index)
            futures[index].add_done_callback(lambda _, index=index: finished.put(index))
        while futures:
            index = _next(finished, client, address)
            yield index, _answer(futures.pop(index), address)


@contextmanager
def series_on_cluster(
    fleet: Fleet, address: str, task: Any, store: BlockCache | None
) -> Iterator[tuple[Callable[[Work], Callable[[], object]], Callable[[], int]]]:
    """Yields what submits a series, and what counts the threads. Cached blocks travel with their series."""
    with _connected(address) as client:
        sources, recorded = _ship_sources(client, fleet.experiment), _can_record(client)
        codes = {e.model: code_digest(e.spec) for e in fleet.variants.values() if e.spec.code}
        turns = itertools.count()

        def submit(work: Work) -> Callable[[], object]:
            name = fleet.full_name(work.series)
            if store and isinstance(work, Order):
                work = replace(work, cache=store.parcel(name), states=None)
            call = (task, work.series) if recorded else (fill_series,)
            key, finished = f"series-{uuid.uuid4().hex}", queue.SimpleQueue[int]()
            future = client.submit(*call, Sealed(work), codes, sources, key=key, priority=-next(turns))
            future.add_done_callback(lambda _: finished.put(0))

            def wait() -> object:
                _next(finished, client, address)
                answer = _answer(future, address)
                future.release()
                if store and isinstance(answer, Answer) and isinstance(answer.cache, Parcel):
                    try:
                        store.unpack(name, answer.cache)
                    except HybridloadError as error:
                        answer.trouble = f"{error} The run goes on without the cache."
                return answer

            return wait

        def threads() -> int:
            return max(sum(client.nthreads().values()), 1) if client.status == "running" else 1

        yield submit, threads


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    # Not above: a worker imports this module for `_Visit`, which must run before Prefect is imported.
    from prefect_dask import DaskTaskRunner

    with ExitStack() as stack:
        logger = logging.getLogger("distributed")
        stack.callback(logger.setLevel, logger.level)
        logger.setLevel(logging.CRITICAL)
        stack.enter_context(warnings.catch_warnings())
        warnings.filterwarnings("ignore", "Sending large graph")  # a series is meant to go with its task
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
        yield client


def _ship(client: Any, name: str, value: object) -> Any:
    """Unlike scattered data, a task stays with the scheduler, and so outlives a worker."""
    return client.submit(_same, Sealed(value), key=f"{name}-{uuid.uuid4().hex}")


def _ship_sources(client: Any, experiment: Experiment) -> Any:
    sources = tuple((name, path.read_bytes()) for name, path in local_modules(experiment).items())
    return _ship(client, "sources", sources)


def _can_record(client: Any) -> bool:
    """Other machines cannot report to a Prefect server on this one's loopback."""
    from prefect.settings import get_current_settings

    server = get_current_settings().api.url or "http://127.0.0.1"
    return _is_loopback(client.scheduler_info()["address"]) or not _is_loopback(server)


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
