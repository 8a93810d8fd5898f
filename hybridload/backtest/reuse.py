"""Which of a plan's work the cache holds: whole blocks, and the first days of the latest ones."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from hybridload.backtest.blocks import Block, BlockResult
from hybridload.backtest.cache import BlockCache
from hybridload.backtest.keys import Keys
from hybridload.backtest.plan import Plan
from hybridload.errors import HybridloadError

MISSED_NIGHTS = 7  # after which a block is made from its first day again


class Reuse:
    """`outcomes` are the cached results by position in `plan.blocks`, and `pending` the days left to run."""

    def __init__(self, plan: Plan, store: BlockCache | None, codes: Mapping[str, str] | None = None) -> None:
        self.outcomes: dict[int, BlockResult] = {}
        self.pending: dict[int, Block] = {}
        self.written: dict[str, list[str]] = {}  # by label, the new keys
        self.trouble = ""  # why the cache could not be written
        self._plan, self._store, self.keys = plan, store, Keys(plan, codes)
        self._heads: dict[int, tuple[str, BlockResult]] = {}
        for index, block in enumerate(plan.blocks):
            if store and (result := store.get(self.keys.of(block), block)):
                self.outcomes[index] = result
            else:
                self.pending[index] = self._rest(index, block)

    def keep(self, index: int, result: BlockResult) -> BlockResult:
        """Store the result of `pending[index]`, and return that of its whole block."""
        block, (head_key, head) = self._plan.blocks[index], self._heads.get(index, ("", None))
        if head:
            curves, fallback = (
                np.vstack([head.curves, result.curves]),
                np.vstack([head.fallback, result.fallback]),
            )
            result = BlockResult(curves, fallback, head.seconds + result.seconds)
        self._put(block, result)
        # Tomorrow's data will revise what the last origins saw of their targets, but not the earlier ones.
        settled = self._last_measured(block) - block.experiment.horizon + 1
        if self._store and self.pending[index].first <= settled < block.last:
            days = settled - block.first + 1
            seconds = result.seconds * days / len(result.curves)
            self._put(
                _until(block, settled), BlockResult(result.curves[:days], result.fallback[:days], seconds)
            )
            if head and self._store:
                self._store.discard(head_key)
        return result

    def _rest(self, index: int, block: Block) -> Block:
        reach = MISSED_NIGHTS + 2 * block.experiment.horizon
        earliest = max(block.first, int(self._plan.tested[block.series][-1]) - reach)
        for last in range(block.last - 1, earliest - 1, -1) if self._store else ():
            shorter = _until(block, last)
            if self._store and (head := self._store.get(key := self.keys.of(shorter), shorter)):
                self._heads[index] = key, head
                return replace(block, first=last + 1)
        return block

    def _last_measured(self, block: Block) -> int:
        measured = self._plan.datasets[block.series].load.measured[: self._plan.tested[block.series][-1] + 1]
        return len(measured) - 1 - int(measured[::-1].argmax())

    def _put(self, block: Block, result: BlockResult) -> None:
        try:
            if self._store:
                self._store.put(key := self.keys.of(block), block, result)
                self.written.setdefault(block.label, []).append(key)
        except HybridloadError as error:
            self.trouble, self._store = f"{error} The run goes on without the cache.", None


def _until(block: Block, last: int) -> Block:
    return replace(block, last=last, until=min(last + block.experiment.horizon - 1, block.until))
