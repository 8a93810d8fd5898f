"""The wall time and peak memory of a command and all the processes that it starts."""

import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

import psutil

SAMPLE_SECONDS = 0.2


@dataclass
class Usage:
    seconds: float = 0.0
    cpu_seconds: float = 0.0  # of the command, and of the processes that it waited for
    resident: int = 0  # bytes, summed over the processes, so that a shared library counts in each
    output: str = ""

    @property
    def memory(self) -> str:
        return f"{self.resident / 1e9:.2f}"


MEMORY = "Peak memory, GB"


def measure(command: Sequence[object], env: Mapping[str, str] | None = None) -> Usage:
    """Run `command` to its end. A failure raises ChildProcessError with what it printed."""
    words = [str(word) for word in command]
    print("running", *words, file=sys.stderr, flush=True)
    usage, done = Usage(), threading.Event()
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as errors:
        began, before = time.perf_counter(), os.times()
        with subprocess.Popen(words, stdin=subprocess.DEVNULL, stdout=out, stderr=errors, env=env) as process:
            watcher = threading.Thread(
                target=_watch, args=(psutil.Process(process.pid), usage, done), daemon=True
            )
            watcher.start()
            code = process.wait()
            usage.seconds = time.perf_counter() - began
        after = os.times()
        usage.cpu_seconds = sum(after[2:4]) - sum(before[2:4])  # the children's user and system time
        done.set()
        watcher.join()
        out.seek(0)
        errors.seek(0)
        if code:
            raise ChildProcessError(f"{' '.join(words)} exited with {code}:\n{errors.read()[-2000:]}")
        usage.output = out.read()
    return usage


def _watch(root: psutil.Process, usage: Usage, done: threading.Event) -> None:
    while not done.wait(SAMPLE_SECONDS):
        with suppress(psutil.Error):
            tree = [root, *root.children(recursive=True)]
            usage.resident = max(usage.resident, sum(process.memory_info().rss for process in tree))
