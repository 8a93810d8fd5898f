"""Series that are sums of others: what each brings to the reconciliation, and what it gets back."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components

from hybridload.config import Experiment
from hybridload.data.built_totals import Totals
from hybridload.data.dataset import Dataset
from hybridload.data.known_at_origin import as_known
from hybridload.data.origins import unknown_days
from hybridload.postprocess.mint import reconcile, usual_errors
from hybridload.postprocess.past_errors import TOTALS_WINDOW_DAYS, totals_days
from hybridload.postprocess.reconciliation_check import JUDGED_DAYS, DailyErrors
from hybridload.postprocess.total_equations import TotalEquations
from hybridload.runs.description import TotalDescription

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


def with_built(spans: Mapping[str, SeriesDays], built: Totals) -> dict[str, SeriesDays]:
    """`spans`, and the days of each `built` total whose parts all ran on one clock: those that they share."""
    spans = dict(spans)
    for total, parts in built.items():
        own = [spans[part] for part in parts if part in spans]
        if len(own) < len(parts) or len({span.clock for span in own}) > 1:
            continue
        first_tested = max(span.first_tested for span in own)
        stop = min(span.stop for span in own)
        if first_tested < stop:
            spans[total] = SeriesDays(max(span.first for span in own), stop, first_tested, own[0].clock)
    return spans


def usable(totals: Totals, spans: Mapping[str, SeriesDays]) -> tuple[Totals, list[str]]:
    """The totals whose series all ran on one clock, and warnings about the others."""
    kept = {}
    warnings = []
    for total, parts in totals.items():
        if absent := [name for name in (total, *parts) if name not in spans]:
            warnings.append(f"{total} is not reconciled, for lack of {', '.join(absent)}.")
        elif len({spans[name].clock for name in (total, *parts)}) > 1:
            warnings.append(
                f"{total} is not reconciled, as its series differ in step or time zone. Set step_minutes or "
                "timezone."
            )
        else:
            kept[total] = parts
    return kept, warnings


class Hierarchy:
    """Series that totals tie together. `read(series)` gives an array whose rows are that series' span.

    A total that is `built` has no forecasts of its own, and is always the sum of its parts.
    """

    def __init__(
        self, totals: Totals, built: Collection[str], spans: Mapping[str, SeriesDays], experiment: Experiment
    ) -> None:
        self.totals = totals
        self.names = _series_of(totals)
        self._experiment = experiment
        self._is_built = np.array([name in built for name in self.names])
        self._equations = TotalEquations.between(self.names, totals)
        self._forecast_equations = self._equations.without(self._is_built)
        self._floor, self._cap = np.array([experiment.limits(name) for name in self.names]).T
        is_limited = np.isfinite([self._floor, self._cap]).any()
        self._within_limits = (
            self._equations.possible(self._floor, self._cap) if is_limited else self._equations
        )
        self._spans = [spans[name] for name in self.names]
        self._first = min(span.first for span in self._spans)
        self._days = max(span.stop for span in self._spans) - self._first

    def beyond_limits(self) -> list[str]:
        """The totals that `floor` and `cap` keep from adding up."""
        return [
            self.names[total] for total in self._equations.totals if total not in self._within_limits.totals
        ]

    def stack(self, read: Callable[[str], np.ndarray | None]) -> np.ndarray:
        """(days, ..., N), NaN where a series has nothing."""
        stacked = np.empty(0)
        for index, name in enumerate(self.names):
            if (values := read(name)) is not None:
                if not stacked.size:
                    stacked = np.full((self._days, *values.shape[1:], len(self.names)), np.nan)
                stacked[self._rows(index), ..., index] = values
        if stacked.size:
            self._equations.fill(stacked, self._is_built)
        return stacked

    def unstack(self, stacked: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
        for index, name in enumerate(self.names):
            yield name, stacked[self._rows(index), ..., index]

    def reconcile(self, forecasts: np.ndarray, actual: np.ndarray) -> DailyErrors:
        """Make `forecasts` (days, horizon + updates, S, N) add up, where a total and its parts have one.

        A forecast has no test days with load, and a short test too few. So that reconciling can still be
        judged, the last days with load are reconciled too, one day ahead. Updates go by the errors of the
        day-ahead forecasts.
        """
        horizon = self._experiment.horizon
        first_tested = min(span.first_tested for span in self._spans) - self._first
        with_load = np.flatnonzero(np.isfinite(actual).any(axis=(1, 2)))
        first = min([first_tested, *with_load[-JUDGED_DAYS:]])
        errors = DailyErrors(self._days, len(self.names))
        # Backwards and in place: a day reads only earlier ones, which are then still as they were made.
        for row in range(self._days - 1, first - 1, -1):
            for layer in range(forecasts.shape[1] if row >= first_tested else 1):
                h = layer if layer < horizon else 0
                known = max(row - h - unknown_days(self._experiment), 0)
                past = slice(max(known - TOTALS_WINDOW_DAYS, 0), known)
                reconciled = self._reconciled(forecasts[row, layer], forecasts[past, h], actual[past])
                if layer < horizon:
                    errors.add(row, actual[row], forecasts[row, layer], reconciled)
                forecasts[row, layer] = reconciled
        return errors

    def describe(self, actual: np.ndarray) -> Iterator[TotalDescription]:
        """By how much each total's load differs from the sum of its parts'."""
        place = {name: index for index, name in enumerate(self.names)}
        for total, parts in self.totals.items():
            own = actual[..., place[total]]
            gap = own - actual[..., [place[part] for part in parts]].sum(axis=-1)
            known = np.isfinite(gap)
            size = np.abs(own[known]).mean() if known.any() else 0
            percent = 100 * np.abs(gap[known]) / size if size else np.zeros(1)
            yield TotalDescription(
                total=total,
                parts=list(parts),
                built=bool(self._is_built[place[total]]),
                mean_gap=round(float(percent.mean()), 4),
                largest_gap=round(float(percent.max()), 4),
            )

    def _reconciled(self, forecast: np.ndarray, past: np.ndarray, actual: np.ndarray) -> np.ndarray:
        """One day's forecast (S, N), from the `past` forecasts and their `actual` load (days, S, N)."""
        present = np.isfinite(forecast).all(axis=0)
        result = forecast.copy()
        equations, tied = self._forecast_equations.among(present)
        if tied.any():
            result[:, tied] = reconcile(forecast[:, tied], past[..., tied], actual[..., tied], equations)
        self._equations.fill(result, self._is_built)
        if not ((result < self._floor) | (result > self._cap)).any():
            return result
        equations, tied = self._within_limits.among(present)
        if tied.any():
            usual = usual_errors(forecast[:, tied], past[..., tied], actual[..., tied])
            result[:, tied] = equations.within(result[:, tied], usual, self._floor[tied], self._cap[tied])
        return result.clip(self._floor, self._cap)

    def _rows(self, index: int) -> slice:
        return slice(self._spans[index].first - self._first, self._spans[index].stop - self._first)


def connected(totals: Totals) -> list[Totals]:
    """The totals, in groups that share no series."""
    if not totals:
        return []
    names = _series_of(totals)
    equations = TotalEquations.between(names, totals)
    involved = np.abs(equations.signs)
    count, labels = connected_components(involved @ involved.T)
    group_of = {names[total]: label for total, label in zip(equations.totals, labels, strict=True)}
    return [{total: totals[total] for total in totals if group_of[total] == at} for at in range(count)]


def gap_warnings(descriptions: list[TotalDescription]) -> list[str]:
    return [
        f"The load of {each.total} is not the sum of its parts: they differ by {each.mean_gap:.3g}% on "
        f"average, and by up to {each.largest_gap:.3g}%. Its forecasts are made to add up all the same, "
        "which biases them. Add the remainder as a series."
        for each in descriptions
        if each.mean_gap > 100 * NOTABLE_GAP
    ]


def _series_of(totals: Totals) -> list[str]:
    return list(dict.fromkeys(name for total, parts in totals.items() for name in (total, *parts)))
