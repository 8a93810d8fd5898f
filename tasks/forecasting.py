"""The Prefect task that forecasts a block or a series: in a worker process here, or on a Dask worker."""

import sys
from collections.abc import Callable
from typing import Any

from prefect import get_run_logger, task
from prefect.cache_policies import NO_CACHE

from hybridload.cache.reuse import CacheUse
from hybridload.runtime.workers import WorkerLost


def _worker_was_lost(task: Any, run: Any, state: Any) -> bool:
    return isinstance(state.data, WorkerLost)


# Results are cached by hybridload.cache, where they can be inspected, shared and pruned.
@task(
    name="forecast",
    task_run_name="{title}",
    cache_policy=NO_CACHE,
    persist_result=False,
    retries=1,
    retry_condition_fn=_worker_was_lost,
)
def forecast_task(title: str, function: Callable[..., Any], *arguments: Any) -> Any:
    return function(*arguments)


def log_cache_use(use: CacheUse) -> None:
    get_run_logger().info(
        "%d blocks computed (%d from a saved model), %d from the cache.",
        use.computed,
        use.resumed,
        use.cached,
    )
    if use.warning:
        print(f"warning: {use.warning}", file=sys.stderr)
