"""Which runs are nights of one benchmark, and which of those nights can be compared."""

import hashlib
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hybridload.config.addresses import is_address
from hybridload.config.weather_modes import old_name
from hybridload.storage import slug

Config = Mapping[str, Any]  # an experiment, as run.json holds it

# The settings that say what is to be forecast. Models and their settings are answers, so they may differ.
_PROBLEM = ("name", "series", "horizon", "weather", "issue_time", "start", "end", "years", "last_days")


def benchmark_id(config: Config) -> str:
    """The experiment's name, and a digest of its data as the user names it."""
    return f"{slug(config['name'])}-{_digest(_data_as_named(config))[:6]}"


def problem_key(config: Config, step_minutes: int) -> str:
    """Equal for runs whose errors can be compared."""
    config = {**config, "weather": old_name(config["weather"])}  # the keys that MLflow holds were made so
    return _digest([_data_as_named(config), step_minutes, *(config[key] for key in _PROBLEM)])[:16]


def with_links_resolved(config: Config) -> Config:
    """Earlier releases knew a benchmark's data by the file that its path led to."""
    if not _is_path(config["data"]):
        return config
    return {**config, "data": os.path.realpath(config["data"])}


def _data_as_named(config: Config) -> Any:
    """A link is not followed, nor a variable expanded: what they lead to may change every day."""
    data = config["data"]
    if not data:
        return config["simulation"]
    if _is_path(data):
        return os.path.normpath(Path(data).absolute())
    if config.get("query"):
        return [data, " ".join(config["query"].split())]
    return data


def _is_path(data: Any) -> bool:
    return isinstance(data, str) and not is_address(data)


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()
