"""The errors that users see: one message, no traceback, and an exit code."""

import difflib
from collections.abc import Iterable


class HybridloadError(Exception):
    """A model or a service failed."""

    exit_code = 1


class InputError(HybridloadError, ValueError):
    """A file, a setting or an argument is wrong. The message names the place and the cause."""

    exit_code = 2


def suggestion(name: str, valid: Iterable[str]) -> str:
    """Say which valid name was probably meant, or list them all."""
    by_folded = {choice.casefold(): choice for choice in valid}
    close = difflib.get_close_matches(name.casefold(), by_folded, n=1)
    if close:
        return f"Did you mean '{by_folded[close[0]]}'?"
    return f"Choose from: {', '.join(by_folded.values())}."
