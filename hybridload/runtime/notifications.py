"""Tell someone of a flag, a failure or a recovery, through Apprise.

Addresses hold secrets, so they come from the environment alone, and no message or file repeats them.
"""

import json
import logging
import os
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from hybridload.errors import HybridloadError
from hybridload.monitoring.flags import first_lines
from hybridload.runtime.benchmark_lock import slug
from hybridload.runtime.terminal import say
from hybridload.storage import atomic, home

VARIABLE = "HYBRIDLOAD_NOTIFY"
_BLOCK = "block:"
FLAG, FAILURE, RECOVERY = "warning", "failure", "success"  # Apprise's types


def notify(kind: str, title: str, body: str) -> bool:
    """Send to every address. Returns whether all took it; one that did not is reported, by its place."""
    delivered = True
    for place, address in enumerate(os.environ.get(VARIABLE, "").split(), 1):
        try:
            with _unlogged():
                problem = _send(address, kind, title, body)
        except Exception as error:  # its text may hold the address
            problem = f"it failed with {type(error).__name__}"
        if problem:
            say(f"Address {place} of {VARIABLE} was not notified: {problem}.")
            delivered = False
    return delivered


@contextmanager
def failure_told(flow: str, source: str) -> Iterator[None]:
    """Notify when the block fails in a new way, and when it next ends well."""
    name = source if source.startswith("models:/") else Path(source).stem
    marker = home() / "notices" / f"{flow}-{slug(source)}"
    told = marker.read_text(encoding="utf-8", errors="replace") if marker.is_file() else None
    try:
        yield
    except Exception as error:
        cause = str(error) if isinstance(error, HybridloadError) else f"{type(error).__name__}: {error}"
        gist = re.sub(r"\d+", "", cause)  # the same failure names another day each night
        if os.environ.get(VARIABLE) and gist != told and notify(FAILURE, f"{name}: the {flow} failed", cause):
            with suppress(HybridloadError), atomic(marker) as path:
                path.write_text(gist, encoding="utf-8")
        raise
    if told is not None and notify(RECOVERY, f"{name}: the {flow} runs again", "Its failure has ended."):
        with suppress(OSError):
            marker.unlink()


def tell_flags(name: str, chain: str, flags: Mapping[str, str], acknowledged: Collection[str]) -> None:
    """Notify of the flags, by id, that are new or have ended. What fails is tried again next time."""
    if not os.environ.get(VARIABLE):
        return
    marker, told = home() / "notices" / f"flags-{chain}.json", {}
    with suppress(OSError, ValueError):
        told = json.loads(marker.read_text(encoding="utf-8"))
    told = {key: message for key, message in told.items() if key not in acknowledged}
    new = {key: message for key, message in flags.items() if key not in told}
    ended = {key: message for key, message in told.items() if key not in flags}
    if new and notify(
        FLAG, f"{name}: flagged", "\n".join(first_lines([f"{m} [{k}]" for k, m in new.items()]))
    ):
        told |= new
    title = f"{name}: " + ("a flag has ended, but others stay" if flags else "recovered")
    if ended and notify(RECOVERY, title, "\n".join(first_lines([f"Ended: {m}" for m in ended.values()]))):
        told = {key: message for key, message in told.items() if key not in ended}
    with suppress(HybridloadError), atomic(marker) as path:
        path.write_text(json.dumps(told), encoding="utf-8")


def _send(address: str, kind: str, title: str, body: str) -> str:
    """What went wrong, or ""."""
    if address.startswith(_BLOCK):
        from prefect.blocks.core import Block

        block = Block.load(address.removeprefix(_BLOCK))
        with block.raise_on_failure():  # type: ignore[union-attr]
            block.notify(body, title)  # type: ignore[union-attr]
        return ""
    import apprise

    sender = apprise.Apprise()
    # Apprise knows the chat services' own https addresses. Any other is a plain webhook.
    if not (sender.add(address) or sender.add(re.sub("^http", "json", address))):
        return "it is not an address that Apprise knows"
    return "" if sender.notify(body, title, kind) else "it could not be reached, or refused the message"


@contextmanager
def _unlogged() -> Iterator[None]:
    """Apprise and the HTTP client log addresses."""
    loggers = [logging.getLogger(name) for name in ("apprise", "urllib3.connectionpool")]
    before = [logger.disabled for logger in loggers]
    for logger in loggers:
        logger.disabled = True
    try:
        yield
    finally:
        for logger, disabled in zip(loggers, before, strict=True):
            logger.disabled = disabled
