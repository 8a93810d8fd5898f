"""The Prefect task that forecasts one block, in a worker process on this machine."""

from typing import Any, Generic, TypeVar

from prefect import task
from prefect.cache_policies import NO_CACHE

from hybridload.backtest.blocks import Block, BlockResult
from hybridload.data.dataset import Dataset
from hybridload.runtime.workers import Worker, WorkerLost

T = TypeVar("T")


class Sealed(Generic[T]):
    """An argument that Prefect should neither search for futures nor record."""

    __slots__ = ("value",)

    def __init__(self, value: T) -> None:
        self.value = value


def _worker_was_lost(task: Any, run: Any, state: Any) -> bool:
    return isinstance(state.data, WorkerLost)


# Results are cached by hybridload.backtest.cache, where they can be inspected, shared and pruned.
BLOCK_TASK: dict[str, Any] = {
    "name": "forecast block",
    "task_run_name": "{title}",
    "cache_policy": NO_CACHE,
    "persist_result": False,
}


@task(**BLOCK_TASK, retries=1, retry_condition_fn=_worker_was_lost)
def forecast_block(title: str, work: Sealed[tuple[Worker, Dataset, Block]]) -> BlockResult:
    worker, dataset, block = work.value
    return worker.run(dataset, block)
