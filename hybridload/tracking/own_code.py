"""Copy the user's own code into a registered version, and point the version's settings at that copy."""

import shutil
import tempfile
from pathlib import Path
from typing import Any

from hybridload.config import Experiment
from hybridload.config.custom import CustomModel
from hybridload.errors import InputError
from hybridload.models import registry
from hybridload.models.own import carried_code, custom, trained, user_code


def save_own_code(folder: Path, experiment: Experiment) -> None:
    """Write the source that no package installs to a new `folder`, if the experiment runs a user's model."""
    own = registry.own_models(experiment)
    if not own:
        return
    files: dict[str, Path] = {}
    contents = carried_code.CarriedModules(modules=[], models={}, notes=[])
    for label, settings in own.items():
        if settings.file or trained.kind_of(settings) is trained.CHRONOS:
            outside = settings.file or settings.use
            contents.notes.append(f"The registered version does not carry {outside}, which {label} reads.")
        elif not trained.kind_of(settings):
            sources = user_code.local_sources(label, settings)
            sources.pop("__main__.py", None)  # the running program must never be displaced
            watched = _beside(sources, settings.watch)
            files |= sources | watched
            contents.modules += sorted({carried_code.top_module(name) for name in sources})
            contents.models[label] = list(watched)
            contents.notes += [_watch_note(label, path, watched) for path in settings.watch]
    folder.mkdir()
    for name, path in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, folder / name)
    (folder / carried_code.CONTENTS).write_text(contents.model_dump_json(indent=2), encoding="utf-8")
    _check_copy(folder, {label: own[label] for label in contents.models})


def with_own_code(config: dict[str, Any], folder: Path) -> dict[str, Any]:
    """A version's settings, with its models' code in `folder`. Unchanged if it carries none."""
    contents = carried_code.contents_of(folder)
    if contents is None:
        return config
    models = dict(config["custom"])
    for label, copies in contents.models.items():
        settings = CustomModel.model_validate(models.get(label, label))
        watch = [*(folder / name for name in copies), *filter(Path.exists, settings.watch)]
        settings = user_code.relocated(settings, folder).model_copy(update={"watch": tuple(watch)})
        models[label] = settings.model_dump(mode="json")
    return config | {"custom": models}


def _beside(sources: dict[str, Path], watched: tuple[Path, ...]) -> dict[str, Path]:
    """The watched files in or below the code's folders, by their paths from there.

    Code that finds them from its own `__file__` would otherwise miss them beside its copy.
    """
    roots = [path.parents[name.count("/")].resolve() for name, path in sources.items()]
    found = {}
    for path in filter(Path.is_file, watched):
        place = path.parent.resolve() / path.name
        for root in roots:
            if place.is_relative_to(root):
                found[place.relative_to(root).as_posix()] = path
    return found


def _watch_note(label: str, path: Path, copied: dict[str, Path]) -> str:
    if path in copied.values():
        return (
            f"The registered version has a copy of {path} beside the code of {label}. If that code opens "
            "the original instead, a change to that file also changes the version's forecasts."
        )
    return (
        f"The registered version does not carry {path}, which {label} lists under `watch`. If that file "
        "changes, so may the version's forecasts."
    )


def _check_copy(folder: Path, models: dict[str, CustomModel]) -> None:
    """Refuse code that cannot be imported from its copy. Importing writes files, so it gets another."""
    with tempfile.TemporaryDirectory() as scratch, carried_code.imports.kept():
        trial = shutil.copytree(folder, Path(scratch, carried_code.FOLDER))
        for label, settings in models.items():
            try:
                custom.check(label, user_code.relocated(settings, trial))
            except InputError as error:
                raise InputError(
                    f"{error} A registered version runs on a copy of the source files. List the other files "
                    "that the code needs under `watch`, or install it as a package."
                ) from error
