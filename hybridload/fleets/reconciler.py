"""Make the forecasts of a fleet's totals add up, keeping the series on disk meanwhile."""

import pickle
from functools import partial

import numpy as np
import pandas as pd

from hybridload.config import Experiment
from hybridload.data.built_totals import Totals, parts_faults
from hybridload.engine.executor import Work
from hybridload.errors import InputError
from hybridload.fleets.built_totals import SummedCurves
from hybridload.fleets.description import named
from hybridload.fleets.series import UnreconciledSeries, score_reconciled
from hybridload.postprocess import totals
from hybridload.runs.description import TotalDescription
from hybridload.scratch_file import Place, ScratchFile


class Reconciler:
    """Takes each series of the totals, reconciles them once all have come, and hands them back."""

    def __init__(self, experiment: Experiment, built: Totals) -> None:
        self._experiment = experiment
        self._built = built
        self._file = ScratchFile()
        self._days: dict[str, totals.SeriesDays] = {}
        self._pickled: dict[str, Place] = {}
        self._actual: dict[str, Place] = {}
        self._faults: dict[str, Place] = {}
        self._levels: dict[str, set[float]] = {}  # by label, those of its quantiles in any series
        self._curves: dict[str, dict[str, Place]] = {}  # by label and series
        self._summed: dict[str, dict[str, Place]] = {}  # by built total and label, before reconciling
        self._reconciled: dict[str, dict[str, Place]] = {}  # by series and label

    def add(self, name: str, series: UnreconciledSeries) -> None:
        self._days[name] = series.days
        self._pickled[name] = self._file.put(series.pickled)
        self._actual[name] = self._write(series.actual)
        self._faults[name] = self._file.put(pickle.dumps(series.faults))
        for label, levels in series.levels.items():
            self._levels.setdefault(label, set()).update(levels)
        for label, curves in series.curves.items():
            self._curves.setdefault(label, {})[name] = self._write(curves)

    def reconcile(self) -> tuple[list[TotalDescription], list[str]]:
        """A hierarchy and a model at a time. Returns a description of each total, and warnings."""
        self._days = totals.with_built(self._days, self._built)
        # A total that could not be built fails, with its own message.
        failed = self._built.keys() - self._days.keys()
        asked = {total: parts for total, parts in self._experiment.totals.items() if total not in failed}
        usable, warnings = totals.usable(asked, self._days)
        descriptions: list[TotalDescription] = []
        for group in totals.connected(usable):
            hierarchy = totals.Hierarchy(group, self._built, self._days, self._experiment)
            if beyond := hierarchy.beyond_limits():
                warnings.append(
                    f"No forecasts within floor and cap add up to {named(beyond)}. The forecasts keep to "
                    "floor and cap, and so do not add up. You can give each series its own floor and cap."
                )
            actual = hierarchy.stack(partial(self._read, self._actual))
            descriptions += hierarchy.describe(actual)
            for label in self._curves:
                warnings += self._reconcile_model(hierarchy, label, actual)
        return descriptions, [*warnings, *totals.gap_warnings(descriptions)]

    def scoring_work(self, name: str) -> Work:
        curves = self._read_all(self._reconciled.get(name, {}))
        return Work(name, score_reconciled, self._file.get(self._pickled[name]), self._experiment, curves)

    def summed_curves(self, total: str) -> SummedCurves:
        """The forecasts of a built total. Raises if its parts could not give it any."""
        if lacking := [part for part in self._built[total] if part not in self._days]:
            raise InputError(f"This total cannot be built, for lack of {named(lacking)}.")
        if total not in self._days:
            raise InputError("This total cannot be built, as its parts share no test day, step or time zone.")
        unreconciled = self._read_all(self._summed.get(total, {}))
        reconciled = self._read_all(self._reconciled.get(total, {}))
        faults = parts_faults(total, self._built, self._faults_of)
        return SummedCurves(self._days[total], unreconciled, reconciled, faults, self._levels)

    def _faults_of(self, name: str) -> pd.DataFrame:
        return pickle.loads(self._file.get(self._faults[name]))

    def _reconcile_model(self, hierarchy: totals.Hierarchy, label: str, actual: np.ndarray) -> list[str]:
        """Store one model's reconciled forecasts. Returns warnings."""
        forecasts = hierarchy.stack(partial(self._read, self._curves[label]))
        if not forecasts.size:
            return []
        having = {name for name in hierarchy.names if self._has_model(name, label)}
        for name, curves in hierarchy.unstack(forecasts):
            if name in self._built and name in having:
                self._summed.setdefault(name, {})[label] = self._write(curves)
        errors = hierarchy.reconcile(forecasts, actual)
        for name, curves in hierarchy.unstack(forecasts):
            if name in having:
                self._reconciled.setdefault(name, {})[label] = self._write(curves)

        warnings = []
        if lacking := [name for name in hierarchy.names if name not in having]:
            warnings.append(
                f"{label} does not add up in totals that hold {named(lacking)}, for which it has no forecast."
            )
        worse = [
            f"{hierarchy.names[index]} from {before:.3g} to {after:.3g}"
            for index, before, after in errors.worsened()
        ]
        if worse:
            warnings.append(f"Reconciling made {label} clearly worse: its past MAE rose for {named(worse)}.")
        return warnings

    def _has_model(self, name: str, label: str) -> bool:
        """Whether a series has a model's forecasts. A built total has those that all its parts have."""
        if name in self._built:
            return all(self._has_model(part, label) for part in self._built[name])
        return name in self._curves[label]

    def _write(self, values: np.ndarray) -> Place:
        return self._file.put(pickle.dumps(values))

    def _read(self, places: dict[str, Place], key: str) -> np.ndarray | None:
        return pickle.loads(self._file.get(places[key])) if key in places else None

    def _read_all(self, places: dict[str, Place]) -> dict[str, np.ndarray]:
        return {key: pickle.loads(self._file.get(place)) for key, place in places.items()}
