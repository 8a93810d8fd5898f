"""Run the blocks of a plan that the cache does not hold."""

from collections.abc import Iterable
from concurrent.futures import Future
from functools import partial

from hybridload.backtest.blocks import Block, BlockResult, ModelError, Outcome, run_block
from hybridload.cache.reuse import CachedPlan
from hybridload.engine.executor import Executor, Work


def run_blocks(cached: CachedPlan, executor: Executor) -> list[Outcome]:
    """The outcome of each of the plan's blocks. Once a model has failed, its later blocks are not run."""
    blocks = cached.plan.blocks
    outcomes: dict[int, Outcome] = dict(cached.results)
    running = {
        executor.submit(_work(cached, index, turn / len(cached.pending))): index
        for turn, index in enumerate(cached.pending)
    }
    with executor.progress("blocks", len(blocks), len(outcomes)) as advance:
        while running:
            for future in executor.wait(running):
                index = running.pop(future)
                outcome = _outcome(blocks[index], future)
                if isinstance(outcome, BlockResult):
                    outcomes[index] = cached.keep(index, outcome)
                else:
                    outcomes[index] = outcome
                    for other, later in list(running.items()):
                        if later > index and blocks[later].label == blocks[index].label and other.cancel():
                            outcomes[running.pop(other)] = outcome
                            advance()
                advance()
    return [outcomes[index] for index in range(len(blocks))]


def tracebacks(outcomes: Iterable[Outcome]) -> list[str]:
    """The message and the traceback of each failure, for failures.log."""
    errors = dict.fromkeys(outcome for outcome in outcomes if isinstance(outcome, ModelError))
    return [line for error in errors for line in (str(error), *getattr(error, "__notes__", ()))]


def _work(cached: CachedPlan, index: int, position: float) -> Work:
    block = cached.pending[index]
    return Work(
        title=block.title,
        function=partial(run_block, states=cached.states(index)),
        data=cached.plan.dataset,
        experiment=cached.plan.variants[block.label].experiment,
        details=block,
        models=(block.model,),
        position=position,
    )


def _outcome(block: Block, future: Future[BlockResult]) -> Outcome:
    error = future.exception()
    if error is None:
        return future.result()
    if isinstance(error, ModelError):
        return error
    days = block.title.removeprefix(block.label).strip()
    return ModelError(f"{block.label} failed in {days}: {error}")
