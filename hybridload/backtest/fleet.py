"""Run many series, one at a time, into one run. A bad series fails alone."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from hybridload.backtest import totals
from hybridload.backtest.cache import BlockCache
from hybridload.backtest.entrants import list_entrants
from hybridload.backtest.fleet_info import fleet_info
from hybridload.backtest.keys import edited, model_codes
from hybridload.backtest.outside import outside_tables
from hybridload.backtest.plan import Plan, make_plan, plan_series
from hybridload.backtest.series import Answer, Completion, Order, Planner, Watcher, Work, pack, unpack
from hybridload.backtest.states import States, allowance
from hybridload.config import Experiment
from hybridload.data.sources import series_archives
from hybridload.errors import HybridloadError, InputError, suggestion
from hybridload.files.shelf import Shelf
from hybridload.runs import Run
from hybridload.scores.sums import Tally
from hybridload.spool import Place, Spool
from hybridload.stored_table import TableWriter, on_clock

Execute = Callable[[Iterable[Work]], Iterator[Answer]]  # answers come in the order of the work
NAMED_CAUSES = 5


def prepare_backtest(experiment: Experiment, data: pd.DataFrame | Shelf) -> "Plan | Fleet":
    """The work of a backtest, from what `open_data` gives."""
    return Fleet(experiment, data) if isinstance(data, Shelf) else make_plan(experiment, data)


def in_this_process(works: Iterable[Work]) -> Iterator[Answer]:
    return (work() for work in works)


class Fleet:
    """An experiment on the series of a shelf. What concerns them all is checked here, before any work."""

    def __init__(self, experiment: Experiment, shelf: Shelf, reads_archive: bool = False) -> None:
        self.experiment, self.shelf = experiment, shelf
        known = [*shelf.pieces, *shelf.left_out]
        tied = [name for total, parts in experiment.totals.items() for name in (total, *parts)]
        for name in sorted({*(experiment.series or ()), *tied} - set(known)):
            where = "totals: unknown" if name in tied else "Unknown"
            raise InputError(f"{where} series '{name}'. {suggestion(name, known)}")
        self.names = list(dict.fromkeys(experiment.series or sorted(known)))
        self.entrants = list_entrants(experiment, experiment.models)
        self.watcher: Watcher | None = None
        self.notes: list[str] = []
        self._tied, self._room = set(tied), allowance(len(self.names))
        self._outside = outside_tables(experiment, self.entrants)
        self._archives = series_archives(experiment, shelf, reads_archive)

    def planner(self, series: str) -> Planner:
        return partial(plan_series, outside=self.outside(series))

    def outside(self, series: str) -> dict[str, pd.DataFrame]:
        """By model, the series' rows of its file of forecasts."""
        return {model: table.of(series) for model, table in self._outside.items()}

    def order(self, series: str, cache: BlockCache | None, codes: dict[str, str]) -> Order:
        piece = self.shelf.take(series)
        own: dict[str, Any] = {"series": None, "weather_archive": self._archives(series)}
        own |= {} if series in self._tied else {"totals": {}}
        experiment = self.experiment.model_copy(update=own)
        states = States(cache, self.full_name(series), self._room) if cache else None
        return Order(series, piece, experiment, self.planner(series), cache, codes, states, self.watcher)

    def full_name(self, series: str) -> str:
        """What tells this series' nights from those of other experiments and data."""
        return f"{type(self).__name__} {self.experiment.name} {self.shelf.name} {series}"

    def run(self, execute: Execute = in_this_process, cache: BlockCache | None = None) -> "Harvest":
        """Raises only if every series fails."""
        codes = model_codes(self.entrants) if cache else {}
        levels = [f"q{round(100 * level):02d}" for level in self.experiment.quantiles.levels]
        optional = ["weight"] * any(entrant.members for entrant in self.entrants.values())
        harvest = Harvest(self, TableWriter([*levels, *optional, *["unreconciled"] * bool(self._tied)]))

        def orders(names: Iterable[str]) -> Iterator[Work]:
            for name in names:
                try:
                    yield self.order(name, cache, codes)
                except InputError as error:
                    harvest.add(Answer(name, error))

        with closing(harvest):
            try:
                waiting = _Waiting()
                for answer in execute(orders(name for name in self.names if name in self._tied)):
                    harvest.add(answer)
                    waiting.add(answer)
                harvest.totals, harvest.warnings = waiting.reconcile(self.experiment)
                works = (
                    work
                    for name in self.names
                    for work in (waiting.completion(name) if name in self._tied else orders([name]))
                )
                for answer in execute(works):
                    harvest.add(answer)
            finally:
                if cache:
                    cache.tidy(harvest.superseded, harvest.written, edited(self.entrants, codes))
            harvest.finish()
        return harvest


@dataclass
class Harvest:
    """What the series have given so far. Their forecasts go straight to disk."""

    fleet: Fleet
    writer: TableWriter
    failed: dict[str, HybridloadError] = field(default_factory=dict)
    log: list[str] = field(default_factory=list)
    counts: Counter[str] = field(default_factory=lambda: Counter(cached=0, computed=0))
    written: dict[str, list[str]] = field(default_factory=dict)
    superseded: list[str] = field(default_factory=list)
    seen: dict[str, Any] = field(default_factory=dict)
    totals: list[dict[str, Any]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    run: Run = field(init=False)
    _infos: dict[str, dict[str, Any]] = field(default_factory=dict)
    _sums: Tally = field(default_factory=Tally)
    _repairs: list[pd.DataFrame] = field(default_factory=list)

    def add(self, answer: Answer) -> None:
        self.counts.update(answer.counts)
        for label, keys in answer.written.items():
            self.written.setdefault(label, []).extend(keys)
        if answer.error:
            self.failed[answer.series] = answer.error
            self.log.append(f"Series {answer.series} failed: {answer.error}")
        self.log += answer.log
        self.superseded += answer.superseded
        if answer.seen is not None:
            self.seen[answer.series] = answer.seen
        if part := answer.part:
            self.writer.append(part.table)
            self._infos[answer.series] = part.info
            if part.sums:
                self._sums.add(part.sums, part.info["data"]["step_minutes"])
            zone = (self._repairs or [part.repairs])[0]["start"].dt.tz
            self._repairs.append(
                part.repairs.assign(**{key: on_clock(part.repairs[key], zone) for key in ("start", "end")})
            )

    def finish(self) -> None:
        if not self._infos:
            raise self._all_failed()
        failed = {name: f"Series {name} failed: {self.failed[name]}" for name in sorted(self.failed)}
        info = fleet_info(self.fleet.experiment, self._infos, failed, self.totals, self.warnings)
        info["notes"] += self.fleet.notes
        self.run = Run(self.writer.finish(), info, pd.concat(self._repairs, ignore_index=True))
        if sums := self._sums.total():
            self.run.sums = sums
        self._sums, self._repairs, self._infos = Tally(), [], {}

    def close(self) -> None:
        if not hasattr(self, "run"):
            self.writer.abandon()

    def _all_failed(self) -> HybridloadError:
        causes = list(dict.fromkeys(str(error) for error in self.failed.values()))
        more = [f"And {len(causes) - NAMED_CAUSES} more causes."] * (len(causes) > NAMED_CAUSES)
        message = "\n".join([*causes[:NAMED_CAUSES], *more])
        kind = (
            InputError
            if all(isinstance(each, InputError) for each in self.failed.values())
            else HybridloadError
        )
        return kind(message if len(causes) == 1 else f"All {len(self.failed)} series failed.\n{message}")


class _Waiting:
    """The series of totals, put aside on disk until all have their forecasts."""

    def __init__(self) -> None:
        self._spool = Spool()
        self._spans: dict[str, totals.Span] = {}
        self._drafts: dict[str, Place] = {}
        self._actual: dict[str, Place] = {}
        self._curves: dict[str, dict[str, Place]] = {}  # by label and series
        self._reconciled: dict[str, dict[str, Place]] = {}  # by series and label

    def add(self, answer: Answer) -> None:
        if held := answer.held:
            name, put = answer.series, self._spool.put
            self._spans[name], self._drafts[name], self._actual[name] = (
                held.span,
                put(held.draft),
                put(held.actual),
            )
            for label, curves in held.curves.items():
                self._curves.setdefault(label, {})[name] = put(curves)

    def reconcile(self, experiment: Experiment) -> tuple[list[dict[str, Any]], list[str]]:
        """A family and a model at a time. Returns what run.json says of each total, and warnings."""
        kept, warnings = totals.usable(experiment.totals, self._spans)
        records: list[dict[str, Any]] = []
        for family in totals.families(kept, self._spans):
            actual = family.stack(partial(self._read, self._actual))
            records += family.gaps(actual)
            for label, places in self._curves.items():
                if not (forecasts := family.stack(partial(self._read, places))).size:
                    continue
                if lacking := [name for name in family.names if name not in places]:
                    warnings.append(f"{label} does not add up in totals that hold {', '.join(lacking)}.")
                family.reconcile(forecasts, actual, experiment)
                for name, curves in family.unstack(forecasts):
                    if name in places:
                        self._reconciled.setdefault(name, {})[label] = self._spool.put(pack(curves))
        return records, [*warnings, *filter(None, map(totals.gap_warning, records))]

    def completion(self, series: str) -> Iterator[Completion]:
        if series in self._drafts:
            curves = {label: self._spool.get(at) for label, at in self._reconciled.get(series, {}).items()}
            yield Completion(series, self._spool.get(self._drafts[series]), curves)

    def _read(self, places: dict[str, Place], series: str) -> np.ndarray | None:
        return unpack(self._spool.get(places[series])) if series in places else None
