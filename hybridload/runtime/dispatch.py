"""Run a plan's blocks as parallel Prefect tasks, all but those that the cache holds."""

import queue
import sys
from collections import deque
from collections.abc import Generator, Sequence
from contextlib import ExitStack, closing, suppress
from typing import Any, NamedTuple

from prefect.task_runners import ThreadPoolTaskRunner
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress, TimeElapsedColumn

from hybridload.backtest.assemble import Outcome
from hybridload.backtest.blocks import Block, BlockResult, ModelError
from hybridload.backtest.cache import BlockCache
from hybridload.backtest.keys import block_keys
from hybridload.backtest.plan import Plan
from hybridload.errors import HybridloadError
from hybridload.runtime.sealed import Sealed
from hybridload.runtime.workers import Worker, worker_count

# A second task waits at each worker, so that it never idles while Prefect records the first.
TASKS_PER_WORKER = 2


class BlockTasks(NamedTuple):
    """The Prefect tasks that a flow wants its blocks run by."""

    here: Any
    on_cluster: Any


def run_blocks(
    plan: Plan,
    tasks: BlockTasks,
    *,
    workers: int | Sequence[Worker] | None = None,
    cluster: str | None = None,
    cache: bool = True,
    counts: dict[str, int] | None = None,
) -> list[Outcome]:
    """The outcome of each of `plan.blocks`. `counts` is told how many were `cached` and `computed`."""
    store: BlockCache | None = BlockCache() if cache else None
    keys = block_keys(plan) if store else []
    outcomes: dict[int, Outcome] = {}
    for index, key in enumerate(keys):
        if store and (result := store.get(key, plan.blocks[index])):
            outcomes[index] = result
    pending = [index for index in range(len(plan.blocks)) if index not in outcomes]
    if counts is not None:
        counts.update(cached=len(outcomes), computed=len(pending))
    if not pending:
        return list(outcomes.values())

    if cluster:
        from hybridload.runtime.cluster import run_on_cluster

        finishing = run_on_cluster(plan, pending, cluster, tasks.on_cluster)
    else:
        finishing = _run_here(plan, pending, workers, tasks.here)
    with ExitStack() as stack:
        if store:
            stack.callback(_forget_if_edited, store, plan, keys, pending)
        progress = _progress_bar()
        if not progress.disable:  # or an older rich prints an empty line
            stack.enter_context(progress)
        stack.enter_context(closing(finishing))
        bar = progress.add_task("Forecasting", total=len(plan.blocks), completed=len(outcomes))
        for index, answer in finishing:
            outcomes[index] = outcome = _outcome(plan.blocks[index], answer)
            progress.advance(bar)
            try:
                if store and isinstance(outcome, BlockResult):
                    store.put(keys[index], plan.blocks[index], outcome)
            except HybridloadError as error:
                print(f"warning: {error} The run goes on without the cache.", file=sys.stderr)
                store = None
    return [outcomes[index] for index in range(len(plan.blocks))]


def _run_here(
    plan: Plan, pending: list[int], workers: int | Sequence[Worker] | None, task: Any
) -> Generator[tuple[int, object], None, None]:
    """Each worker takes its own stretch of days, whose models share their weekly trends, then helps out."""
    if not isinstance(workers, Sequence):
        workers = [Worker() for _ in range(min(worker_count(workers), len(pending)))]
    count, total = len(workers), len(pending)
    stretches = [deque(pending[i * total // count : (i + 1) * total // count]) for i in range(count)]
    finished: queue.SimpleQueue[tuple[int, int, Any]] = queue.SimpleQueue()
    with ExitStack() as stack:
        runner: Any = stack.enter_context(ThreadPoolTaskRunner(TASKS_PER_WORKER * count))
        # The workers close first, which frees the runner's threads at once on Ctrl-C.
        for worker in workers:
            stack.callback(worker.close)

        def feed(lane: int) -> None:
            if any(stretches):
                index = stretches[lane].popleft() if stretches[lane] else max(stretches, key=len).pop()
                block = plan.blocks[index]
                work = Sealed((workers[lane], plan.datasets[block.series], block))
                future = runner.submit(task, {"title": block.title, "work": work})
                future.add_done_callback(lambda done: finished.put((lane, index, done)))

        for lane in [*range(count)] * TASKS_PER_WORKER:
            feed(lane)
        for _ in pending:
            lane, index, future = _next(finished)
            feed(lane)
            yield index, future.result(raise_on_failure=False)


def _next(finished: "queue.SimpleQueue[tuple[int, int, Any]]") -> tuple[int, int, Any]:
    """In short waits: an endless one is deaf to Ctrl-C on Windows, and wherever Polars was imported."""
    while True:
        with suppress(queue.Empty):
            return finished.get(timeout=0.5)


def _forget_if_edited(store: BlockCache, plan: Plan, keys: list[str], computed: list[int]) -> None:
    """Where a model's code was edited during the run, there is no telling which version a worker ran."""
    try:
        now = block_keys(plan)
    except HybridloadError:  # its file is gone, or no longer imports
        now = [""] * len(keys)
    for index in computed:
        if now[index] != keys[index]:
            store.discard(keys[index])


def _outcome(block: Block, answer: object) -> Outcome:
    if isinstance(answer, BlockResult | ModelError):
        return answer
    days = block.title.removeprefix(block.label).strip()
    return ModelError(f"{block.label} failed in {days}: {answer}")


def _progress_bar() -> Progress:
    console = Console(stderr=True)
    columns: tuple[Any, ...] = (
        *Progress.get_default_columns()[:2],
        MofNCompleteColumn(),
        "blocks",
        TimeElapsedColumn(),
    )
    return Progress(
        *columns, console=console, transient=True, refresh_per_second=4, disable=not console.is_terminal
    )
