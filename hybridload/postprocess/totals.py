"""Series that are sums of others: what each brings to the reconciliation, and what it gets back."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components

from hybridload.config import Experiment
from hybridload.data.dataset import Dataset
from hybridload.data.origins import unknown_days
from hybridload.data.revisions import as_known
from hybridload.postprocess.mint import reconcile, tempered
from hybridload.postprocess.past_errors import TOTALS_WINDOW_DAYS, totals_days
from hybridload.runs.description import TotalDescription

Totals = Mapping[str, tuple[str, ...]]
NOTABLE_GAP = 0.001  # of a total's load, on average: more than rounding explains


@dataclass(frozen=True)
class SeriesDays:
    """The days of one series that take part, counted from 1970."""

    first: int
    stop: int
    first_tested: int
    clock: tuple[int, str | None]  # step and zone


def days_to_reconcile(
    dataset: Dataset, experiment: Experiment, test_rows: np.ndarray
) -> tuple[SeriesDays, slice, np.ndarray]:
    """The test days and their warm-up, their rows, and their load (days, S) as known once each was whole."""
    lag = unknown_days(experiment)
    first_tested = int(test_rows[0])
    rows = slice(max(first_tested - totals_days(experiment), 0), int(test_rows[-1]) + 1)
    actual = dataset.actual()[rows]
    if "load" in dataset.curves.versions:
        for row in range(rows.start, rows.stop - lag):
            known = as_known(dataset, experiment, dataset.origins[row + 1 + lag])
            actual[row - rows.start] = known.actual()[row]
    start = int(dataset.curves.days[0].astype(int))
    clock = dataset.curves.step, dataset.timezone
    return SeriesDays(start + rows.start, start + rows.stop, start + first_tested, clock), rows, actual


def usable(totals: Totals, spans: Mapping[str, SeriesDays]) -> tuple[Totals, list[str]]:
    """The totals whose series all ran on one clock, and warnings about the others."""
    kept = {}
    warnings = []
    for total, parts in totals.items():
        if absent := [name for name in (total, *parts) if name not in spans]:
            warnings.append(f"{total} is not reconciled, for lack of {', '.join(absent)}.")
        elif len({spans[name].clock for name in (total, *parts)}) > 1:
            warnings.append(
                f"{total} is not reconciled, as its series differ in clock: set step_minutes or timezone."
            )
        else:
            kept[total] = parts
    return kept, warnings


class Hierarchy:
    """Series that totals tie together. `read(series)` gives an array whose rows are that series' span."""

    def __init__(self, totals: Totals, spans: Mapping[str, SeriesDays]) -> None:
        self.totals = totals
        self.names, self._constraints = _constraints(totals)
        self._spans = [spans[name] for name in self.names]
        self._first = min(span.first for span in self._spans)
        self._days = max(span.stop for span in self._spans) - self._first

    def stack(self, read: Callable[[str], np.ndarray | None]) -> np.ndarray:
        """(days, ..., N), NaN where a series has nothing."""
        stacked = np.empty(0)
        for index, name in enumerate(self.names):
            if (values := read(name)) is not None:
                if not stacked.size:
                    stacked = np.full((self._days, *values.shape[1:], len(self.names)), np.nan)
                stacked[self._rows(index), ..., index] = values
        return stacked

    def unstack(self, stacked: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
        for index, name in enumerate(self.names):
            yield name, stacked[self._rows(index), ..., index]

    def reconcile(self, forecasts: np.ndarray, actual: np.ndarray, experiment: Experiment) -> None:
        """Make `forecasts` (days, horizon, S, N) add up, wherever a total and all its parts have one."""
        wanted = max(min(span.first_tested for span in self._spans) - self._first, 0)
        # Backwards and in place: a day reads only earlier ones, which are then still as they were made.
        for row in range(self._days - 1, wanted - 1, -1):
            for h in range(experiment.horizon):
                lacking = ~np.isfinite(forecasts[row, h]).all(axis=0)
                constraints = self._constraints[~self._constraints[:, lacking].any(axis=1)]
                if not len(constraints):
                    continue
                tied = constraints.any(axis=0)
                known = max(row - h - unknown_days(experiment), 0)
                past = slice(max(known - TOTALS_WINDOW_DAYS, 0), known)
                errors = tempered((actual[past] - forecasts[past, h])[..., tied])
                forecasts[row, h][:, tied] = reconcile(
                    forecasts[row, h][:, tied], errors, constraints[:, tied], cautious=True
                )

    def describe(self, actual: np.ndarray) -> Iterator[TotalDescription]:
        """By how much each total's load differs from the sum of its parts'."""
        for (total, parts), signs in zip(self.totals.items(), self._constraints, strict=True):
            gap = actual[..., signs != 0] @ signs[signs != 0]
            known = np.isfinite(gap)
            size = np.abs(actual[known, self.names.index(total)]).mean() if known.any() else 0
            percent = 100 * np.abs(gap[known]) / size if size else np.zeros(1)
            yield TotalDescription(
                total=total,
                parts=list(parts),
                mean_gap=round(float(percent.mean()), 4),
                largest_gap=round(float(percent.max()), 4),
            )

    def _rows(self, index: int) -> slice:
        return slice(self._spans[index].first - self._first, self._spans[index].stop - self._first)


def hierarchies(totals: Totals, spans: Mapping[str, SeriesDays]) -> list[Hierarchy]:
    if not totals:
        return []
    involved = np.abs(_constraints(totals)[1])
    count, labels = connected_components(involved @ involved.T)
    names = np.array(list(totals), object)
    return [Hierarchy({total: totals[total] for total in names[labels == at]}, spans) for at in range(count)]


def gap_warnings(descriptions: list[TotalDescription]) -> list[str]:
    return [
        f"The load of {each.total} is not the sum of its parts: they differ by {each.mean_gap:.3g}% on "
        f"average, and by up to {each.largest_gap:.3g}%. Its forecasts are made to add up all the same, "
        "which biases them. Add the remainder as a series."
        for each in descriptions
        if each.mean_gap > 100 * NOTABLE_GAP
    ]


def _constraints(totals: Totals) -> tuple[list[str], np.ndarray]:
    """The series, and a row (K, N) for each total that gives it less its parts."""
    names = list(dict.fromkeys(name for total, parts in totals.items() for name in (total, *parts)))
    place = {name: index for index, name in enumerate(names)}
    matrix = np.zeros((len(totals), len(names)))
    for row, (total, parts) in zip(matrix, totals.items(), strict=True):
        row[place[total]] = 1
        row[[place[part] for part in parts]] = -1
    return names, matrix
