"""An experiment as a finished run stored it, usable from any directory."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from hybridload.config.addresses import Address, from_folder
from hybridload.config.experiment import Experiment
from hybridload.config.loading import PRESETS, revise
from hybridload.errors import InputError


def is_preset(source: str) -> bool:
    return source in {path.stem for path in PRESETS.glob("*.yaml")}


def stored_experiment(
    config: Any, overrides: Mapping[str, Any], where: str, folder: Path | None = None
) -> Experiment:
    """`config` is that of run.json. Relative paths are sought from the run's `folder` upwards, then here."""
    if not isinstance(config, dict):
        raise InputError(f"{where} is damaged: it has no config.")
    experiment = revise(Experiment.model_validate({}), config, where)
    above = [folder.resolve(), *folder.resolve().parents] if folder else []
    experiment = revise(
        with_absolute_paths(experiment, [*above, Path.cwd()]), overrides, f"{where} with its overrides"
    )
    if isinstance(experiment.data, Path) and "data" not in overrides and not experiment.data.exists():
        raise InputError(f"{where}: its data, {experiment.data}, is not there now. Pass --data PATH.")
    return experiment


def with_absolute_paths(experiment: Experiment, roots: Sequence[Path]) -> Experiment:
    """With each relative path made absolute, under the first of `roots` that has it."""
    changes: dict[str, Any] = {}
    for keys, path in _paths(experiment):
        # Every root has a model's folder ".", so only the working directory can be meant.
        places = [root / path for root in (roots if path.name else roots[-1:])]
        if not path.is_absolute() and (found := next((each for each in places if each.exists()), None)):
            section = changes
            for key in keys[:-1]:
                section = section.setdefault(key, {})
            section[keys[-1]] = found
    for key in ("data", "weather_archive"):
        if isinstance(address := getattr(experiment, key), Address):  # which may name an SQLite file
            changes[key] = from_folder(address, roots[-1])
    if weather := experiment.schedule.forecast_weather:
        changes["schedule.forecast_weather"] = [_under_first(roots, source) for source in weather]
    if experiment.deliver:
        changes["deliver"] = from_folder([each.model_dump() for each in experiment.deliver], roots[-1])
    return revise(experiment, changes) if changes else experiment


def _under_first(roots: Sequence[Path], source: Path | Address) -> Path | Address:
    if isinstance(source, Address):
        return from_folder(source, roots[-1])
    return next((root / source for root in roots if (root / source).exists()), source)


def _paths(experiment: Experiment) -> Iterator[tuple[tuple[str, ...], Path]]:
    named: dict[tuple[str, ...], object] = {
        ("data",): experiment.data,
        ("weather_archive",): experiment.weather_archive,
        ("calendar", "special_days"): experiment.calendar.special_days,
    }
    for name, own in experiment.custom.items():
        named |= {("custom", name, "file"): own.file, ("custom", name, "folder"): own.folder}
    return ((keys, value) for keys, value in named.items() if isinstance(value, Path))
