"""One block or one series on a Dask worker, which need share no disk with its caller."""

import atexit
import importlib
import shutil
import sys
import tempfile
import threading
from dataclasses import dataclass, replace
from pathlib import Path
from types import ModuleType

from threadpoolctl import threadpool_limits

from hybridload.backtest.blocks import Block, BlockResult, ModelError, run_block
from hybridload.cache.blocks import Parcel
from hybridload.cache.code_digest import code_digest
from hybridload.config import Experiment
from hybridload.data.dataset import Dataset
from hybridload.fleets.series import Answer, Order, Work
from hybridload.models import registry
from hybridload.runtime.sealed import Sealed

Sources = tuple[tuple[str, bytes], ...]
_unpacking = threading.RLock()
_unpacked: dict[Sources, Path] = {}
_displaced: dict[str, ModuleType] = {}  # the worker's own modules of the same names


@dataclass(frozen=True)
class BlockOrder:
    block: Block
    code: str  # the caller's `code_digest` for the model


def fill(order: Sealed[BlockOrder], dataset: Sealed[Dataset], sources: Sealed[Sources]) -> BlockResult:
    block = order.value.block
    block = replace(
        block, experiment=_at_home(block.experiment, {block.model: order.value.code}, sources.value)
    )
    with threadpool_limits(1):
        return run_block(dataset.value, block)


def fill_series(work: Sealed[Work], codes: dict[str, str], sources: Sealed[Sources]) -> Answer:
    """`codes` holds the caller's `code_digest` for each model."""
    order = work.value
    if isinstance(order, Order):
        order = replace(order, experiment=_at_home(order.experiment, codes, sources.value))
    with threadpool_limits(1):
        answer = order()
    if isinstance(answer.cache, Parcel):
        answer.cache.sent = {}
    return answer


def _at_home(experiment: Experiment, codes: dict[str, str], sources: Sources) -> Experiment:
    """The experiment with the user's own models where this worker keeps them."""
    custom = dict(experiment.custom)
    for model in codes:
        if settings := registry.settings_of(model, experiment):
            with _unpacking:
                folder = _unpack(sources)
            file, colon, name = settings.use.rpartition(".py:")
            use = f"{Path(file).name}:{name}" if colon else settings.use
            custom[model] = settings.model_copy(update={"use": use, "folder": folder})
    experiment = experiment.model_copy(update={"custom": custom})
    for model, code in codes.items():
        # Otherwise the cache would hold one version's forecasts under another's key.
        if code_digest(registry.resolve(model, experiment)[1]) != code:
            raise ModelError(
                f"{model} cannot run on the cluster: a worker has other versions of hybridload or its "
                "libraries than this machine. Install the same environment on both."
            )
    return experiment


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
    tops = {Path(name).parts[0].removesuffix(".py") for name, _ in sources}
    return {name: sys.modules.pop(name) for name in list(sys.modules) if name.partition(".")[0] in tops}
