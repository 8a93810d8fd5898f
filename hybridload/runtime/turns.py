"""Runs of one benchmark take turns, however they were started, so that each sees the one before it."""

import hashlib
import re
from collections.abc import Iterator
from contextlib import contextmanager

from filelock import FileLock, Timeout

from hybridload.runtime.terminal import say
from hybridload.storage import home, writing


def slug(name: str) -> str:
    """`name` as Prefect's keys and file names can hold it. Different names stay different."""
    plain = re.sub(r"[^a-z0-9]+", "-", name.lower()).strip("-")[:60]
    return plain if plain == name else f"{plain}-{hashlib.sha256(name.encode()).hexdigest()[:6]}".lstrip("-")


@contextmanager
def turn(name: str) -> Iterator[None]:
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
