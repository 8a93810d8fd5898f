"""Read an experiment from a preset or a YAML file, and apply overrides."""

import copy
from collections.abc import Mapping
from functools import cache
from glob import glob
from pathlib import Path
from typing import Any

import yaml
from pydantic import ValidationError

from hybridload.config.addresses import from_folder, is_address, masked, takes_query
from hybridload.config.custom import resolve_custom_paths
from hybridload.config.date_text import with_iso_dates
from hybridload.config.experiment import Experiment
from hybridload.errors import InputError, suggestion

_PACKAGE = Path(__file__).parents[1]
# A wheel carries conf/ inside the package; a checkout has it beside the package.
PRESETS = _PACKAGE / "presets" if (_PACKAGE / "presets").is_dir() else _PACKAGE.parent / "conf"
_DATA_SUFFIXES = (".parquet", ".pq", ".csv", ".tsv", ".xls", ".xlsx", ".xlsm", ".ods", ".zip", ".gz")


class _Loader(yaml.SafeLoader):
    """Leaves scalars to pydantic where YAML 1.1 misreads them: 10:00 is not 600, NO is Norway."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if str(key.value) in seen:
                raise yaml.MarkedYAMLError(problem=f"'{key.value}' is set twice", problem_mark=key.start_mark)
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)


class _Padded(int):
    """A number with leading zeros, which it keeps where it is a name, as of the substation 0042."""

    text: str

    def __str__(self) -> str:
        return self.text


def _integer(text: str) -> int | str:
    if not (text.isdigit() and text.startswith("0") and text != "0"):
        return int(text) if text.lstrip("+-").isdigit() else text
    number = _Padded(text)
    number.text = text
    return number


_Loader.add_constructor("tag:yaml.org,2002:timestamp", lambda _, node: node.value)
_Loader.add_constructor(
    "tag:yaml.org,2002:bool",
    lambda _, node: {"true": True, "false": False}.get(node.value.lower(), node.value),
)
_Loader.add_constructor("tag:yaml.org,2002:int", lambda _, node: _integer(node.value))


def load_experiment(source: str | Path = "demo", overrides: Mapping[str, Any] | None = None) -> Experiment:
    """Read a preset or a YAML file. `overrides` maps dotted keys, such as `hybrid.dimension`, to values."""
    path = _locate(str(source), Path())
    settings = _read(path, ())
    where = f"preset {source}" if path.parent == PRESETS else str(source)
    _validate(settings, where)
    return _validate(_overridden(settings, overrides or {}), f"{where} with its overrides")


@cache
def presets() -> tuple[Experiment, ...]:
    return tuple(load_experiment(path) for path in sorted(PRESETS.glob("*.yaml")))


def revise(experiment: Experiment, overrides: Mapping[str, Any], where: str = "settings") -> Experiment:
    """A validated copy of `experiment` with dotted keys changed."""
    return _validate(_overridden(experiment.model_dump(), overrides), where)


def parse_assignment(text: str) -> tuple[str, Any]:
    """Split `key=value`, reading the value as YAML."""
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f"--set {masked(text)}: write key=value, such as --set horizon=2.")
    if value.startswith(("*", "@")):  # no YAML value starts so, but a cron may
        return key.strip(), value
    return key.strip(), _parse(value.encode(), f"--set {masked(text)}")


def _locate(source: str, folder: Path) -> Path:
    presets = {path.stem: path for path in sorted(PRESETS.glob("*.yaml"))}
    if source in presets:
        return presets[source]
    path = folder / Path(source).expanduser()
    is_data = is_address(source) or path.suffix.lower() in _DATA_SUFFIXES
    if is_data or (path.is_dir() and source.lower() not in presets):
        raise InputError(
            f"{masked(source)} looks like data, but a preset or an experiment file is expected here. Give "
            f"data with --data, as in: best --data {masked(source)}"
        )
    if path.is_file():
        return path
    if source.lower() in presets:
        return presets[source.lower()]
    if path.suffix or len(Path(source).parts) > 1:
        raise InputError(f"{path}: no such experiment file.")
    raise InputError(f"Unknown preset '{source}'. {suggestion(source, presets)}")


def _read(path: Path, including: tuple[Path, ...]) -> dict[str, Any]:
    """A file's settings over those that it `extends`, its paths taken relative to the file."""
    if path.resolve() in including:
        raise InputError(f"{path}: 'extends' leads back to this file.")
    try:
        settings = _parse(path.read_bytes(), str(path))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}.") from error
    if not isinstance(settings, dict):
        raise InputError(f"{path}: expected lines of 'key: value'.")
    for key in settings.keys() & {"data", "weather_archive", "deliver"}:
        settings[key] = from_folder(settings[key], path.parent)
    calendar = settings.get("calendar")
    if isinstance(calendar, dict) and isinstance(calendar.get("special_days"), str):
        calendar["special_days"] = from_folder(calendar["special_days"], path.parent)
    schedule = settings.get("schedule")
    if isinstance(schedule, dict) and "forecast_weather" in schedule:
        schedule["forecast_weather"] = _weather_from_folder(schedule["forecast_weather"], path.parent)
    resolve_custom_paths(settings.get("custom"), path.parent)
    parent = settings.pop("extends", None)
    inherited = _read(_locate(str(parent), path.parent), (*including, path.resolve())) if parent else {}
    return _merged(inherited, {"name": path.stem, **settings})


def _weather_from_folder(source: Any, folder: Path) -> Any:
    """As `from_folder`. Earlier releases read it from the working directory, so a file only there counts."""
    if isinstance(source, list):
        return [_weather_from_folder(each, folder) for each in source]
    beside = from_folder(source, folder)
    if isinstance(beside, Path) and glob(source) and not glob(str(beside)):  # noqa: PTH207  (any path)
        return source
    return beside


def _parse(text: bytes, where: str) -> Any:
    try:
        return yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        is_alias = "alias" in f"{error.context}{error.problem}"
        advice = " Put a value that starts with * in quotes." if is_alias else ""
        if "but got '{'" in str(error.problem):
            advice = " Inside [...] or {...}, put an address that has ${NAME} or {day} in quotes."
        # YAML's own error quotes the line, which may hold a password.
        raise InputError(f"{where}{line}: not valid YAML: {error.problem}.{advice}") from None
    except yaml.YAMLError as error:
        raise InputError(f"{where}: not a UTF-8 or UTF-16 text file; save it as UTF-8.") from error


def _merged(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in changes.items():
        both = isinstance(value, dict) and isinstance(base.get(key), dict)
        merged[key] = _merged(base[key], value) if both else value
    return merged


def _overridden(settings: dict[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    archive = settings.get("weather_archive")  # may be a large table, which is shared rather than copied
    settings = copy.deepcopy(settings, {id(archive): archive})
    # Asking for another kind of test window replaces the one that the file has.
    if "last_days" in overrides or "years" in overrides:
        settings.update(start=None, end=None, years=())
    # A query belongs to its database, and does not go with a file that takes the database's place.
    if "data" in overrides and not takes_query(overrides["data"]):
        settings.update(data=None, query=None)
    for dotted, value in overrides.items():
        # The keys of `grid` are themselves dotted.
        *parents, key = dotted.split(".", 1 if dotted.startswith("grid.") else -1)
        change = {key: value}
        for parent in reversed(parents):
            change = {parent: change}
        settings = _merged(settings, change)
    return settings


def _validate(settings: dict[str, Any], where: str) -> Experiment:
    try:
        return Experiment.model_validate(with_iso_dates(settings, where))
    except ValidationError as error:
        first = error.errors()[0]
        # Pydantic puts the members of a union in the location; they are not keys.
        place = ".".join(str(p) for p in first["loc"] if not any(mark in str(p) for mark in "[-"))
        problem = first["msg"].removeprefix("Value error, ").rstrip(".")
        if first["type"] != "value_error":
            problem += f", not {masked(repr(first['input']))}"
        ending = "" if problem.endswith("?") else "."
        raise InputError(f"{where}: {place + ': ' if place else ''}{problem}{ending}") from error
