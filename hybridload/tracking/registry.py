"""A run's model in MLflow's registry. What is stored is its settings: it is fitted anew at each forecast.

Registered models name this module as their loader, so it must keep its name and `_load_pyfunc`.
"""

import json
import re
import tempfile
from pathlib import Path
from typing import Any

import pandas as pd

from hybridload import __version__
from hybridload.backtest.variants import list_variants
from hybridload.config import Experiment, revise
from hybridload.config.stored import stored_experiment
from hybridload.errors import InputError, suggestion
from hybridload.runs.run import Run
from hybridload.tracking.experiment_sources import REGISTERED
from hybridload.tracking.tracker import Tracker

CHAMPION = "champion"
FORMAT_VERSION = 1
_SETTINGS = "experiment.json"
_ADDRESS = re.compile(REGISTERED + r"(?P<name>[^/@]+)(?:@(?P<alias>[\w-]+)|/(?P<version>\d+|latest))?")


def promote(tracker: Tracker, run: Run, experiment: Experiment, label: str, name: str) -> str:
    """Register the logged run's model `label` as the champion of `name`. Returns the new version."""
    if not re.fullmatch(r"\w[\w .-]*", name):
        raise InputError(f"'{name}' cannot name a model: use letters, digits, spaces, dots and dashes.")
    config = _experiment_of_one_model(run, experiment, label).model_dump(mode="json") | {"name": name}
    run_id = str(run.description.mlflow_run_id)
    client = tracker.client
    with tracker.store.failing_clearly("register in"), tracker.store.lock:
        import mlflow.pyfunc

        with tempfile.TemporaryDirectory() as scratch:
            settings = Path(scratch, _SETTINGS)
            model = Path(scratch, "model")
            stored = {"format_version": FORMAT_VERSION, "model": label, "config": config}
            settings.write_text(json.dumps(stored, indent=2), encoding="utf-8")
            needs = [f"hybridload>={__version__}"]
            mlflow.pyfunc.save_model(model, __name__, str(settings), pip_requirements=needs)
            place = "models/" + re.sub(r"[^\w.-]+", "-", f"{name} {label}")
            tracker.artifacts.add_folder(run_id, model, place)
        if not client.search_registered_models(f"name = '{name}'"):
            client.create_registered_model(name)
        source = f"{tracker.artifacts.uri(run_id)}/{place}"
        tags = {"model": label, "backtest": run.description.name, "data": run.description.data.name}
        version = client.create_model_version(name, source, run_id, tags).version
        client.set_registered_model_alias(name, CHAMPION, version)
    return str(version)


def registered_config(address: str) -> dict[str, Any]:
    """The settings behind models:/NAME@ALIAS or models:/NAME/VERSION. A bare name means its champion."""
    parts = _ADDRESS.fullmatch(address)
    if parts is None or "'" in address:
        raise InputError(
            f"{address} is not a model's address. Write models:/NAME@champion or models:/NAME/1."
        )
    tracker = Tracker()
    with tracker.store.failing_clearly("read from"), tempfile.TemporaryDirectory() as scratch:
        version = _find_version(tracker, parts)
        place = f"models/{version.source.rpartition('/')[2]}/data"
        if not version.run_id or _SETTINGS not in tracker.artifacts.names(version.run_id, place):
            raise InputError(f"{address} was not registered by `hybridload promote`, or its files are lost.")
        path = tracker.artifacts.download(version.run_id, f"{place}/{_SETTINGS}", Path(scratch))
        return _read_settings(path, address)["config"]


def _find_version(tracker: Tracker, address: re.Match[str]) -> Any:
    """MLflow's record of the version that an address names."""
    client = tracker.client
    name = address["name"]
    where = f"MLflow at {tracker.store.address}"
    models = client.search_registered_models(f"name = '{name}'")
    if not models:
        names = [model.name for model in client.search_registered_models()]
        hint = suggestion(name, names) if names else "Register one with `hybridload promote`."
        raise InputError(f"{where} has no model '{name}'. {hint}")
    versions = {str(each.version): each for each in client.search_model_versions(f"name = '{name}'")}
    if address["version"] == "latest":
        number = max(versions, key=int, default="")
    else:
        number = str(address["version"] or models[0].aliases.get(address["alias"] or CHAMPION))
    if number not in versions:
        raise InputError(
            f"{where} has no {address.string}; its versions are {', '.join(versions) or 'none'}."
        )
    return versions[number]


def champion_of(tracker: Tracker, name: str) -> str | None:
    """The model of the newest champion that is called `name`, or comes from a backtest of that name."""
    with tracker.store.failing_clearly("read from"):
        versions = [
            tracker.client.get_model_version(model.name, model.aliases[CHAMPION])
            for model in tracker.client.search_registered_models()
            if CHAMPION in model.aliases
        ]
    ours = [each for each in versions if name in (each.name, each.tags.get("backtest"))]
    return max(ours, key=lambda each: each.creation_timestamp).tags.get("model") if ours else None


class RegisteredModel:
    """What `mlflow.pyfunc.load_model` gives."""

    def __init__(self, experiment: Experiment, label: str) -> None:
        self.experiment = experiment
        self.label = label

    def predict(self, model_input: Any, params: dict[str, Any] | None = None) -> pd.DataFrame:
        """The forecast table of a tidy table's last days, which have weather and no load."""
        from hybridload.api import run_forecast
        from hybridload.data.series import prepare_series
        from hybridload.data.sources import split_series
        from hybridload.files import tidy_frame
        from hybridload.forecasting.first_day import first_day

        frame = tidy_frame(model_input, self.experiment.timezone)
        settings = self.experiment.model_dump(exclude={"data", "custom"})
        used = {*self.experiment.models, *self.experiment.ensemble.members}
        custom = {name: own for name, own in self.experiment.custom.items() if name in used}
        alone = self.experiment.model_copy(update={"series": None})
        parts = split_series(frame, self.experiment).values()
        first = max(first_day(None, prepare_series(part, alone).dataset, alone) for part in parts)
        days = max((frame["time"].max().date() - first).days + 1, 1)
        table = run_forecast(frame, "demo", day=first, days=days, **settings, custom=custom)
        return table[table["model"] == self.label].reset_index(drop=True)


def _load_pyfunc(path: str) -> RegisteredModel:
    """MLflow calls this by name."""
    stored = _read_settings(Path(path), path)
    return RegisteredModel(stored_experiment(stored["config"], {"data": None}, path), stored["model"])


def _read_settings(path: Path, where: str) -> dict[str, Any]:
    stored = json.loads(path.read_text(encoding="utf-8"))
    if stored["format_version"] > FORMAT_VERSION:
        raise InputError(f"{where} has format {stored['format_version']}; upgrade hybridload to open it.")
    return stored


def _experiment_of_one_model(run: Run, experiment: Experiment, label: str) -> Experiment:
    """The experiment that runs only `label`, at its own point of the grid, and on the latest days."""
    models = run.description.models
    if label not in models:
        raise InputError(f"The run has no model '{label}'. {suggestion(label, models)}")
    if models[label].kind != "day-ahead":
        raise InputError(f"{label} cannot forecast ahead: it needs load from the day itself.")
    variant = list_variants(experiment, [models[label].model])[label]
    if variant.spec.outside:
        raise InputError(f"{label} is a file of forecasts made elsewhere, so it cannot make new ones.")
    grid = dict(experiment.grid)
    chosen = variant.experiment.model_dump()
    for key in grid:
        if f" {key.split('.')[-1]}=" in label and variant.spec.varies_with(key):
            value: Any = chosen
            for part in key.split("."):
                value = value[part]
            grid[key] = (value,)
    window = {"start": None, "end": None, "years": ()}
    return revise(experiment, {"models": [variant.model], "grid": grid, **window})
