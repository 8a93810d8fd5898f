"""Send one message to one of the user's addresses: a webhook, a service that Apprise knows, or a block.

Addresses hold secrets, so they come from the environment alone, and no message or file repeats them.
"""

import logging
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Literal

from hybridload.config.addresses import masked
from hybridload.runtime.addresses import redact

VARIABLE = "HYBRIDLOAD_NOTIFY"
TIMEOUT_SECONDS = 10  # of a webhook, so that one that hangs does not hold up the others for long
_BLOCK = "block:"
_SERVERS = ("MLFLOW_TRACKING_URI", "PREFECT_API_URL")
_CREDENTIALS = (
    "MLFLOW_TRACKING_PASSWORD",
    "MLFLOW_TRACKING_TOKEN",
    "PREFECT_API_KEY",
    "PREFECT_API_AUTH_STRING",
)
_UNREACHED = "it could not be reached"


@dataclass(frozen=True)
class Message:
    kind: Literal["warning", "failure", "success", "info"]  # as Apprise names them
    title: str
    body: str  # plain text


def addresses() -> list[str]:
    return os.environ.get(VARIABLE, "").split()


def send(address: str, message: Message) -> str | None:
    """Returns why the address did not take the message, or None if it did."""
    try:
        with _unlogged():
            if address.startswith(_BLOCK):
                _send_through_block(address.removeprefix(_BLOCK), message)
                return None
            return _send_to_url(address, message)
    except Exception as error:  # its text may hold the address
        return f"it failed with {type(error).__name__}"


def without_secrets(text: str) -> str:
    """`text`, such as a library's error, without our credentials, nor those of any URL in it."""
    for address in addresses():
        text = text.replace(address, f"an address of {VARIABLE}")
    for name in _SERVERS:
        text = redact(text, os.environ.get(name, ""))
    for name in _CREDENTIALS:
        if os.environ.get(name):
            text = text.replace(os.environ[name], "***")
    return re.sub(r"\w+://\S+", lambda url: masked(url[0]), text)


def _send_through_block(name: str, message: Message) -> None:
    from prefect.blocks.core import Block

    block = Block.load(name)
    with block.raise_on_failure():  # type: ignore[union-attr]
        block.notify(message.body, message.title)  # type: ignore[union-attr]


def _send_to_url(address: str, message: Message) -> str | None:
    import apprise

    sender = apprise.Apprise()
    # Apprise knows the chat services' own https addresses. Any other is a plain webhook.
    if sender.add(address):
        # Unless it is told that this is text, it passes a series' name into mail as HTML.
        taken = sender.notify(message.body, message.title, message.kind, apprise.NotifyFormat.TEXT)
        return None if taken else f"{_UNREACHED}, or refused the message"
    if address.lower().startswith(("http://", "https://")):
        return _post(address, message)
    return "it is not an address that Apprise knows"


def _post(url: str, message: Message) -> str | None:
    """Post what Apprise's json:// does. That would take the URL's query for its own options."""
    import requests

    content = {
        "version": "1.0",
        "title": message.title,
        "message": message.body,
        "attachments": [],
        "type": message.kind,
    }
    try:
        reply = requests.post(url, json=content, timeout=TIMEOUT_SECONDS)
    except requests.exceptions.SSLError:
        return "its certificate is not trusted"
    except (requests.ConnectionError, requests.Timeout):
        return _UNREACHED
    if reply.request.method != "POST":
        return "it redirects to a page, which drops the message"
    return None if 200 <= reply.status_code < 300 else f"it answered {reply.status_code}"


@contextmanager
def _unlogged() -> Iterator[None]:
    """Apprise and the HTTP client log addresses."""
    names = ("apprise", "urllib3.connectionpool", "urllib3.connection", "urllib3.poolmanager")
    loggers = [logging.getLogger(name) for name in names]
    before = [logger.disabled for logger in loggers]
    for logger in loggers:
        logger.disabled = True
    try:
        yield
    finally:
        for logger, disabled in zip(loggers, before, strict=True):
            logger.disabled = disabled
