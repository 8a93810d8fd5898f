"""The Prefect tasks that forecast one block: in a worker process on this machine, or on a Dask worker."""

from typing import Any

from prefect import task
from prefect.cache_policies import NO_CACHE

from hybridload.backtest.blocks import Block, BlockResult
from hybridload.data.dataset import Dataset
from hybridload.runtime.cluster_worker import Order, Sources, fill
from hybridload.runtime.dispatch import BlockTasks
from hybridload.runtime.sealed import Sealed
from hybridload.runtime.workers import Worker, WorkerLost

# Results are cached by hybridload.backtest.cache, where they can be inspected, shared and pruned.
_OPTIONS: dict[str, Any] = {
    "name": "forecast block",
    "task_run_name": "{title}",
    "cache_policy": NO_CACHE,
    "persist_result": False,
}


def _worker_was_lost(task: Any, run: Any, state: Any) -> bool:
    return isinstance(state.data, WorkerLost)


@task(**_OPTIONS, retries=1, retry_condition_fn=_worker_was_lost)
def forecast_block(title: str, work: Sealed[tuple[Worker, Dataset, Block]]) -> BlockResult:
    worker, dataset, block = work.value
    return worker.run(dataset, block)


@task(**_OPTIONS)
def forecast_block_on_cluster(
    title: str, order: Sealed[Order], dataset: Sealed[Dataset], sources: Sealed[Sources]
) -> BlockResult:
    # A task travels by value, with all that it names; a plain function travels by name.
    return fill(order, dataset, sources)


BLOCK_TASKS = BlockTasks(here=forecast_block, on_cluster=forecast_block_on_cluster)
