"""Output that no terminal and no closed pipe can turn into a failure, and signs of progress."""

import io
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any


class _Outlet(io.FileIO):
    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except BrokenPipeError:  # the reader, such as `head`, has seen enough
            return len(data)


def make_tolerant() -> None:
    """For a command: escape what the terminal cannot encode, and work on once nobody reads."""
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None or stream is not getattr(sys, f"__{name}__"):
            continue
        stream.reconfigure(errors="backslashreplace")
        if not stream.isatty():
            outlet = io.BufferedWriter(_Outlet(stream.fileno(), "w", closefd=False))
            setattr(sys, name, io.TextIOWrapper(outlet, stream.encoding, stream.errors, line_buffering=True))


def say(*lines: str) -> None:
    """Print as tolerantly from a flow, whose process is not ours to change."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    with suppress(BrokenPipeError):
        print("\n".join(lines).encode(encoding, "backslashreplace").decode(encoding), flush=True)


@contextmanager
def doing(activity: str) -> Iterator[None]:
    """Show `activity` beside a spinner, on a terminal only."""
    if not (activity and sys.stderr and sys.stderr.isatty()):
        yield
        return
    from rich.console import Console
    from rich.live import Live
    from rich.spinner import Spinner

    live = Live(
        Spinner("line", activity), console=Console(stderr=True), transient=True, redirect_stdout=False
    )
    with live:
        live.refresh()
        yield
