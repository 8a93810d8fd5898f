"""One block on a Dask worker, which need share no disk with its caller."""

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
from hybridload.backtest.code_digest import code_digest
from hybridload.data.dataset import Dataset
from hybridload.models import registry
from hybridload.runtime.sealed import Sealed

Sources = tuple[tuple[str, bytes], ...]
_unpacking = threading.RLock()
_unpacked: dict[Sources, Path] = {}
_displaced: dict[str, ModuleType] = {}  # the worker's own modules of the same names


@dataclass(frozen=True)
class Order:
    block: Block
    code: str  # the caller's `code_digest` for the model


def fill(order: Sealed[Order], dataset: Sealed[Dataset], sources: Sealed[Sources]) -> BlockResult:
    block = order.value.block
    if settings := registry.settings_of(block.model, block.experiment):
        with _unpacking:
            folder = _unpack(sources.value)
        file, colon, name = settings.use.rpartition(".py:")
        use = f"{Path(file).name}:{name}" if colon else settings.use
        custom = {block.model: settings.model_copy(update={"use": use, "folder": folder})}
        block = replace(block, experiment=block.experiment.model_copy(update={"custom": custom}))
    # Otherwise the cache would hold one version's forecasts under another's key.
    if code_digest(registry.resolve(block.model, block.experiment)[1]) != order.value.code:
        raise ModelError(
            f"{block.label} cannot run on the cluster: a worker has other versions of hybridload or its "
            "libraries than this machine. Install the same environment on both."
        )
    with threadpool_limits(1):
        return run_block(dataset.value, block)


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
