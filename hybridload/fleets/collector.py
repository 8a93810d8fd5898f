"""Gather the results of a fleet's series into one run."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from hybridload.backtest.variants import ModelVariant
from hybridload.cache.portable import PortableCache
from hybridload.cache.reuse import CacheUse
from hybridload.config import Experiment
from hybridload.engine.result import RunResult
from hybridload.errors import HybridloadError, InputError
from hybridload.fleets.description import describe_fleet
from hybridload.fleets.series import ScoredSeries, SeriesResult
from hybridload.runs.description import RunDescription, TotalDescription
from hybridload.runs.run import Run
from hybridload.runs.stored_table import TableWriter, in_zone
from hybridload.scores.quantile_columns import quantile_column
from hybridload.scores.sums import SumsCollector

NAMED_CAUSES = 5


class ResultCollector:
    """What the series have given so far. Their forecasts go straight to disk."""

    def __init__(self, experiment: Experiment, variants: Mapping[str, ModelVariant], use: CacheUse) -> None:
        self.failed: dict[str, HybridloadError] = {}
        self._tracebacks: list[str] = []
        self._inspected: dict[str, Any] = {}
        self._experiment = experiment
        self._use = use
        self._descriptions: dict[str, RunDescription] = {}
        self._sums = SumsCollector()
        self._repairs: list[pd.DataFrame] = []
        # Columns that the first series may lack, and a later one have.
        columns = [quantile_column(level) for level in experiment.quantiles.levels]
        if any(variant.members for variant in variants.values()):
            columns.append("weight")
        if experiment.prices:
            columns += ["bid", "price_under", "price_over"]
        if experiment.totals:
            columns.append("unreconciled")
        self._writer = TableWriter(columns)
        self._finished = False

    def add(self, series: str, result: SeriesResult) -> None:
        if result.cache_use:
            self._add_cache_use(result.cache_use)
        if result.inspected is not None:
            self._inspected[series] = result.inspected
        if result.error:
            self.failed[series] = result.error
            self._inspected.pop(series, None)
            self._tracebacks.append(f"Series {series} failed: {result.error}")
        self._tracebacks += result.tracebacks
        if result.scored:
            self._add_scored(series, result.scored)

    def finish(self, totals: list[TotalDescription], warnings: list[str], notes: list[str]) -> RunResult:
        """`warnings` and `notes` are those that concern the whole fleet."""
        if not self._descriptions:
            raise self._all_failed()
        failed = {name: f"Series {name} failed: {self.failed[name]}" for name in sorted(self.failed)}
        description = describe_fleet(self._experiment, self._descriptions, failed, totals, warnings, notes)
        run = Run(self._writer.finish(), description, pd.concat(self._repairs, ignore_index=True))
        self._finished = True
        if sums := self._sums.total():
            run.sums = sums
        return RunResult(run, self._tracebacks, self._use, self._inspected)

    def close(self) -> None:
        if not self._finished:
            self._writer.abandon()

    def _add_cache_use(self, use: CacheUse) -> None:
        self._use.add(use)
        if self._use.cache and isinstance(use.cache, PortableCache):
            try:
                use.cache.copy_into(self._use.cache)
            except HybridloadError as error:
                self._use.warn(error)

    def _add_scored(self, series: str, scored: ScoredSeries) -> None:
        self._writer.append(scored.table)
        self._descriptions[series] = scored.description
        if scored.sums:
            self._sums.add(scored.sums, scored.description.data.step_minutes)
        repairs = scored.repairs
        if self._repairs:  # the first series sets the time zone
            zone = self._repairs[0]["start"].dt.tz
            repairs = repairs.assign(start=in_zone(repairs["start"], zone), end=in_zone(repairs["end"], zone))
        self._repairs.append(repairs)

    def _all_failed(self) -> HybridloadError:
        causes = list(dict.fromkeys(str(error) for error in self.failed.values()))
        lines = causes[:NAMED_CAUSES]
        if len(causes) > 1:
            lines.insert(0, f"All {len(self.failed)} series failed.")
        if len(causes) > NAMED_CAUSES:
            lines.append(f"And {len(causes) - NAMED_CAUSES} more causes.")
        if all(isinstance(error, InputError) for error in self.failed.values()):
            return InputError("\n".join(lines))
        return HybridloadError("\n".join(lines))
