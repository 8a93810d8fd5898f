"""Run blocks on a Dask cluster, through prefect-dask."""

import logging
import queue
import uuid
from collections.abc import Generator
from contextlib import ExitStack
from typing import Any
from urllib.parse import urlsplit

from prefect.settings import get_current_settings

from hybridload.backtest.code_digest import code_digest
from hybridload.backtest.plan import Plan
from hybridload.errors import HybridloadError, InputError
from hybridload.models.registry import local_modules
from hybridload.runtime.addresses import public, redact
from hybridload.runtime.quiet import silence
from hybridload.tasks.blocks import Sealed
from hybridload.tasks.cluster import Order, fill, forecast_block_on_cluster

CONNECT_SECONDS = 10
WORKERS_SECONDS = 120

try:
    from distributed import WorkerPlugin
    from prefect_dask import DaskTaskRunner
except ImportError as missing:
    raise InputError("--cluster needs Dask: pip install 'hybridload[cluster]'.") from missing


def run_on_cluster(plan: Plan, pending: list[int], address: str) -> Generator[tuple[int, object], None, None]:
    """Yield each block's position and its result or error, as it finishes."""
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    with ExitStack() as stack:
        try:
            runner = DaskTaskRunner(address=address, client_kwargs={"timeout": CONNECT_SECONDS})
            client = stack.enter_context(runner).client
            client.register_plugin(_quiet_plugin())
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
            call = (forecast_block_on_cluster, block.title) if recorded else (fill,)
            futures[index] = client.submit(*call, *inputs, key=f"block-{uuid.uuid4().hex}", priority=-index)
            futures[index].add_done_callback(lambda _, index=index: finished.put(index))
        while futures:
            index = _next(finished, client, address)
            yield index, _answer(futures.pop(index), address)


def _quiet_plugin() -> WorkerPlugin:
    """Turns Prefect's telemetry off on each worker, present or future."""

    # A local class travels by value, so a worker runs it before importing this module, and Prefect with it.
    class Quiet(WorkerPlugin):
        name = "hybridload"

        def setup(self, worker: object) -> None:
            silence()

    return Quiet()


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
