"""The unit of a fleet's work: one series, from its stored rows to its scored forecasts."""

import io
import pickle
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import cloudpickle
import numpy as np
import pandas as pd
import pyarrow as pa

from hybridload.backtest.assemble import Draft, Outcome, tracebacks
from hybridload.backtest.blocks import ModelError, run_block
from hybridload.backtest.plan import Plan
from hybridload.cache.blocks import BlockCache
from hybridload.cache.reuse import Reuse
from hybridload.cache.states import States
from hybridload.config import Experiment
from hybridload.errors import HybridloadError, InputError
from hybridload.files.fleet_data import StoredSeries
from hybridload.postprocess.totals import Span, span_of
from hybridload.scores.sums import LossSums

Planner = Callable[[Experiment, pd.DataFrame], Plan]
Watcher = Callable[[Plan], dict[str, Any]]  # by series


@dataclass
class Answer:
    """What comes back for a series, whether it failed or not."""

    series: str
    error: HybridloadError | None = None
    log: list[str] = field(default_factory=list)  # for failures.log
    counts: dict[str, int] = field(default_factory=dict)  # of blocks
    written: dict[str, list[str]] = field(default_factory=dict)  # see `Reuse`
    superseded: list[str] = field(default_factory=list)
    trouble: str = ""
    cache: BlockCache | None = None
    seen: dict[str, Any] = field(default_factory=dict)  # what the order's `watcher` made of the plan
    part: "Part | None" = None
    held: "Held | None" = None


@dataclass(frozen=True)
class Part:
    """One series' share of a run."""

    table: pa.Table
    sums: LossSums | None  # None for days that are still to come
    repairs: pd.DataFrame
    info: dict[str, Any]


@dataclass(frozen=True)
class Held:
    """A series that waits for the others of its totals. Arrays are packed, for the caller to put aside."""

    span: Span
    actual: bytes
    curves: dict[str, bytes]  # by label
    draft: bytes


@dataclass(frozen=True)
class Order:
    """Read, clean, forecast and score a series. One that has `totals` is held before its scores."""

    series: str
    piece: StoredSeries
    experiment: Experiment
    planner: Planner
    cache: BlockCache | None
    codes: Mapping[str, str]  # by label, the caller's digest of the model
    states: States | None = None
    watcher: Watcher | None = None

    def __call__(self) -> Answer:
        return _guarded(Answer(self.series, cache=self.cache), self._run)

    def _run(self, answer: Answer) -> None:
        plan = self.planner(self.experiment, self.piece.frame())
        reuse = Reuse(plan, self.cache, self.codes, self.states)
        outcomes: dict[int, Outcome] = dict(reuse.outcomes)
        failed: dict[str, ModelError] = {}
        for index, block in reuse.pending.items():
            try:
                if block.label not in failed:
                    result = run_block(plan.datasets[self.series], block, reuse.memory(index))
                    outcomes[index] = reuse.keep(index, result)
            except ModelError as error:
                failed[block.label] = error
        answer.counts = {"cached": len(reuse.outcomes), "computed": len(reuse.pending)}
        answer.written, answer.superseded, answer.trouble = reuse.written, reuse.superseded, reuse.trouble
        answer.log = tracebacks(failed.values())
        draft = Draft(plan, [outcomes.get(at) or failed[block.label] for at, block in enumerate(plan.blocks)])
        answer.seen = self.watcher(plan) if self.watcher else {}
        if not self.experiment.totals:
            answer.part = _part(draft)
            return
        sheets = draft.ours(self.series)
        span, rows, actual = span_of(plan, self.series, tuple(sheets))
        curves = {label: pack(sheet.curves[rows]) for label, sheet in sheets.items()}
        answer.held = Held(span, pack(actual), curves, cloudpickle.dumps(draft))


@dataclass(frozen=True)
class Completion:
    """Give a held series its reconciled forecasts, and score them."""

    series: str
    draft: bytes
    curves: dict[str, bytes]

    def __call__(self) -> Answer:
        return _guarded(Answer(self.series), self._run)

    def _run(self, answer: Answer) -> None:
        draft: Draft = pickle.loads(self.draft)
        for label, packed in self.curves.items():
            draft.adjust(self.series, label, unpack(packed))
        answer.part = _part(draft)


Work = Order | Completion


def pack(values: np.ndarray) -> bytes:
    np.save(stream := io.BytesIO(), values)
    return stream.getvalue()


def unpack(packed: bytes) -> np.ndarray:
    return np.load(io.BytesIO(packed))


def _part(draft: Draft) -> Part:
    run = draft.finish()
    table = pa.Table.from_pandas(run.forecasts, preserve_index=False, nthreads=1).replace_schema_metadata()
    return Part(table, run.sums if draft.plan.scored else None, run.repairs, run.info)


def _guarded(answer: Answer, work: Callable[[Answer], None]) -> Answer:
    """Whatever goes wrong in one series, the others must finish."""
    try:
        work(answer)
    except HybridloadError as error:
        answer.error = (InputError if isinstance(error, InputError) else HybridloadError)(str(error))
    except Exception as error:
        answer.error = HybridloadError(f"{type(error).__name__}: {error}")
        answer.log.append("".join(traceback.format_exception(error)))
    return answer
