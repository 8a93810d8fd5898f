"""A scratch file of byte strings, which no crash can leave behind."""

import tempfile
import weakref
from pathlib import Path

from hybridload.storage import writing

Place = tuple[int, int]  # offset and size


class ScratchFile:
    def __init__(self) -> None:
        with writing(Path(tempfile.gettempdir())):
            self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def put(self, content: bytes | memoryview) -> Place:
        with writing(Path(tempfile.gettempdir())):
            offset, rest = self._file.seek(0, 2), memoryview(content)
            while rest:
                rest = rest[self._file.write(rest) :]
        return offset, len(content)

    def get(self, place: Place) -> bytes:
        self._file.seek(place[0])
        return self._file.read(place[1])
