"""What the executors that use other processes share: each piece of work is a Prefect task."""

import concurrent.futures
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import Any

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress, TimeElapsedColumn

from hybridload.engine.executor import Executor

# One endless wait would be deaf to Ctrl-C on Windows, and wherever Polars was imported.
WAIT_SECONDS = 0.5


class TaskExecutor(Executor):
    def __init__(self, task: Any) -> None:
        """`task(title, function, *arguments)` is the Prefect task that calls `function`."""
        self.task = task

    def check_alive(self) -> None:
        """Raises if no work can finish any more."""

    def wait(self, futures: Collection[Future[Any]]) -> list[Future[Any]]:
        while True:
            done, _ = concurrent.futures.wait(futures, WAIT_SECONDS, concurrent.futures.FIRST_COMPLETED)
            if done:
                return list(done)
            self.check_alive()

    @contextmanager
    def progress(self, unit: str, total: int, completed: int = 0) -> Iterator[Callable[[], None]]:
        """A bar, on a terminal only."""
        console = Console(stderr=True)
        if not console.is_terminal:
            yield lambda: None
            return
        columns: tuple[Any, ...] = (
            *Progress.get_default_columns()[:2],
            MofNCompleteColumn(),
            unit,
            TimeElapsedColumn(),
        )
        with Progress(*columns, console=console, transient=True, refresh_per_second=4) as progress:
            bar = progress.add_task("Forecasting", total=total, completed=completed)
            yield lambda: progress.advance(bar)
