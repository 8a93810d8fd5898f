"""Run work on a Dask worker, which need share no disk with its caller."""

import atexit
import importlib
import pickle
import shutil
import sys
import tempfile
import threading
from pathlib import Path
from types import ModuleType
from typing import Any

from hybridload.backtest.blocks import ModelError
from hybridload.cache.code_digest import code_digest
from hybridload.config import Experiment
from hybridload.models import registry
from hybridload.models.own.carried_code import take_modules, top_module
from hybridload.models.own.user_code import relocated

Sources = tuple[tuple[str, bytes], ...]  # the files of a user's own models: path and content
_unpacking = threading.RLock()
_unpacked: dict[Sources, Path] = {}
_displaced: dict[str, ModuleType] = {}  # the worker's own modules of the same names


def run_work(data: Any, sources: Sources, pickled: bytes) -> Any:
    """`pickled` holds the `Work` without its `data`, and the caller's digest of each model's code."""
    work, digests = pickle.loads(pickled)
    experiment = _relocated(work.experiment, work.models, sources)
    for model in work.models:
        # Otherwise the cache would hold one version's forecasts under another's key.
        if code_digest(registry.resolve(model, experiment)[1]) != digests[model]:
            raise ModelError(
                f"{model} cannot run on the cluster: a worker has other versions of hybridload or its "
                "libraries than this machine. Install the same environment on both."
            )
    return work.function(data, experiment, work.details)


def _relocated(experiment: Experiment, models: tuple[str, ...], sources: Sources) -> Experiment:
    """The experiment with the user's own models where this worker keeps them."""
    custom = dict(experiment.custom)
    for model in models:
        if settings := registry.settings_of(model, experiment):
            with _unpacking:
                folder = _unpack(sources)
            custom[model] = relocated(settings, folder)
    return experiment.model_copy(update={"custom": custom})


def forget_sources() -> None:
    """Take the user's own modules off this worker."""
    with _unpacking:
        while _unpacked:
            sources, folder = _unpacked.popitem()
            _unload(sources)
            sys.path[:] = [entry for entry in sys.path if not Path(entry).is_relative_to(folder)]
            shutil.rmtree(folder, ignore_errors=True)
        sys.modules.update(_displaced)
        _displaced.clear()


atexit.register(forget_sources)


def _unpack(sources: Sources) -> Path:
    """Make the user's own modules importable, in place of those that an earlier run sent."""
    if sources not in _unpacked:
        forget_sources()
        _unpacked[sources] = folder = Path(tempfile.mkdtemp(prefix="hybridload-")).resolve()
        for name, content in sources:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)
        _displaced.update(_unload(sources))
        sys.path.insert(0, str(folder))
        importlib.invalidate_caches()
    return _unpacked[sources]


def _unload(sources: Sources) -> dict[str, ModuleType]:
    return take_modules([top_module(name) for name, _ in sources])
