"""`hybridload notify`."""

import argparse

from hybridload.errors import InputError
from hybridload.runtime.notification_sending import VARIABLE, Message, addresses, send


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "text", nargs="?", default="Flags and failures will be sent here.", help="what the message says"
    )
    parser.epilog = f"The addresses are those in {VARIABLE}. Exits with 1 if any did not take the message."


def run(args: argparse.Namespace) -> int:
    if not addresses():
        raise InputError(f"{VARIABLE} is not set. Put one or more addresses in it, separated by spaces.")
    message = Message("info", "hybridload: a test message", args.text)
    exit_code = 0
    for place, address in enumerate(addresses(), 1):
        cause = send(address, message)
        if cause:
            print(f"Address {place} of {VARIABLE} was not notified: {cause}.")
            exit_code = 1
        else:
            print(f"Address {place} of {VARIABLE} took the message.")
    return exit_code
