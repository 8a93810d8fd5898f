"""A run's model in MLflow's registry. What is stored is its settings: it is fitted anew at each forecast.

Registered models name this module as their loader, so it must keep its name and `_load_pyfunc`.
"""

import re
import tempfile
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from hybridload.backtest.variants import list_variants
from hybridload.config import Experiment, revise
from hybridload.data.series import attributes_of
from hybridload.data.sources import each_series, open_data
from hybridload.errors import HybridloadError, InputError, suggestion
from hybridload.models.own import carried_code
from hybridload.runs.description import DataDescription
from hybridload.runs.run import Run
from hybridload.storage import home, writing
from hybridload.tracking.artifacts import registered_models
from hybridload.tracking.experiment_sources import REGISTERED
from hybridload.tracking.model_files import SETTINGS, read_settings, save_model
from hybridload.tracking.own_code import with_own_code
from hybridload.tracking.promoted_delivery import with_deliverable_models
from hybridload.tracking.tracker import Tracker

CHAMPION = "champion"
_ADDRESS = re.compile(REGISTERED + r"(?P<name>[^/@]+)(?:@(?P<alias>[\w-]+)|/(?P<version>\d+|latest))?")


def promote(tracker: Tracker, run: Run, experiment: Experiment, label: str, name: str) -> str:
    """Register the logged run's model `label` as the champion of `name`. Returns the new version."""
    if not re.fullmatch(r"\w[\w .-]*", name):
        raise InputError(f"'{name}' cannot name a model: use letters, digits, spaces, dots and dashes.")
    data = _with_attributes(run.description.data, experiment)
    experiment = _with_place(promoted_experiment(run, experiment, label, name), data)
    run_id = str(run.description.mlflow_run_id)
    client = tracker.client
    with tracker.store.failing_clearly("register in"), tracker.store.lock:
        # Each version has a folder of its own, which is never written again.
        place = "models/" + re.sub(r"[^\w.-]+", "-", f"{name} {label} {uuid.uuid4().hex[:8]}")
        with tempfile.TemporaryDirectory() as scratch:
            save_model(Path(scratch, "model"), experiment, label, data)
            tracker.artifacts.add_folder(run_id, Path(scratch, "model"), place)
        if not client.search_registered_models(f"name = '{name}'"):
            client.create_registered_model(name)
        source = f"{tracker.artifacts.uri(run_id)}/{place}"
        tags = {"model": label, "backtest": run.description.name, "data": run.description.data.name}
        version = client.create_model_version(name, source, run_id, tags).version
        client.set_registered_model_alias(name, CHAMPION, version)
    return str(version)


def registered_config(address: str) -> dict[str, Any]:
    """The settings behind models:/NAME@ALIAS or models:/NAME/VERSION. A bare name means its champion."""
    tracker = Tracker()
    with tracker.store.failing_clearly("read from"), tempfile.TemporaryDirectory() as scratch:
        version = find_version(tracker, address)
        # A copied version's `source` is the address of its original, and not the place of its files.
        files = tracker.client.get_model_version_download_uri(version.name, version.version)
        model = f"models/{unquote(files.rpartition('/')[2])}"
        place = f"{model}/data"
        if not version.run_id or SETTINGS not in tracker.artifacts.names(version.run_id, place):
            raise InputError(f"{address} was not registered by `hybridload promote`, or its files are lost.")
        path = tracker.artifacts.download(version.run_id, f"{place}/{SETTINGS}", Path(scratch))
        stored = read_settings(path, address)
        config = stored["config"]
        if carried_code.FOLDER in tracker.artifacts.names(version.run_id, model):
            config = with_own_code(config, _fetch_own_code(tracker, version.run_id, model))
    is_champion = address.removeprefix(REGISTERED) in (version.name, f"{version.name}@{CHAMPION}")
    return config | ({"incumbent": stored["model"]} if is_champion else {})


def _fetch_own_code(tracker: Tracker, run_id: str, model: str) -> Path:
    """This machine's copy of the user's code in the run's subfolder `model`. It is fetched once."""
    parent = home().absolute() / "cache" / model
    copy = parent / carried_code.FOLDER
    if not copy.is_dir():
        with writing(parent):
            parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=parent) as scratch:
            fetched = tracker.artifacts.download(run_id, f"{model}/{carried_code.FOLDER}", Path(scratch))
            try:
                fetched.rename(copy)
            except OSError:
                if not copy.is_dir():  # else another run was quicker
                    raise
    return copy


def find_version(tracker: Tracker, text: str) -> Any:
    """MLflow's record of the version that an address names."""
    address = _ADDRESS.fullmatch(text)
    if address is None or "'" in text:
        raise InputError(f"{text} is not a model's address. Write models:/NAME@champion or models:/NAME/1.")
    client = tracker.client
    name = address["name"]
    where = f"MLflow at {tracker.store.address}"
    models = client.search_registered_models(f"name = '{name}'")
    if not models:
        names = [model.name for model in registered_models(client)]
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
            for model in registered_models(tracker.client)
            if CHAMPION in model.aliases
        ]
    ours = [each for each in versions if name in (each.name, each.tags.get("backtest"))]
    return max(ours, key=lambda each: each.creation_timestamp).tags.get("model") if ours else None


def _load_pyfunc(path: str) -> Any:
    """MLflow calls this by name."""
    from hybridload.tracking.registered_model import RegisteredModel

    return RegisteredModel(Path(path))


def _with_attributes(data: DataDescription, experiment: Experiment) -> DataDescription:
    """Earlier releases' runs recorded only the country and the zone, so their data is asked for the rest."""
    if data.attributes is not None:
        return data
    recorded = {"country": data.country, "zone": data.timezone}
    usual = {key: value for key, value in recorded.items() if value}
    by_series = {}
    with suppress(HybridloadError):  # a run on a DataFrame has no data to ask
        for series, rows in each_series(experiment, open_data(experiment)):
            by_series[series] = usual | attributes_of(rows)
    first = next(iter(by_series.values()), usual)
    others = {series: attributes for series, attributes in by_series.items() if attributes != first}
    return data.model_copy(update={"attributes": first, "other_attributes": others})


def _with_place(experiment: Experiment, data: DataDescription) -> Experiment:
    """With the place that all the run's series stated as settings, so that it holds for any other file."""
    each = [data.attributes or {}, *data.other_attributes.values()]
    settings = {"country": "country", "timezone": "zone", "latitude": "latitude", "longitude": "longitude"}
    changes = {}
    for setting, attribute in settings.items():
        stated = {attributes.get(attribute) for attributes in each}
        if getattr(experiment, setting) is None and len(stated) == 1:
            changes[setting] = stated.pop()
    return revise(experiment, changes)


def promoted_experiment(run: Run, experiment: Experiment, label: str, name: str) -> Experiment:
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
    promoted = revise(experiment, {"models": [variant.model], "grid": grid, "incumbent": None, **window})
    return with_deliverable_models(promoted.model_copy(update={"name": name}))
