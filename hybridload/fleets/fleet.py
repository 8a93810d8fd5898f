"""Run many series into one run, with only a few in memory at once. A bad series fails alone."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from contextlib import closing
from functools import partial
from typing import Any

from hybridload.backtest.outside_forecasts import OutsideTables, read_fleet_file
from hybridload.backtest.plan import Plan, make_plan
from hybridload.backtest.variants import list_variants
from hybridload.cache.portable import PortableCache
from hybridload.cache.reuse import CacheUse
from hybridload.cache.states import SeriesStates, allowance
from hybridload.config import Experiment
from hybridload.config.outages import EVERY_SERIES, outages_of
from hybridload.data.built_totals import total_frame, totals_to_build, with_parts
from hybridload.data.sources import series_archives
from hybridload.engine.executor import Executor, Work
from hybridload.engine.result import RunResult
from hybridload.errors import HybridloadError, InputError, suggestion
from hybridload.files.fleet_data import FleetData, StoredSeries
from hybridload.files.retelling import as_sentence
from hybridload.fleets.built_totals import (
    SummedCurves,
    TotalInstructions,
    built_notes,
    misspelling_warnings,
    score_total,
    total_settings,
)
from hybridload.fleets.collector import ResultCollector
from hybridload.fleets.reconciler import Reconciler
from hybridload.fleets.series import (
    Inspect,
    Planner,
    SeriesInstructions,
    SeriesResult,
    failing_alone,
    forecast_series,
)
from hybridload.models import registry

AHEAD = 4  # series under way, or finished out of turn, for each worker


class Fleet:
    """An experiment on several series. What concerns them all is checked here, before any work."""

    scored = True  # False where the days are still to come

    def __init__(self, experiment: Experiment, data: FleetData, reads_archive: bool = False) -> None:
        experiment = registry.pinned(experiment)
        self.experiment = experiment
        self.data = data
        known = [*data.readers, *data.left_out]
        self._in_totals = {name for total, parts in experiment.totals.items() for name in (total, *parts)}
        for name in sorted({*(experiment.series or ()), *self._in_totals} - {*known, *experiment.totals}):
            where = "totals: unknown" if name in self._in_totals else "Unknown"
            raise InputError(f"{where} series '{name}'. {suggestion(name, [*known, *experiment.totals])}")
        for name in sorted(experiment.outages.keys() - {EVERY_SERIES, *known, *experiment.totals}):
            raise InputError(f"outages: unknown series '{name}'. {suggestion(name, known)}")
        self.built = totals_to_build(experiment, data)
        tested = with_parts(experiment.series or sorted(known), self.built)
        self.names = [name for name in tested if name not in self.built]  # the series that models run on
        self._warnings = misspelling_warnings(self.built, experiment.totals, known)
        self.variants = list_variants(experiment, experiment.models)
        self.notes: list[str] = []
        self._state_bytes = allowance(len(self.names))
        outside = [variant.model for variant in self.variants.values() if variant.spec.outside]
        self._outside = {
            model: read_fleet_file(experiment.custom[model], experiment.timezone) for model in outside
        }
        for model, table in self._outside.items():
            self.notes += [as_sentence(note, f"the file of {model}") for note in table.unmatched_notes(known)]
        self._archive_of = series_archives(experiment, data, reads_archive)

    def planner(self, series: str) -> Planner:
        return partial(make_plan, outside=self.outside(series), in_fleet=True)

    def plans(self) -> Iterator[Plan]:
        """The plan of each series that has one, made only as it is asked for."""
        for series in self.names:
            with failing_alone(SeriesResult()):  # the run will say why
                yield self.planner(series)(self._settings_of(series), self.data.take(series).frame())

    def outside(self, series: str) -> OutsideTables:
        return {model: table.of(series) for model, table in self._outside.items()}

    def cache_name(self, series: str) -> str:
        """What tells this series' nights from those of other experiments and data."""
        issued = f" {self.experiment.issue_time}" if self.experiment.issue_time else ""
        return f"{type(self).__name__} {self.experiment.name} {self.data.name} {series}{issued}"

    def run(self, executor: Executor, use: CacheUse, inspect: Inspect | None) -> RunResult:
        """The series of totals go first, and are scored once reconciled. Raises only if all series fail."""
        reconciler = Reconciler(self.experiment, self.built)
        forecast_work = partial(self._work, executor=executor, use=use, inspect=inspect)

        def last_work(series: str) -> Work:
            if series in self.built:
                return self._total_work(series, reconciler.summed_curves(series), inspect)
            return reconciler.scoring_work(series) if series in self._in_totals else forecast_work(series)

        collector = ResultCollector(self.experiment, self.variants, use)
        with closing(collector), executor.progress("series", len(self.names) + len(self.built)) as advance:
            in_totals = [name for name in self.names if name in self._in_totals]
            for series, result in _results(executor, in_totals, forecast_work):
                collector.add(series, result)
                if result.unreconciled:
                    reconciler.add(series, result.unreconciled)
                else:
                    advance()
            totals, warnings = reconciler.reconcile()
            remaining = [name for name in [*self.names, *self.built] if name not in collector.failed]
            for series, result in _results(executor, remaining, last_work):
                collector.add(series, result)
                advance()
            return collector.finish(totals, self._warnings + warnings, self.notes + built_notes(self.built))

    def _total_work(self, total: str, sums: SummedCurves, inspect: Inspect | None) -> Work:
        frame = total_frame(total, self.built, self.data, self.experiment)
        return Work(
            title=total,
            function=score_total,
            data=StoredSeries(total, frame, self.data.name, frame.attrs, is_checked=True),
            experiment=total_settings(self.experiment, self.variants, with_parts([total], self.built)),
            details=TotalInstructions(self.planner(total), inspect, self.variants, sums),
        )

    def _settings_of(self, series: str) -> Experiment:
        own_settings: dict[str, Any] = {"series": None, "weather_archive": self._archive_of(series)}
        own_settings["outages"] = {EVERY_SERIES: outages_of(self.experiment.outages, series)}
        if series not in self._in_totals:
            own_settings["totals"] = {}
        return self.experiment.model_copy(update=own_settings)

    def _work(self, series: str, executor: Executor, use: CacheUse, inspect: Inspect | None) -> Work:
        stored = self.data.take(series)
        cache = use.cache
        states = None
        if cache and executor.shares_disk:
            states = SeriesStates(cache, self.cache_name(series), self._state_bytes)
        elif cache:
            cache = PortableCache(cache, self.cache_name(series))
        return Work(
            title=series,
            function=forecast_series,
            data=stored,
            experiment=self._settings_of(series),
            details=SeriesInstructions(self.planner(series), CacheUse(cache, use.digests), states, inspect),
            models=tuple(variant.model for variant in self.variants.values() if variant.spec.code),
        )


def _results(
    executor: Executor, names: Iterable[str], work_of: Callable[[str], Work]
) -> Iterator[tuple[str, SeriesResult]]:
    """Each series with its result. They keep their order, so that the run does not depend on the workers."""
    running: deque[tuple[str, Future[SeriesResult]]] = deque()

    def oldest() -> tuple[str, SeriesResult]:
        series, future = running.popleft()
        executor.wait([future])
        if error := future.exception():
            return series, SeriesResult(HybridloadError(f"{str(error).rstrip('.')}."))
        return series, future.result()

    for series in names:
        try:
            work = work_of(series)
        except InputError as error:
            yield series, SeriesResult(error)
            continue
        running.append((series, executor.submit(work)))
        while len(running) >= AHEAD * executor.workers():
            yield oldest()
    while running:
        yield oldest()
