"""Worker processes for the models, which hold the GIL. A worker imports the library and nothing else."""

import gc
import os
import pickle
import queue
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any, BinaryIO, TypeVar

from hybridload.errors import HybridloadError
from hybridload.runtime.children import Fork, attach_to_parent, start_child, stop_child

if TYPE_CHECKING:
    from hybridload.backtest.blocks import Block, BlockResult
    from hybridload.data.dataset import Dataset

T = TypeVar("T")
MOST_BY_DEFAULT = 8
MOST_A_CORE = 4
ONE_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


class WorkerLost(HybridloadError):
    """The process died under its work, which may be no fault of the model."""


def default_count() -> int:
    return min(_cores(), MOST_BY_DEFAULT)


def worker_count(asked: int | None) -> int:
    """Many more workers than cores would only fill the memory."""
    return min(asked, MOST_A_CORE * _cores()) if asked else default_count()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Worker:
    """One process. It imports `modules` while it waits for work, and keeps the dataset that it last saw."""

    def __init__(self, modules: Sequence[str] = (), forked: bool = False) -> None:
        self._modules, self._turn, self._life = list(modules), threading.Lock(), threading.Lock()
        self._closed = False
        self._start(forked)

    def run(self, dataset: "Dataset", block: "Block") -> "BlockResult":
        return self._ask(dataset, block)

    def call(self, work: Callable[[], T]) -> T:
        return self._ask(None, work)

    def _ask(self, dataset: "Dataset | None", work: object) -> Any:
        with self._turn:
            try:
                self._send((None if dataset is self._dataset else dataset, work))
                self._dataset: Dataset | None = dataset
                assert self._process.stdout
                answer = pickle.load(self._process.stdout)
            except (EOFError, OSError, ValueError, pickle.UnpicklingError) as error:
                with self._life:
                    stop_child(self._process)
                    code = self._process.returncode or 0
                    if not self._closed:
                        self._start()
                cause = f"signal {-code}" if code < 0 else f"exit code {code}"
                raise WorkerLost(f"its worker process died ({cause})") from error
        if isinstance(answer, Exception):
            raise answer
        return answer

    def close(self) -> None:
        with self._life:
            self._closed = True
            stop_child(self._process)

    def _start(self, forked: bool = False) -> None:
        self._process = Fork(_serve) if forked else start_child("hybridload.runtime.workers", ONE_THREAD)
        self._dataset = None
        self._send(self._modules)

    def _send(self, message: object) -> None:
        import cloudpickle  # a user's model may be a class from a script or a notebook

        assert self._process.stdin
        # Pickled twice, so that the child's listener need import nothing to read it.
        pickle.dump(cloudpickle.dumps(message), self._process.stdin)
        self._process.stdin.flush()


def import_all(modules: Sequence[str]) -> None:
    for module in modules:
        with suppress(Exception):  # a module that cannot be imported is reported by its model's blocks
            __import__(module)


def _serve() -> None:
    inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen(pipe: BinaryIO) -> None:
        while True:
            inbox.put(pickle.load(pipe))

    parent = attach_to_parent(listen)
    gc.disable()  # importing makes many objects and frees few
    from hybridload.backtest.blocks import ModelError, run_block

    import_all(pickle.loads(inbox.get()))
    gc.freeze()
    gc.enable()
    dataset: Any = None
    while True:
        shipped, work = pickle.loads(inbox.get())
        dataset = shipped or dataset
        try:
            answer: object = work() if callable(work) else run_block(dataset, work)
        except ModelError as error:
            answer = error
        pickle.dump(answer, parent)
        parent.flush()
        del answer, work


if __name__ == "__main__":
    with suppress(BrokenPipeError):
        _serve()
