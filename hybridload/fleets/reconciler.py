"""Make the forecasts of a fleet's totals add up, keeping the series on disk meanwhile."""

import pickle
from functools import partial

import numpy as np

from hybridload.config import Experiment
from hybridload.engine.executor import Work
from hybridload.fleets.series import UnreconciledSeries, score_reconciled
from hybridload.postprocess import totals
from hybridload.runs.description import TotalDescription
from hybridload.scratch_file import Place, ScratchFile


class Reconciler:
    """Takes each series of the totals, reconciles them once all have come, and hands them back."""

    def __init__(self, experiment: Experiment) -> None:
        self._experiment = experiment
        self._file = ScratchFile()
        self._days: dict[str, totals.SeriesDays] = {}
        self._pickled: dict[str, Place] = {}
        self._actual: dict[str, Place] = {}
        self._curves: dict[str, dict[str, Place]] = {}  # by label and series
        self._reconciled: dict[str, dict[str, Place]] = {}  # by series and label

    def add(self, name: str, series: UnreconciledSeries) -> None:
        self._days[name] = series.days
        self._pickled[name] = self._file.put(series.pickled)
        self._actual[name] = self._write(series.actual)
        self._reconciled[name] = {}
        for label, curves in series.curves.items():
            self._curves.setdefault(label, {})[name] = self._write(curves)

    def reconcile(self) -> tuple[list[TotalDescription], list[str]]:
        """A hierarchy and a model at a time. Returns a description of each total, and warnings."""
        usable, warnings = totals.usable(self._experiment.totals, self._days)
        descriptions: list[TotalDescription] = []
        for hierarchy in totals.hierarchies(usable, self._days):
            actual = hierarchy.stack(partial(self._read, self._actual))
            descriptions += hierarchy.describe(actual)
            for label, places in self._curves.items():
                forecasts = hierarchy.stack(partial(self._read, places))
                if not forecasts.size:
                    continue
                if lacking := [name for name in hierarchy.names if name not in places]:
                    warnings.append(f"{label} does not add up in totals that hold {', '.join(lacking)}.")
                hierarchy.reconcile(forecasts, actual, self._experiment)
                for name, curves in hierarchy.unstack(forecasts):
                    if name in places:
                        self._reconciled[name][label] = self._write(curves)
        return descriptions, [*warnings, *totals.gap_warnings(descriptions)]

    def scoring_work(self, name: str) -> Work:
        places = self._reconciled[name]
        curves = {label: self._read(places, label) for label in places}
        return Work(name, score_reconciled, self._file.get(self._pickled[name]), self._experiment, curves)

    def _write(self, values: np.ndarray) -> Place:
        return self._file.put(pickle.dumps(values))

    def _read(self, places: dict[str, Place], key: str) -> np.ndarray | None:
        return pickle.loads(self._file.get(places[key])) if key in places else None
