"""Try a service again while its failure may pass, and turn what remains into one message without secrets."""

import logging
import os
import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TypeVar

from tenacity import RetryCallState, Retrying, retry_if_exception_type, stop_after_attempt

from hybridload.connectors.expansion import ExpandedAddress
from hybridload.errors import HybridloadError, InputError

T = TypeVar("T")

PATIENCE = "HYBRIDLOAD_RETRY_SECONDS"
DEFAULT_PATIENCE_SECONDS = 30  # the sum of the waits; enough for a database to restart
TRIES = 5
CONNECT_SECONDS = 15
SILENCE_SECONDS = 120  # after which a server that has stopped sending counts as down
LONGEST_CAUSE = 400  # characters
# Below the level of warnings, these libraries log addresses and signed requests.
_LOGGERS = ("httpx", "httpcore", "fsspec", "s3fs", "botocore", "aiobotocore", "urllib3", "psycopg")


class Refused(Exception):
    """A failure that trying again will not mend, such as a wrong password."""


class Unavailable(Exception):
    """A failure that may pass. `wait_seconds` is how long the service asks to be left alone."""

    def __init__(self, cause: str, wait_seconds: float = 0) -> None:
        super().__init__(cause)
        self.wait_seconds = wait_seconds


def with_retries(action: Callable[[], T], verb: str, place: ExpandedAddress) -> T:
    """What `action` returns. Its failure reads "Cannot `verb` `place`: ...", and has no cause attached."""
    patience = _patience()

    def wait(state: RetryCallState) -> float:
        doubling = patience * 2 ** (state.attempt_number - 1) / (2 ** (TRIES - 1) - 1)
        asked = getattr(state.outcome and state.outcome.exception(), "wait_seconds", 0)
        return max(doubling, min(asked, 2 * patience))

    retrying = Retrying(
        stop=stop_after_attempt(TRIES), wait=wait, retry=retry_if_exception_type(Unavailable), reraise=True
    )
    try:
        with _addresses_unlogged():
            return retrying(action)
    except HybridloadError:
        raise
    except Exception as error:
        cause = place.redact(str(error))[:LONGEST_CAUSE] or type(error).__name__
        if isinstance(error, Unavailable):
            cause += f" (tried {TRIES} times)"
        kind = InputError if isinstance(error, Refused) else HybridloadError
    # Raised out here, so that the driver's error, which may quote a secret, is not even its context.
    raise kind(f"Cannot {verb} {place.shown}: {cause}.")


def missing_driver(package: str, extra: str = "") -> Refused:
    """The failure of an address whose driver is not installed."""
    also = f" (it is hybridload's extra '{extra}')" if extra else ""
    return Refused(f'its driver is not installed. Run: pip install "{package}"{also}')


def _patience() -> float:
    text = os.environ.get(PATIENCE) or str(DEFAULT_PATIENCE_SECONDS)
    if not re.fullmatch(r"\d+(\.\d+)?", text):
        raise InputError(f"{PATIENCE} must be a number of seconds, not '{text}'.")
    return float(text)


@contextmanager
def _addresses_unlogged() -> Iterator[None]:
    with ExitStack() as stack:
        for logger in map(logging.getLogger, _LOGGERS):
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(max(logger.level, logging.WARNING))
        yield
