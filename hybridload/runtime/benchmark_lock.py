"""Runs of one benchmark take turns, however they were started, so that each sees the one before it."""

from collections.abc import Iterator
from contextlib import contextmanager

from filelock import FileLock, Timeout

from hybridload.config import Experiment
from hybridload.monitoring.history import history_folder
from hybridload.runtime.terminal import say
from hybridload.storage import writing


@contextmanager
def benchmark_lock(experiment: Experiment) -> Iterator[None]:
    """The lock lies in the benchmark's history, so it also holds between homes."""
    folder = history_folder(experiment)
    lock = FileLock(folder / ".lock")
    with writing(folder):
        try:
            lock.acquire(blocking=False)
        except Timeout:
            say(f"Waiting for another run of '{experiment.name}' to finish.")
            lock.acquire()
    try:
        yield
    finally:
        lock.release()
