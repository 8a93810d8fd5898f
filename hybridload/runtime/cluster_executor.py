"""Run work on a Dask cluster, through prefect-dask."""

import itertools
import logging
import time
import uuid
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import partial
from importlib.metadata import distribution
from typing import Any
from urllib.parse import urlsplit

import cloudpickle
from threadpoolctl import threadpool_limits

from hybridload.cache.code_digest import code_digest
from hybridload.config import Experiment
from hybridload.engine.executor import Work
from hybridload.errors import HybridloadError, InputError
from hybridload.models import registry
from hybridload.runtime.addresses import public, redact
from hybridload.runtime.cluster_worker import forget_sources, run_work
from hybridload.runtime.quiet import quietly
from hybridload.runtime.task_executor import TaskExecutor

CONNECT_SECONDS = 10
WORKERS_SECONDS = 120  # how long a cluster may have no worker
_PLUGIN = "hybridload-"  # then the id of the client that registered it

try:
    from distributed import WorkerPlugin

    distribution("prefect-dask")
except ImportError as missing:
    raise InputError("--cluster needs Dask: pip install 'hybridload[cluster]'.") from missing


@contextmanager
def cluster_executor(task: Any, address: str, experiment: Experiment) -> Iterator["ClusterExecutor"]:
    """Connect to the scheduler at `address`, for one run."""
    # Not above: a worker imports this module for `_WorkerSetup`, which must run before Prefect is imported.
    from prefect_dask import DaskTaskRunner

    with ExitStack() as stack:
        logger = logging.getLogger("distributed")
        stack.callback(logger.setLevel, logger.level)
        logger.setLevel(logging.CRITICAL)
        try:
            runner = DaskTaskRunner(address=address, client_kwargs={"timeout": CONNECT_SECONDS})
            client = stack.enter_context(runner).client
            stack.enter_context(_workers_set_up(client))
        except ImportError as error:
            raise HybridloadError(
                f"hybridload is not installed on the cluster at {public(address)}."
            ) from error
        except (OSError, ValueError, RuntimeError) as error:
            cause = redact(str(error), address).rstrip(".")
            raise HybridloadError(f"Cannot reach the Dask scheduler at {public(address)}: {cause}.") from None
        yield ClusterExecutor(task, client, address, experiment)


class ClusterExecutor(TaskExecutor):
    shares_disk = False

    def __init__(self, task: Any, client: Any, address: str, experiment: Experiment) -> None:
        super().__init__(task)
        self._client = client
        self._address = public(address)
        self._is_recorded = _can_record(client)
        self._priorities = itertools.count(0, -1)
        self._digests: dict[str, str] = {}  # by model
        self._data: object = None  # of the last work, and the function that holds it on the cluster
        self._run_with_data: Any = None
        self._had_workers = time.monotonic()
        self._is_lost = False
        files = registry.local_modules(experiment)
        sources = tuple((name, path.read_bytes()) for name, path in files.items())
        self._sources = client.submit(partial(tuple, sources), key=_key("sources"))

    def workers(self) -> int:
        return max(self._threads(), 1)

    def submit(self, work: Work) -> Future[Any]:
        priority = next(self._priorities)
        if work.data is not self._data:
            self._data = work.data
            # Unlike scattered data, a task stays with the scheduler, and so outlives a worker.
            bind = partial(partial, run_work, work.data)
            self._run_with_data = self._client.submit(
                bind, self._sources, key=_key("dataset"), priority=priority
            )
        for model in set(work.models) - self._digests.keys():
            self._digests[model] = code_digest(registry.resolve(model, work.experiment)[1])
        # Prefect and Dask search a task's arguments for futures, but pass over functions and bytes.
        pickled = cloudpickle.dumps((replace(work, data=None), self._digests))
        task = self.task if self._is_recorded else self.task.fn
        remote = self._client.submit(
            task, work.title, self._run_with_data, pickled, key=_key("work"), priority=priority
        )
        future: Future[Any] = Future()
        future.add_done_callback(lambda _: remote.release())
        remote.add_done_callback(partial(self._finished, future))
        return future

    def check_alive(self) -> None:
        if self._is_lost:
            raise HybridloadError(f"Lost the Dask scheduler at {self._address}. Run again to resume.")
        if time.monotonic() - self._had_workers > WORKERS_SECONDS:
            if not self._threads():
                raise HybridloadError(f"The Dask scheduler at {self._address} has no workers.")
            self._had_workers = time.monotonic()

    def _threads(self) -> int:
        return sum(self._client.nthreads().values()) if self._client.status == "running" else 0

    def _finished(self, future: Future[Any], remote: Any) -> None:
        self._had_workers = time.monotonic()
        if remote.cancelled() and not future.cancelled():
            self._is_lost = True
        elif future.set_running_or_notify_cancel():
            try:
                result = remote.result()
            except Exception as error:
                future.set_exception(error)
            else:
                future.set_result(result)


class _WorkerSetup(WorkerPlugin):
    """On each worker, present or future: Prefect's telemetry off and one BLAS thread, until the run ends."""

    def setup(self, worker: Any) -> None:
        import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, so that the thread limit reaches it)

        self._undo = ExitStack()
        self._undo.enter_context(quietly())
        self._undo.enter_context(threadpool_limits(1))

    def teardown(self, worker: Any) -> None:
        if not any(
            isinstance(other, _WorkerSetup) and other is not self for other in worker.plugins.values()
        ):
            forget_sources()
        self._undo.close()


@contextmanager
def _workers_set_up(client: Any) -> Iterator[None]:
    """Hold a plugin on the cluster for one run. Those of callers that were killed go too."""

    # A local function travels by value, so the scheduler needs no hybridload.
    def orphans(dask_scheduler: Any) -> list[str]:
        ours = [name for name in dask_scheduler.worker_plugins if name.startswith(_PLUGIN)]
        return [name for name in ours if name.removeprefix(_PLUGIN) not in dask_scheduler.clients]

    try:
        client.register_plugin(_WorkerSetup(), name=_PLUGIN + client.id)
        for name in client.run_on_scheduler(orphans):
            with suppress(ValueError):  # another run was quicker
                client.unregister_worker_plugin(name)
        yield
    finally:
        if client.status == "running":
            with suppress(Exception):  # if the scheduler is lost, that is the error to tell
                client.unregister_worker_plugin(_PLUGIN + client.id)


def _key(kind: str) -> str:
    return f"{kind}-{uuid.uuid4().hex}"


def _can_record(client: Any) -> bool:
    """Other machines cannot report to a Prefect server on this one's loopback."""
    from prefect.settings import get_current_settings

    server = get_current_settings().api.url or "http://127.0.0.1"
    return _is_loopback(client.scheduler_info()["address"]) or not _is_loopback(server)


def _is_loopback(url: str) -> bool:
    host = urlsplit(url).hostname or ""
    return host in ("localhost", "::1") or host.startswith("127.")
