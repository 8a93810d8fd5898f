"""Run a command's flow even while Prefect is down: an embedded server stands in, and someone is told."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from hybridload.errors import HybridloadError
from hybridload.runtime.notifications import PrefectDownNotifier
from hybridload.runtime.orchestrator import Orchestrator, PrefectDown, embedded_folder
from hybridload.runtime.terminal import doing, say


@contextmanager
def connected_or_standing_in(orchestrator: Orchestrator, notifier: PrefectDownNotifier) -> Iterator[None]:
    """`orchestrator.connected`, but the block runs during an outage too. `PrefectDown` is raised after it."""
    outage = None
    try:
        with ExitStack() as stack:
            with doing("Starting Prefect"):
                try:
                    stack.enter_context(orchestrator.connected())
                except PrefectDown as error:
                    outage = error
            if outage:
                say(f"{outage}\nThis run goes on with a server of its own.")
                notifier.failed(outage)
                stack.enter_context(standing_in(try_home=not orchestrator.embedded))
            yield
        if outage:
            raise PrefectDown(f"{outage}\nThe run did its work without that server.")
    except PrefectDown as error:
        if not outage:  # it was lost on the way
            notifier.failed(error)
        error.is_told = True
        raise
    notifier.ended_well()


@contextmanager
def standing_in(try_home: bool) -> Iterator[None]:
    """Connect to the home's embedded server, or else to one with a database that is thrown away."""
    with ExitStack() as stack:

        def connect(folder: Path) -> None:
            orchestrator = stack.enter_context(Orchestrator(folder=folder))
            stack.enter_context(orchestrator.connected())

        is_connected = False
        if try_home:
            with suppress(HybridloadError):
                connect(embedded_folder())
                is_connected = True
        if not is_connected:
            connect(Path(stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))))
        yield
