"""Which of a plan's blocks the cache holds, whole or up to a recent night, and what a run adds to it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

from hybridload.backtest.blocks import Block, BlockResult
from hybridload.backtest.plan import Plan
from hybridload.backtest.variants import ModelVariant
from hybridload.cache.blocks import BlockCache
from hybridload.cache.keys import BlockKeys, edited_models, model_digests
from hybridload.cache.states import BlockStates, SeriesStates
from hybridload.errors import HybridloadError

MISSED_NIGHTS = 7  # after which a block is made from its first day again


@dataclass
class CacheUse:
    """One run's dealings with the cache, which is None if it is off."""

    cache: BlockCache | None
    digests: dict[str, str]  # by label, of each model's code when the run began
    cached: int = 0  # blocks
    computed: int = 0
    resumed: int = 0  # those of the computed that went on from a saved model
    written: dict[str, list[str]] = field(default_factory=dict)  # by label, the new keys
    superseded: list[str] = field(default_factory=list)  # keys of entries that a longer one now holds
    warning: str = ""  # why the cache could not be written

    @classmethod
    def begin(cls, cache: BlockCache | None, variants: Mapping[str, ModelVariant]) -> Self:
        return cls(cache, model_digests(variants) if cache else {})

    def add(self, other: "CacheUse") -> None:
        self.cached += other.cached
        self.computed += other.computed
        self.resumed += other.resumed
        for label, keys in other.written.items():
            self.written.setdefault(label, []).extend(keys)
        self.superseded += other.superseded
        self.warning = self.warning or other.warning

    def warn(self, error: HybridloadError) -> None:
        self.warning = f"{error} The run goes on without the cache."

    def tidy(self, variants: Mapping[str, ModelVariant]) -> None:
        """After the run, drop what is superseded, and what was written for models edited meanwhile."""
        if self.cache:
            self.cache.remove(self.superseded)
            for label in edited_models(variants, self.digests):
                self.cache.remove(self.written.get(label, ()))


class CachedPlan:
    """A plan's cached `results` and the days still `pending`, both by position in `plan.blocks`."""

    def __init__(self, plan: Plan, use: CacheUse, states: SeriesStates | None = None) -> None:
        self.plan = plan
        self.results: dict[int, BlockResult] = {}
        self.pending: dict[int, Block] = {}
        self._use = use
        self._states = states
        self._keys = BlockKeys(plan, use.digests)
        self._first_days: dict[int, tuple[Block, BlockResult]] = {}  # of blocks that have grown since
        for index, block in enumerate(plan.blocks):
            if result := self._get(block):
                self.results[index] = result
            else:
                self.pending[index] = self._days_left(index, block)
        use.cached += len(self.results)
        use.computed += len(self.pending)

    def keep(self, index: int, result: BlockResult) -> BlockResult:
        """Store the result of `pending[index]`, and return that of its whole block."""
        block = self.plan.blocks[index]
        self._use.resumed += result.resumed
        if index in self._first_days:
            result = self._first_days[index][1].followed_by(result)
        settled = self._last_settled()
        # A fleet's coming days would pile up, night after night, and their states make them cheap.
        if self.plan.scored or not self._states or settled >= block.last:
            self._put(block, result)
        if self.pending[index].first <= settled < block.last:
            shorter = result.part(slice(settled - block.first + 1))
            if self._put(self._ending_at(block, settled), shorter) and index in self._first_days:
                self._use.superseded.append(self._keys.of(self._first_days[index][0]))
        return result

    def states(self, index: int) -> BlockStates | None:
        """For a pending block of ours that the next night will continue: a forecast's, or one that grew."""
        block = self.plan.blocks[index]
        spec = self.plan.variants[block.label].spec
        is_nightly = index in self._first_days or not self.plan.scored
        if not (self._states and is_nightly) or spec.own or spec.kind != "day-ahead":
            return None
        return BlockStates(
            self._states, block, self._last_settled(), lambda row: self._keys.of(self._ending_at(block, row))
        )

    def _days_left(self, index: int, block: Block) -> Block:
        """The block without its first days, if an earlier night left those in the cache."""
        reach = MISSED_NIGHTS + 2 * self.plan.experiment.horizon
        earliest = max(block.first, int(self.plan.test_rows[-1]) - reach)
        for last in range(block.last - 1, earliest - 1, -1):
            shorter = self._ending_at(block, last)
            if result := self._get(shorter):
                self._first_days[index] = shorter, result
                return replace(block, first=last + 1)
        return block

    def _last_settled(self) -> int:
        """The last origin that tomorrow's data will not revise: it saw no day whose load is still to come."""
        rows = self.plan.test_rows
        first_without_load = rows[-1] + 1 if self.plan.scored else rows[0]
        return int(first_without_load) - self.plan.experiment.horizon

    def _ending_at(self, block: Block, last: int) -> Block:
        return replace(block, last=last, until=min(last + self.plan.experiment.horizon - 1, block.until))

    def _get(self, block: Block) -> BlockResult | None:
        return self._use.cache.get(self._keys.of(block), block) if self._use.cache else None

    def _put(self, block: Block, result: BlockResult) -> bool:
        """Whether it was stored."""
        if self._use.cache is None or self._use.warning:
            return False
        key = self._keys.of(block)
        try:
            self._use.cache.put(key, block, result)
        except HybridloadError as error:
            self._use.warn(error)
            return False
        self._use.written.setdefault(block.label, []).append(key)
        return True
