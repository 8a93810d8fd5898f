"""The unit of work, and what runs it. `hybridload.runtime` has the executors that use other processes."""

from collections.abc import Callable, Collection, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from hybridload.config import Experiment


@dataclass(frozen=True)
class Work:
    """Some forecasting of one series: the call `function(data, experiment, details)`."""

    title: str  # in Prefect's UI
    function: Callable[..., Any]
    data: Any  # the series. Work that follows on with the same object does not send it again.
    experiment: Experiment
    details: Any
    models: tuple[str, ...] = ()  # those that it runs
    # From 0 to 1 along the series' days. Neighbouring days share fits, so they go to the same worker.
    position: float | None = None


class Executor:
    """Runs work in this process, when it is waited for."""

    shares_disk = True  # whether the work can reach this machine's cache

    def __init__(self, raise_errors: bool = False) -> None:
        """An error is the outcome of its work. With `raise_errors`, it stops the run instead."""
        self._raise_errors = raise_errors
        self._submitted: dict[Future[Any], Work] = {}

    def workers(self) -> int:
        return 1

    def submit(self, work: Work) -> Future[Any]:
        future: Future[Any] = Future()
        self._submitted[future] = work
        return future

    def wait(self, futures: Collection[Future[Any]]) -> list[Future[Any]]:
        """Those of the futures that have finished, once there is one."""
        future = next(iter(futures))
        work = self._submitted.pop(future)
        try:
            future.set_result(work.function(work.data, work.experiment, work.details))
        except Exception as error:
            if self._raise_errors:
                raise
            future.set_exception(error)
        return [future]

    @contextmanager
    def progress(self, unit: str, total: int, completed: int = 0) -> Iterator[Callable[[], None]]:
        """Yields a function to call each time that one of the `total` is done."""
        yield lambda: None
