"""Run a fleet's series as parallel Prefect tasks, one a series, with only a few under way at once."""

import queue
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

from prefect.task_runners import ThreadPoolTaskRunner

from hybridload.cache.blocks import BlockCache
from hybridload.errors import HybridloadError
from hybridload.fleets.collector import Harvest
from hybridload.fleets.fleet import Fleet
from hybridload.fleets.series import Answer, Work
from hybridload.runtime.dispatch import TASKS_PER_WORKER, Tasks, next_of, progress_bar
from hybridload.runtime.sealed import Sealed
from hybridload.runtime.workers import Worker, worker_count

AHEAD = 4  # series under way or finished out of turn, for each worker
Submit = Callable[[Work], Callable[[], object]]  # starts the work, and gives a way to wait for its answer


def run_fleet(
    fleet: Fleet,
    tasks: Tasks,
    *,
    workers: int | Sequence[Worker] | None = None,
    cluster: str | None = None,
    cache: bool = True,
) -> Harvest:
    store, troubles = BlockCache() if cache else None, set[str]()
    with ExitStack() as stack:
        if cluster:
            from hybridload.runtime.cluster import series_on_cluster

            submit, lanes = stack.enter_context(series_on_cluster(fleet, cluster, tasks.on_cluster, store))
        else:
            submit, lanes = stack.enter_context(_series_here(len(fleet.names), workers, tasks.here))
        advance = stack.enter_context(progress_bar("series", len(fleet.names)))

        def answer(series: str, wait: Callable[[], object]) -> Answer:
            found = wait()
            found = found if isinstance(found, Answer) else Answer(series, HybridloadError(f"{found}."))
            if found.trouble and not troubles:
                troubles.add(found.trouble)
                print(f"warning: {found.trouble}", file=sys.stderr)
            if not found.held:
                advance()
            return found

        def execute(works: Iterable[Work]) -> Iterator[Answer]:
            under_way: deque[tuple[str, Callable[[], object]]] = deque()
            for work in works:
                under_way.append((work.series, submit(work)))
                while len(under_way) >= AHEAD * lanes():
                    yield answer(*under_way.popleft())
            while under_way:
                yield answer(*under_way.popleft())

        return fleet.run(execute, store)


class Pool:
    """Worker processes, of which the first that is free takes the next series."""

    def __init__(self, workers: Sequence[Worker]) -> None:
        self._free: queue.SimpleQueue[Worker] = queue.SimpleQueue()
        for worker in workers:
            self._free.put(worker)

    def call(self, work: Work) -> Answer:
        worker = self._free.get()
        try:
            return worker.call(work)
        finally:
            self._free.put(worker)


@contextmanager
def _series_here(
    count: int, workers: int | Sequence[Worker] | None, task: Any
) -> Iterator[tuple[Submit, Callable[[], int]]]:
    if not isinstance(workers, Sequence):
        workers = [Worker() for _ in range(min(worker_count(workers), count))]
    pool, lanes = Pool(workers), len(workers)
    with ExitStack() as stack:
        runner: Any = stack.enter_context(ThreadPoolTaskRunner(TASKS_PER_WORKER * lanes))
        # The workers close first, which frees the runner's threads at once on Ctrl-C.
        for worker in workers:
            stack.callback(worker.close)

        def submit(work: Work) -> Callable[[], object]:
            # Prefect keeps a task's arguments and result for as long as the flow runs, so both go in a box.
            box, finished = Sealed[Any]((pool, work)), queue.SimpleQueue[Any]()
            runner.submit(task, {"title": work.series, "box": box}).add_done_callback(finished.put)

            def wait() -> object:
                error = next_of(finished).result(raise_on_failure=False)
                answer, box.value = box.value, None
                return error or answer

            return wait

        yield submit, lambda: lanes
