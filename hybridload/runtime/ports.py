"""The loopback ports of the servers that users open in a browser."""

import argparse
import socket

from hybridload.errors import InputError


def port_number(text: str) -> int:
    if not text.isdecimal() or int(text) > 65535:
        raise argparse.ArgumentTypeError(f"expected a port from 0 to 65535, not '{text}'")
    return int(text)


def listen(port: int | None, usual: int) -> socket.socket:
    """Listen on `port`; if none is asked for, on the usual one, or on any when that is taken."""
    try:
        return socket.create_server(("127.0.0.1", usual if port is None else port))
    except OSError as error:
        if port is None:
            return listen(0, usual)
        cause = str(error.strerror).partition(" (")[0].lower()
        raise InputError(f"Cannot listen on port {port}: {cause}. Choose another --port.") from error
