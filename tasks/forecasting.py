"""The Prefect tasks that forecast a block or a series: in a worker process here, or on a Dask worker."""

from typing import Any

from prefect import task
from prefect.cache_policies import NO_CACHE

from hybridload.backtest.blocks import Block, BlockResult
from hybridload.data.dataset import Dataset
from hybridload.fleets.series import Answer, Work
from hybridload.runtime.cluster_worker import BlockOrder, Sources, fill, fill_series
from hybridload.runtime.dispatch import Tasks
from hybridload.runtime.sealed import Sealed
from hybridload.runtime.workers import Worker, WorkerLost

# Results are cached by hybridload.cache.blocks, where they can be inspected, shared and pruned.
_OPTIONS: dict[str, Any] = {
    "name": "forecast block",
    "task_run_name": "{title}",
    "cache_policy": NO_CACHE,
    "persist_result": False,
}
_SERIES: dict[str, Any] = _OPTIONS | {"name": "forecast series"}


def _worker_was_lost(task: Any, run: Any, state: Any) -> bool:
    return isinstance(state.data, WorkerLost)


@task(**_OPTIONS, retries=1, retry_condition_fn=_worker_was_lost)
def forecast_block(title: str, work: Sealed[tuple[Worker, Dataset, Block]]) -> BlockResult:
    worker, dataset, block = work.value
    return worker.run(dataset, block)


@task(**_OPTIONS)
def forecast_block_on_cluster(
    title: str, order: Sealed[BlockOrder], dataset: Sealed[Dataset], sources: Sealed[Sources]
) -> BlockResult:
    # A task travels by value, with all that it names; a plain function travels by name.
    return fill(order, dataset, sources)


@task(**_SERIES, retries=1, retry_condition_fn=_worker_was_lost)
def forecast_series(title: str, box: Sealed[Any]) -> None:
    """The box holds a `Pool` and its work, and afterwards the answer."""
    pool, work = box.value
    box.value = pool.call(work)


@task(**_SERIES)
def forecast_series_on_cluster(
    title: str, work: Sealed[Work], codes: dict[str, str], sources: Sealed[Sources]
) -> Answer:
    return fill_series(work, codes, sources)


SERIES_TASKS = Tasks(here=forecast_series, on_cluster=forecast_series_on_cluster)
BLOCK_TASKS = Tasks(here=forecast_block, on_cluster=forecast_block_on_cluster)
