"""The Prefect task that forecasts one block on a Dask worker, which need share no disk with its caller."""

import atexit
import importlib
import shutil
import sys
import tempfile
import threading
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

from prefect import task
from threadpoolctl import threadpool_limits

from hybridload.backtest.blocks import Block, BlockResult, ModelError, run_block
from hybridload.backtest.code_digest import code_digest
from hybridload.data.dataset import Dataset
from hybridload.models import registry
from hybridload.tasks.blocks import BLOCK_TASK, Sealed

Sources = tuple[tuple[str, bytes], ...]
_unpacking = threading.Lock()


@dataclass(frozen=True)
class Order:
    block: Block
    code: str  # the caller's `code_digest` for the model


@task(**BLOCK_TASK)
def forecast_block_on_cluster(
    title: str, order: Sealed[Order], dataset: Sealed[Dataset], sources: Sealed[Sources]
) -> BlockResult:
    # A task travels by value, with all that it names; a plain function travels by name.
    return fill(order, dataset, sources)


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


@lru_cache(maxsize=1)
def _unpack(sources: Sources) -> Path:
    """Make the user's own modules importable, in place of those that an earlier run sent."""
    folder = Path(tempfile.mkdtemp(prefix="hybridload-")).resolve()
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    for name, content in sources:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    tops = {Path(name).parts[0].removesuffix(".py") for name, _ in sources}
    for module in [module for module in sys.modules if module.partition(".")[0] in tops]:
        del sys.modules[module]
    sys.path.insert(0, str(folder))
    importlib.invalidate_caches()
    return folder
