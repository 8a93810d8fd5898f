"""Run a plan's blocks as parallel Prefect tasks, all but what the cache holds."""

import queue
import sys
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, nullcontext, suppress
from typing import Any, NamedTuple, TypeVar

from prefect.task_runners import ThreadPoolTaskRunner
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress, TimeElapsedColumn

from hybridload.backtest.assemble import Outcome
from hybridload.backtest.blocks import Block, BlockResult, ModelError
from hybridload.backtest.plan import Plan
from hybridload.cache.blocks import BlockCache
from hybridload.cache.keys import edited
from hybridload.cache.reuse import Reuse
from hybridload.runtime.sealed import Sealed
from hybridload.runtime.workers import Worker, worker_count

# A second task waits at each worker, so that it never idles while Prefect records the first.
TASKS_PER_WORKER = 2
T = TypeVar("T")


class Tasks(NamedTuple):
    """The Prefect tasks that a flow wants its work run by."""

    here: Any
    on_cluster: Any


def run_blocks(
    plan: Plan,
    tasks: Tasks,
    *,
    workers: int | Sequence[Worker] | None = None,
    cluster: str | None = None,
    cache: bool = True,
    counts: dict[str, int] | None = None,
) -> list[Outcome]:
    """The outcome of each of `plan.blocks`. `counts` is told how many were `cached` and `computed`."""
    store = BlockCache() if cache else None
    reuse = Reuse(plan, store)
    outcomes: dict[int, Outcome] = dict(reuse.outcomes)
    if counts is not None:
        counts.update(cached=len(outcomes), computed=len(reuse.pending))
    if not reuse.pending:
        return list(outcomes.values())

    if cluster:
        from hybridload.runtime.cluster import run_on_cluster

        finishing = run_on_cluster(plan, reuse.pending, cluster, tasks.on_cluster)
    else:
        finishing = _run_here(plan, reuse.pending, workers, tasks.here)
    try:
        with progress_bar("blocks", len(plan.blocks), len(outcomes)) as advance, closing(finishing):
            for index, answer in finishing:
                if isinstance(answer, BlockResult):
                    outcomes[index] = reuse.keep(index, answer)
                else:
                    outcomes[index] = _error(plan.blocks[index], answer)
                advance()
    finally:
        if store:
            store.tidy(reuse.superseded, reuse.written, edited(plan.variants, reuse.keys.codes))
    if reuse.trouble:
        print(f"warning: {reuse.trouble}", file=sys.stderr)
    return [outcomes[index] for index in range(len(plan.blocks))]


def _run_here(
    plan: Plan, blocks: dict[int, Block], workers: int | Sequence[Worker] | None, task: Any
) -> Generator[tuple[int, object], None, None]:
    """Each worker takes its own stretch of days, whose models share their weekly trends, then helps out."""
    pending = list(blocks)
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
                block = blocks[index]
                work = Sealed((workers[lane], plan.datasets[block.series], block))
                future = runner.submit(task, {"title": block.title, "work": work})
                future.add_done_callback(lambda done: finished.put((lane, index, done)))

        for lane in [*range(count)] * TASKS_PER_WORKER:
            feed(lane)
        for _ in pending:
            lane, index, future = next_of(finished)
            feed(lane)
            yield index, future.result(raise_on_failure=False)


def next_of(finished: "queue.SimpleQueue[T]") -> T:
    """In short waits: an endless one is deaf to Ctrl-C on Windows, and wherever Polars was imported."""
    while True:
        with suppress(queue.Empty):
            return finished.get(timeout=0.5)


def _error(block: Block, answer: object) -> ModelError:
    if isinstance(answer, ModelError):
        return answer
    days = block.title.removeprefix(block.label).strip()
    return ModelError(f"{block.label} failed in {days}: {answer}")


@contextmanager
def progress_bar(unit: str, total: int, completed: int = 0) -> Iterator[Callable[[], None]]:
    """Yields what advances it. It shows on a terminal only."""
    console = Console(stderr=True)
    columns: tuple[Any, ...] = (*Progress.get_default_columns()[:2], MofNCompleteColumn(), unit)
    progress = Progress(
        *columns,
        TimeElapsedColumn(),
        console=console,
        transient=True,
        refresh_per_second=4,
        disable=not console.is_terminal,
    )
    with nullcontext() if progress.disable else progress:  # or an older rich prints an empty line
        bar = progress.add_task("Forecasting", total=total, completed=completed)
        yield lambda: progress.advance(bar)
