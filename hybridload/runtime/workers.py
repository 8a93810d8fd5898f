"""Worker processes for the models, which hold the GIL.

We fork them ourselves, so that they share the imports that this process has made. With the pools of loky
or Prefect each worker imports the libraries again, and `paper` is over 10% slower: see the manual's Speed.
"""

import gc
import os
import pickle
import queue
import subprocess
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, BinaryIO, TypeVar

from hybridload.errors import HybridloadError
from hybridload.runtime.children import Fork, attach_to_parent, start_child, stop_child

T = TypeVar("T")
MOST_BY_DEFAULT = 8
MOST_A_CORE = 4  # many more workers than cores would only fill the memory
ONE_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


class WorkerLost(HybridloadError):
    """The process died under its work, which may be no fault of the model."""


def worker_count(asked: int | None = None) -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(asked, MOST_A_CORE * cores) if asked else min(cores, MOST_BY_DEFAULT)


class Worker:
    """One process. It starts when it is first needed, and again after it has died."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | Fork | None = None
        self._data: object = None  # what the process holds from the last call
        self._closed = False
        self._one_call = threading.Lock()
        self._starting_or_stopping = threading.Lock()

    def fork(self) -> None:
        """Start it now, as a copy of this process. Ask `can_fork` first."""
        self._process = Fork(_serve)

    def prepare(self, function: Callable[..., object], *arguments: object) -> None:
        """Have it do something ahead of need, such as imports. Nobody waits, or hears of a failure."""
        with self._one_call, suppress(OSError):
            _send(self._started(), ("prepare", function, None, arguments))

    def call(self, function: Callable[..., T], data: object, *arguments: object) -> T:
        """`function(data, *arguments)` in the process. `data` is not sent again if the last call had it."""
        with self._one_call:
            process = self._started()
            try:
                _send(process, ("call", function, None if data is self._data else data, arguments))
                self._data = data
                assert process.stdout
                answer = pickle.load(process.stdout)
            except (EOFError, OSError, ValueError, pickle.UnpicklingError) as error:
                self._stop()
                code = process.returncode or 0
                cause = f"signal {-code}" if code < 0 else f"exit code {code}"
                raise WorkerLost(f"its worker process died ({cause})") from error
        if isinstance(answer, HybridloadError):
            raise answer
        return answer

    def close(self) -> None:
        self._closed = True
        self._stop()

    def _started(self) -> subprocess.Popen[bytes] | Fork:
        with self._starting_or_stopping:
            if self._closed:
                raise HybridloadError("The run was stopped.")
            if self._process is None:
                self._process = start_child("hybridload.runtime.workers", ONE_THREAD)
            return self._process

    def _stop(self) -> None:
        with self._starting_or_stopping:
            if self._process:
                stop_child(self._process)
            self._process = None
            self._data = None


def import_all(modules: Sequence[str]) -> None:
    for module in modules:
        with suppress(Exception):  # a module that cannot be imported is reported by its model's blocks
            __import__(module)


def _send(process: subprocess.Popen[bytes] | Fork, message: object) -> None:
    import cloudpickle  # a user's model may be a class from a script or a notebook

    assert process.stdin
    # Pickled twice, so that the child's listener need import nothing to read it.
    pickle.dump(cloudpickle.dumps(message), process.stdin)
    process.stdin.flush()


def _serve() -> None:
    inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen(pipe: BinaryIO) -> None:
        while True:
            inbox.put(pickle.load(pipe))

    parent = attach_to_parent(listen)
    gc.freeze()  # what a fork inherits is never garbage
    data: Any = None
    while True:
        kind, function, new_data, arguments = pickle.loads(inbox.get())
        if kind == "prepare":
            gc.disable()  # importing makes many objects and frees few
            with suppress(Exception):
                function(*arguments)
            gc.freeze()
            gc.enable()
            continue
        if new_data is not None:
            data = new_data
        try:
            pickle.dump(function(data, *arguments), parent)
        except HybridloadError as error:
            pickle.dump(error, parent)
        parent.flush()


if __name__ == "__main__":
    with suppress(BrokenPipeError):
        _serve()
