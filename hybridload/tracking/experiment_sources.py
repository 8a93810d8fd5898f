"""Open an experiment from wherever a user may keep one: a preset, a file, a run or a registered model."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hybridload.config import Experiment, load_experiment
from hybridload.config.stored import is_preset, stored_experiment
from hybridload.errors import InputError

REGISTERED = "models:/"


def is_run_folder(source: str) -> bool:
    return not is_preset(source) and (Path(source).expanduser() / "run.json").is_file()


def open_experiment(source: str, overrides: Mapping[str, Any] | None = None) -> Experiment:
    """The experiment that `source` names, with the settings in `overrides` changed."""
    if source.startswith(REGISTERED):
        from hybridload.tracking.registry import registered_config

        config = registered_config(source)
        if any(key.split(".")[0] == "grid" for key in overrides or ()):
            config["incumbent"] = None  # another grid has other labels, and the champion is not among them
        return stored_experiment(config, overrides or {}, source)
    if not is_run_folder(source):
        return load_experiment(source, overrides)
    path = Path(source).expanduser() / "run.json"
    try:
        config = json.loads(path.read_text(encoding="utf-8"))["config"]
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is damaged: {error}.") from error
    return stored_experiment(config, overrides or {}, str(path), path.parent)
