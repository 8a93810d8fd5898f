"""Child processes that never outlive their parent."""

import os
import subprocess
import sys
import threading
from collections.abc import Callable, Mapping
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


def stop_child(child: subprocess.Popen[bytes]) -> None:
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
