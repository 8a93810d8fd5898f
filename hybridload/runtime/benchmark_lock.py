"""Runs of one benchmark take turns, however they were started, so that each sees the one before it."""

from collections.abc import Iterator
from contextlib import contextmanager

from filelock import FileLock, Timeout

from hybridload.runtime.terminal import say
from hybridload.storage import home, slug, writing


@contextmanager
def benchmark_lock(name: str) -> Iterator[None]:
    lock = FileLock(home() / "benchmarks" / f"{slug(name)}.lock")
    with writing(home()):
        try:
            lock.acquire(blocking=False)
        except Timeout:
            say(f"Waiting for another run of '{name}' to finish.")
            lock.acquire()
    try:
        yield
    finally:
        lock.release()
