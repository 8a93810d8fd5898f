"""Find, import and fingerprint the code that a user names."""

import hashlib
import importlib
import importlib.util
import pkgutil
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from importlib import metadata
from pathlib import Path
from typing import Any

import cloudpickle
from pydantic_core import to_json

from hybridload.config.custom import CustomModel
from hybridload.errors import InputError, suggestion
from hybridload.models.own import carried_code
from hybridload.source_imports import imported_modules

ENTRY_POINTS = "hybridload.models"


@cache
def entry_points() -> dict[str, str]:
    """The models that installed packages offer: `module:name` by their names."""
    return {point.name: f"{point.module}:{point.attr}" for point in metadata.entry_points(group=ENTRY_POINTS)}


def load(label: str, settings: CustomModel) -> Any:
    """The class, function or instance that the settings name."""
    if not isinstance(settings.code, str):
        return settings.code
    with carried_code.imports.lock:
        return _imported(label, settings)


def _imported(label: str, settings: CustomModel) -> Any:
    module_name, attribute = _locate(label, settings.code, settings)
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
    # Objects that were given in Python count by their content, as two of one name may differ.
    digest.update(
        to_json([settings.code, settings.params], fallback=lambda each: cloudpickle.dumps(each).hex())
    )
    with carried_code.imports.lock:
        sources, installed = _reach(label, settings)
    for path in [*sources.values(), *settings.watch]:
        try:
            digest.update(hashlib.sha256(path.read_bytes()).digest())
        except OSError as error:
            raise InputError(f"Model '{label}': cannot read {path}: {error.strerror}.") from error
    for pin in _pins(installed):
        digest.update(pin.encode())
    return digest.hexdigest()


def local_sources(label: str, settings: CustomModel) -> dict[str, Path]:
    """The model's source files that no package installs, by their importable paths."""
    return _reach(label, settings)[0]


def libraries(label: str, settings: CustomModel) -> list[str]:
    """The installed packages that the model's code imports, each as name==version."""
    with carried_code.imports.lock:
        return _pins(_reach(label, settings)[1])


def _pins(modules: set[str]) -> list[str]:
    names = {name for module in modules for name in _distributions().get(module, ())}
    return [f"{name}=={metadata.version(name)}" for name in sorted(names)]


def relocated(settings: CustomModel, folder: Path) -> CustomModel:
    """The settings for a machine that keeps the model's `local_sources` in `folder`."""

    def as_module(code: Any) -> Any:
        if not isinstance(code, str) or ".py:" not in code:
            return code
        file, _, name = code.rpartition(".py:")
        return f"{Path(file).name}:{name}"

    params = with_objects(settings.params, lambda entry: entry | {"use": as_module(entry["use"])})
    code = {"use": as_module(settings.use), "predict": as_module(settings.predict)}
    return settings.model_copy(update={**code, "params": params, "folder": folder})


def with_objects(value: Any, make: Callable[[dict[str, Any]], Any]) -> Any:
    """`value` with each `{use: module:name, params: ...}` in it replaced by what `make` gives for it."""
    if isinstance(value, list):
        return [with_objects(each, make) for each in value]
    if not isinstance(value, dict):
        return value
    inner = {key: with_objects(each, make) for key, each in value.items()}
    is_object = ":" in str(value.get("use")) and value.keys() <= {"use", "params"}
    return make(inner) if is_object else inner


def _folders(settings: CustomModel) -> list[Path]:
    return list(dict.fromkeys(folder.resolve() for folder in (settings.folder or Path(), Path())))


def _locate(label: str, code: str, settings: CustomModel) -> tuple[str, str]:
    """Make the model's module importable in this process, and return its name and the object's."""
    use = code if ":" in code else entry_points().get(code, code)
    module, _, attribute = use.rpartition(":" if ":" in use else ".")
    if not module or not attribute or use.endswith(".py"):
        raise InputError(
            f"Model '{label}': '{use}' is not module:name, file.py:name or an installed model's name."
        )
    carried_code.imports.switch_to(settings.folder)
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


def _module_of(code: Any) -> str:
    while isinstance(code, partial):
        code = code.func
    return code.__module__


def _reach(label: str, settings: CustomModel) -> tuple[dict[str, Path], set[str]]:
    """The user's own source files that the model can reach by imports, and the installed packages."""
    code = settings.code
    pending = [_locate(label, code, settings)[0] if isinstance(code, str) else _module_of(code)]
    with_objects(settings.params, lambda entry: pending.append(_locate(label, entry["use"], settings)[0]))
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
