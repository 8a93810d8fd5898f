"""Child processes that never outlive their parent."""

import os
import signal
import subprocess
import sys
import threading
import time
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import IO, BinaryIO


def start_child(
    module: str, env: Mapping[str, str], stderr: IO[bytes] | None = None
) -> subprocess.Popen[bytes]:
    """Run `module` with this process's import path, joined to it by a pipe each way."""
    return subprocess.Popen(
        # -P: a file in the working directory must not shadow a library.
        [sys.executable, "-P", "-m", module],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=stderr,
        env={"PYTHONWARNINGS": "ignore", **os.environ, **env, "PYTHONPATH": os.pathsep.join(sys.path)},
        # Ctrl-C goes to the parent alone, which stops its children in order.
        start_new_session=True,
    )


class Fork:
    """A copy of this process that runs `main`. It starts with every import made, unlike a new child."""

    def __init__(self, main: Callable[[], object]) -> None:
        (their_in, our_out), (our_in, their_out) = os.pipe(), os.pipe()
        for stream in filter(None, (sys.stdout, sys.stderr)):
            stream.flush()
        with warnings.catch_warnings(action="ignore"):  # of threads, which `can_fork` has looked at
            self.pid = os.fork()
        if not self.pid:
            try:
                os.setsid()
                os.dup2(their_in, 0)
                os.dup2(their_out, 1)
                # It must not keep the parent's locks, or its other children's pipes, open.
                os.closerange(3, 1 + max(map(int, os.listdir("/proc/self/fd"))))  # noqa: PTH208
                warnings.simplefilter("ignore")
                main()
            finally:
                os._exit(1)
        os.close(their_in)
        os.close(their_out)
        self.stdin, self.stdout = os.fdopen(our_out, "wb"), os.fdopen(our_in, "rb")
        self.returncode: int | None = None

    def kill(self) -> None:
        if self.returncode is None:
            os.kill(self.pid, signal.SIGKILL)

    def wait(self) -> None:
        if self.returncode is None:
            self.returncode = os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])


def can_fork() -> bool:
    """On Linux, while no other thread could hold a lock. pyarrow's allocator prepares its own for a fork."""
    for _ in range(5):
        with suppress(OSError):  # there is no /proc, or a thread has just ended
            names = [(task / "comm").read_text() for task in Path("/proc/self/task").iterdir()]
            if sum(not name.startswith("jemalloc") for name in names) == 1:
                return True
        time.sleep(0.004)  # a spinner's thread takes a moment to end
    return False


def stop_child(child: subprocess.Popen[bytes] | Fork) -> None:
    child.kill()
    child.wait()
    for pipe in (child.stdin, child.stdout):
        try:
            if pipe:
                pipe.close()
        except OSError:
            continue


def attach_to_parent(listen: Callable[[BinaryIO], object]) -> BinaryIO:
    """In a child: `listen` to the parent in a thread, and exit once its pipe closes, as it does on any death.

    Returns the pipe to the parent. What the child prints goes to standard error.
    """
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)

    def watch() -> None:
        try:
            listen(incoming)
        finally:
            os._exit(0)

    threading.Thread(target=watch, daemon=True).start()
    return outgoing
