"""Which of a plan's work the cache holds: whole blocks, and the first days of the latest ones."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from hybridload.backtest.blocks import Block, BlockResult
from hybridload.backtest.plan import Plan
from hybridload.cache.blocks import BlockCache
from hybridload.cache.keys import Keys
from hybridload.cache.states import Memory, States
from hybridload.errors import HybridloadError

MISSED_NIGHTS = 7  # after which a block is made from its first day again


class Reuse:
    """`outcomes` are the cached results by position in `plan.blocks`, and `pending` the days left to run."""

    def __init__(
        self,
        plan: Plan,
        store: BlockCache | None,
        codes: Mapping[str, str] | None = None,
        states: States | None = None,
    ) -> None:
        self.outcomes: dict[int, BlockResult] = {}
        self.pending: dict[int, Block] = {}
        self.written: dict[str, list[str]] = {}  # by label, the new keys
        self.superseded: list[str] = []  # keys of entries that a longer one now holds
        self.trouble = ""  # why the cache could not be written
        self._plan, self._store, self.keys = plan, store, Keys(plan, codes)
        self._states = states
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
        settled = self._settled(block)
        # A fleet's coming days would pile up, night after night, and their states make them cheap.
        if self._plan.scored or not self._states or settled >= block.last:
            self._put(block, result)
        if self._store and self.pending[index].first <= settled < block.last:
            days = settled - block.first + 1
            seconds = result.seconds * days / len(result.curves)
            self._put(
                _until(block, settled), BlockResult(result.curves[:days], result.fallback[:days], seconds)
            )
            self.superseded += [head_key] if head and self._store else []
        return result

    def memory(self, index: int) -> Memory | None:
        """For a pending block of ours that the next night will continue: a forecast's, or one that grew."""
        block = self._plan.blocks[index]
        spec, nightly = self._plan.variants[block.label].spec, index in self._heads or not self._plan.scored
        if not (self._states and nightly) or spec.own or spec.kind != "day-ahead":
            return None
        return Memory(self._states, block, self._settled(block), lambda row: self.keys.of(_until(block, row)))

    def _rest(self, index: int, block: Block) -> Block:
        reach = MISSED_NIGHTS + 2 * block.experiment.horizon
        earliest = max(block.first, int(self._plan.tested[block.series][-1]) - reach)
        for last in range(block.last - 1, earliest - 1, -1) if self._store else ():
            shorter = _until(block, last)
            if self._store and (head := self._store.get(key := self.keys.of(shorter), shorter)):
                self._heads[index] = key, head
                return replace(block, first=last + 1)
        return block

    def _settled(self, block: Block) -> int:
        """The last origin that tomorrow's data will not revise: it saw no day whose load is still to come."""
        tested = self._plan.tested[block.series]
        return int(tested[-1] + 1 if self._plan.scored else tested[0]) - block.experiment.horizon

    def _put(self, block: Block, result: BlockResult) -> None:
        try:
            if self._store:
                self._store.put(key := self.keys.of(block), block, result)
                self.written.setdefault(block.label, []).append(key)
        except HybridloadError as error:
            self.trouble, self._store = f"{error} The run goes on without the cache.", None


def _until(block: Block, last: int) -> Block:
    return replace(block, last=last, until=min(last + block.experiment.horizon - 1, block.until))
