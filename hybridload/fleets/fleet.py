"""Run many series, one at a time, into one run. A bad series fails alone."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from functools import partial
from typing import Any

import pandas as pd

from hybridload.backtest.outside import outside_tables
from hybridload.backtest.plan import Plan, make_plan, plan_series
from hybridload.backtest.variants import list_variants
from hybridload.cache.blocks import BlockCache
from hybridload.cache.keys import edited, model_codes
from hybridload.cache.states import States, allowance
from hybridload.config import Experiment
from hybridload.data.sources import series_archives
from hybridload.errors import InputError, suggestion
from hybridload.files.fleet_data import FleetData
from hybridload.fleets.collector import Harvest
from hybridload.fleets.reconciler import Waiting
from hybridload.fleets.series import Answer, Order, Planner, Watcher, Work
from hybridload.runs.stored_table import TableWriter

Execute = Callable[[Iterable[Work]], Iterator[Answer]]  # answers come in the order of the work


def prepare_backtest(experiment: Experiment, data: pd.DataFrame | FleetData) -> "Plan | Fleet":
    """The work of a backtest, from what `open_data` gives."""
    return Fleet(experiment, data) if isinstance(data, FleetData) else make_plan(experiment, data)


def in_this_process(works: Iterable[Work]) -> Iterator[Answer]:
    return (work() for work in works)


class Fleet:
    """An experiment on the series of a shelf. What concerns them all is checked here, before any work."""

    def __init__(self, experiment: Experiment, shelf: FleetData, reads_archive: bool = False) -> None:
        self.experiment, self.shelf = experiment, shelf
        known = [*shelf.readers, *shelf.left_out]
        tied = [name for total, parts in experiment.totals.items() for name in (total, *parts)]
        for name in sorted({*(experiment.series or ()), *tied} - set(known)):
            where = "totals: unknown" if name in tied else "Unknown"
            raise InputError(f"{where} series '{name}'. {suggestion(name, known)}")
        self.names = list(dict.fromkeys(experiment.series or sorted(known)))
        self.variants = list_variants(experiment, experiment.models)
        self.watcher: Watcher | None = None
        self.notes: list[str] = []
        self._tied, self._room = set(tied), allowance(len(self.names))
        self._outside = outside_tables(experiment, self.variants)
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

    def run(self, execute: Execute = in_this_process, cache: BlockCache | None = None) -> Harvest:
        """Raises only if every series fails."""
        codes = model_codes(self.variants) if cache else {}
        levels = [f"q{round(100 * level):02d}" for level in self.experiment.quantiles.levels]
        optional = ["weight"] * any(variant.members for variant in self.variants.values())
        harvest = Harvest(
            self.experiment, TableWriter([*levels, *optional, *["unreconciled"] * bool(self._tied)])
        )

        def orders(names: Iterable[str]) -> Iterator[Work]:
            for name in names:
                try:
                    yield self.order(name, cache, codes)
                except InputError as error:
                    harvest.add(Answer(name, error))

        with closing(harvest):
            try:
                waiting = Waiting()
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
                    cache.tidy(harvest.superseded, harvest.written, edited(self.variants, codes))
            harvest.finish(self.notes)
        return harvest
