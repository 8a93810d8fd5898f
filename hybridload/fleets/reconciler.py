"""Where the series of totals wait for one another."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from hybridload.config import Experiment
from hybridload.fleets.series import Answer, Completion, pack, unpack
from hybridload.postprocess import totals
from hybridload.scratch_file import Place, ScratchFile


class Waiting:
    """The series of totals, put aside on disk until all have their forecasts."""

    def __init__(self) -> None:
        self._spool = ScratchFile()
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
