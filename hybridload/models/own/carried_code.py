"""The copy of a user's code that a registered version carries, and how it takes the original's place.

Python has one module of each name, and the original or another version may be imported in the same process.
So one copy at a time is in force, and the modules that it displaces are put back afterwards.
"""

import importlib
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType

from pydantic import BaseModel

FOLDER = "own_code"  # in the registered model's folder
CONTENTS = "hybridload-contents.json"  # in that folder, which it marks as a carried copy


class CarriedModules(BaseModel):
    modules: list[str]  # the top-level names
    models: dict[str, list[str]]  # by label, the copies of the files that the model watches
    notes: list[str]  # on what the version still reads from outside


def contents_of(folder: Path | None) -> CarriedModules | None:
    """None unless `folder` is a carried copy."""
    if folder is None or not (folder / CONTENTS).is_file():
        return None
    return CarriedModules.model_validate_json((folder / CONTENTS).read_bytes())


class _Imports:
    """Which copy this process imports from. Hold `lock` from `switch_to` until the import is done."""

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self._folder: Path | None = None
        self._names: list[str] = []
        self._displaced: dict[str, ModuleType] = {}
        self._imported: dict[str, dict[str, ModuleType]] = {}  # by folder, the modules of each copy

    def switch_to(self, folder: Path | None) -> None:
        """Put `folder` in force if it is a carried copy, and else none."""
        contents = contents_of(folder)
        folder = folder.resolve() if folder and contents else None
        with self.lock:
            if folder != self._folder:
                self._swap_modules(folder, contents.modules if contents else [])
            if self._imported:
                others = [entry for entry in sys.path if entry not in self._imported]
                sys.path[:] = [str(folder), *others] if folder else others

    @contextmanager
    def kept(self) -> Iterator[None]:
        """After the block, the process has the modules that it had before."""
        before = self._folder
        try:
            yield
        finally:
            self.switch_to(before)

    def _swap_modules(self, folder: Path | None, names: list[str]) -> None:
        if self._folder:
            self._imported[str(self._folder)] = take_modules(self._names)
            sys.modules.update(self._displaced)
        self._folder = folder
        self._names = names
        self._displaced = take_modules(names)
        if folder:
            sys.modules.update(self._imported.setdefault(str(folder), {}))
        importlib.invalidate_caches()


imports = _Imports()


def top_module(source: str) -> str:
    """The top-level module that a source file belongs to, from its importable path."""
    return Path(source).parts[0].partition(".")[0]


def take_modules(tops: list[str]) -> dict[str, ModuleType]:
    """Remove these top-level modules and their submodules from those imported, and return them."""
    return {name: sys.modules.pop(name) for name in list(sys.modules) if name.partition(".")[0] in tops}
