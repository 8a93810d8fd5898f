"""Find, import and fingerprint the code that a user names."""

import hashlib
import importlib
import importlib.util
import pkgutil
import sys
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from hybridload.config.custom import CustomModel
from hybridload.errors import InputError, suggestion
from hybridload.source_imports import imported_modules

ENTRY_POINTS = "hybridload.models"


@cache
def entry_points() -> dict[str, str]:
    """The models that installed packages offer: `module:name` by their names."""
    return {point.name: f"{point.module}:{point.attr}" for point in metadata.entry_points(group=ENTRY_POINTS)}


def load(label: str, settings: CustomModel) -> Any:
    """The class, factory or instance that `settings.use` names."""
    if not isinstance(settings.use, str):
        return settings.use
    module_name, attribute = _locate(label, settings)
    try:
        module = importlib.import_module(module_name)
    except (Exception, SystemExit) as error:
        problem = f"{type(error).__name__}: {error}"
        if isinstance(error, ModuleNotFoundError) and f"{module_name}.".startswith(f"{error.name}."):
            problem = f"no such module is installed, or lies in {' or '.join(map(str, _folders(settings)))}"
        raise InputError(f"Model '{label}': cannot import {module_name}: {problem}.") from error
    try:
        return pkgutil.resolve_name(f"{module_name}:{attribute}")
    except (AttributeError, ValueError) as error:
        hint = suggestion(attribute, [name for name in dir(module) if not name.startswith("_")])
        raise InputError(f"Model '{label}': {module_name} has no '{attribute}'. {hint}") from error


def fingerprint(label: str, settings: CustomModel) -> str:
    """A digest of the model's settings, its source, what that imports, and the files that it watches."""
    digest = hashlib.sha256(settings.model_dump_json(exclude={"folder", "watch", "knows"}).encode())
    sources, installed = _reach(label, settings)
    for path in [*sources.values(), *settings.watch]:
        try:
            digest.update(hashlib.sha256(path.read_bytes()).digest())
        except OSError as error:
            raise InputError(f"Model '{label}': cannot read {path}: {error.strerror}.") from error
    for name in sorted({dist for module in installed for dist in _distributions().get(module, ())}):
        digest.update(f"{name}=={metadata.version(name)}".encode())
    return digest.hexdigest()


def local_sources(label: str, settings: CustomModel) -> dict[str, Path]:
    """The model's source files that no package installs, by their importable paths."""
    return _reach(label, settings)[0]


def _folders(settings: CustomModel) -> list[Path]:
    return list(dict.fromkeys(folder.resolve() for folder in (settings.folder or Path(), Path())))


def _locate(label: str, settings: CustomModel) -> tuple[str, str]:
    """Make the model's module importable in this process, and return its name and the object's."""
    use = settings.use if ":" in settings.use else entry_points().get(settings.use, settings.use)
    module, _, attribute = use.rpartition(":" if ":" in use else ".")
    if not module or not attribute or use.endswith(".py"):
        raise InputError(
            f"Model '{label}': '{use}' is not module:name, file.py:name or an installed model's name."
        )
    folders = _folders(settings)
    if module.endswith(".py"):
        folders = [(folder / Path(module).expanduser()).parent.resolve() for folder in folders]
        module = Path(module).stem
    # At the end of the path, so that a stray file cannot replace a library.
    if added := [str(folder) for folder in folders if str(folder) not in sys.path]:
        sys.path.extend(added)
        importlib.invalidate_caches()
    top = module.split(".")[0]
    meant = next((path for folder in folders if (path := folder / f"{top}.py").is_file()), None)
    found = _places(top)
    if meant and found and found[0].resolve() != meant.resolve():
        raise InputError(f"Model '{label}': {meant} has the same module name as {found[0]}. Rename it.")
    return module, attribute


def _places(top: str) -> list[Path]:
    """A top-level module's file, or a package's folders, without importing it."""
    try:
        spec = importlib.util.find_spec(top)
    except (ImportError, ValueError):
        return []
    if spec is None:
        return []
    places = spec.submodule_search_locations or [spec.origin or ""]
    return [Path(place) for place in places if place]


def _reach(label: str, settings: CustomModel) -> tuple[dict[str, Path], set[str]]:
    """The user's own source files that the model can reach by imports, and the installed packages."""
    pending = [_locate(label, settings)[0] if isinstance(settings.use, str) else settings.use.__module__]
    sources: dict[str, Path] = {}
    installed = set()
    seen = {"hybridload", *sys.stdlib_module_names}
    while pending:
        top = pending.pop().split(".")[0]
        if top in seen:
            continue
        seen.add(top)
        for place in _places(top):
            if {"site-packages", "dist-packages"} & set(place.parts):
                installed.add(top)
                continue
            for path in place.rglob("*.py") if place.is_dir() else [place]:
                sources[path.relative_to(place.parent).as_posix()] = path
                # If the model needs a faulty file, importing it reports the fault.
                with suppress(OSError):
                    pending.extend(imported_modules(path.read_bytes()))
    return dict(sorted(sources.items())), installed


_distributions = cache(metadata.packages_distributions)
