"""What every format is read from."""

from dataclasses import dataclass


@dataclass(frozen=True)
class FileContent:
    """The bytes of one file, and its name for messages."""

    name: str
    data: bytes
