"""A digest of the library code behind a model: its module and all that it imports, none of which is run."""

import hashlib
import sys
from functools import cache
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path

from hybridload.models.registry import ModelSpec
from hybridload.source_imports import imported_modules

PACKAGE = Path(__file__).parents[1]
# The first two lead to every model, of which one is run. The others make data, which counts by its values.
_NOT_FOLLOWED = {"hybridload", "hybridload.models.registry", "hybridload.files", "hybridload.data.simulator"}


def model_module(spec: ModelSpec) -> str:
    return spec.code.partition(":")[0]


def code_digest(spec: ModelSpec) -> str:
    """Our source files count by their content, and other libraries by their version."""
    waiting = ["hybridload.backtest.blocks", model_module(spec)]
    if spec.own:  # a user's model may build on any of ours
        waiting += [
            ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)
            for path in (PACKAGE / "models").rglob("*.py")
        ]
    seen = set(_NOT_FOLLOWED)
    parts = set()
    while waiting:
        name = waiting.pop()
        top, *inside = name.split(".")
        if name in seen or top in sys.stdlib_module_names:
            continue
        seen.add(name)
        if top != "hybridload":
            parts.add(f"{top} {_version(top)}")
            continue
        place = PACKAGE.joinpath(*inside)
        for path, package in [
            (place.with_suffix(".py"), name.rpartition(".")[0]),
            (place / "__init__.py", name),
        ]:
            if path.is_file():
                source = path.read_bytes()
                table = path.with_suffix(".json")  # of constants that the module reads
                content = source + (table.read_bytes() if table.is_file() else b"")
                parts.add(f"{name} {hashlib.sha256(content).hexdigest()}")
                waiting += imported_modules(source, package)
    return hashlib.sha256("\n".join(sorted(parts)).encode()).hexdigest()


@cache
def _version(top: str) -> str:
    try:
        return metadata.version(top)
    except metadata.PackageNotFoundError:
        # Installed under another name, as sklearn is. The lookup by module takes a second, and its
        # `__init__` states the version anyway.
        spec = find_spec(top)
        return hashlib.sha256(Path(spec.origin).read_bytes()).hexdigest() if spec and spec.origin else ""
