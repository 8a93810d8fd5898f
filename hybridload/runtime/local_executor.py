"""Run work on this machine's worker processes."""

import contextvars
import threading
from collections.abc import Sequence
from concurrent.futures import Future
from typing import Any, Self

from hybridload.engine.executor import Work
from hybridload.runtime.task_executor import TaskExecutor
from hybridload.runtime.workers import Worker

# A second task waits at each worker, so that it never idles while Prefect records the first.
TASKS_PER_WORKER = 2


class LocalExecutor(TaskExecutor):
    """Enter it inside a flow. Threads take the waiting work, and each passes it to its own worker."""

    def __init__(self, task: Any, workers: Sequence[Worker]) -> None:
        super().__init__(task)
        self._workers = workers
        self._waiting: dict[Future[Any], Work] = {}
        self._changed = threading.Condition()
        self._closed = False
        self._threads: list[threading.Thread] = []

    def __enter__(self) -> Self:
        for index in list(range(len(self._workers))) * TASKS_PER_WORKER:
            in_flow = contextvars.copy_context()
            self._threads.append(threading.Thread(target=in_flow.run, args=(self._feed, index), daemon=True))
            self._threads[-1].start()
        return self

    def __exit__(self, error_type: object, *details: object) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()
        if error_type:  # after Ctrl-C, this frees the threads at once
            for worker in self._workers:
                worker.close()
        for thread in self._threads:
            thread.join()

    def workers(self) -> int:
        return len(self._workers)

    def submit(self, work: Work) -> Future[Any]:
        future: Future[Any] = Future()
        with self._changed:
            self._waiting[future] = work
            self._changed.notify()
        return future

    def _feed(self, index: int) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._waiting or self._closed)
                if self._closed:
                    return
                future = self._next_for(index)
                work = self._waiting.pop(future)
            if future.set_running_or_notify_cancel():
                self._run(self._workers[index], work, future)

    def _next_for(self, index: int) -> Future[Any]:
        """Each worker goes through its own stretch of the days, then helps out from the end."""
        for future, work in self._waiting.items():
            if work.position is None or int(work.position * len(self._workers)) == index:
                return future
        return next(reversed(self._waiting))

    def _run(self, worker: Worker, work: Work, future: Future[Any]) -> None:
        results = []  # Prefect would keep a task's own result for as long as the flow runs

        def call() -> None:
            results.append(worker.call(work.function, work.data, work.experiment, work.details))

        try:
            self.task(work.title, call)
        except BaseException as error:
            future.set_exception(error)
        else:
            future.set_result(results.pop())
