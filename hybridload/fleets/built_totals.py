"""The forecasts of a total that the data lacks. No model runs on it: they are the sums of its parts'."""

import difflib
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hybridload.backtest.blocks import Block, BlockResult
from hybridload.backtest.notes import GAPS_ONLY_NOTE
from hybridload.backtest.plan import Plan
from hybridload.backtest.series_forecasts import SeriesForecasts
from hybridload.backtest.variants import ModelVariant
from hybridload.config import Experiment
from hybridload.config.outages import EVERY_SERIES, outages_of
from hybridload.data.built_totals import Totals, with_faults
from hybridload.errors import InputError
from hybridload.files.fleet_data import StoredSeries
from hybridload.fleets.description import named
from hybridload.fleets.series import Inspect, Planner, SeriesResult, failing_alone, scored_series
from hybridload.postprocess.bids import add_bid
from hybridload.postprocess.model_forecasts import ModelForecasts
from hybridload.postprocess.own_quantiles import complete_quantiles
from hybridload.postprocess.past_errors import TOTALS_WINDOW_DAYS
from hybridload.postprocess.quantiles import add_quantiles, with_levels
from hybridload.postprocess.totals import SeriesDays

ALIKE = 0.7  # difflib's ratio, which is 0.75 for one wrong letter in four


@dataclass(frozen=True)
class SummedCurves:
    """By label, the sums of a total's parts' forecasts on its `days`, as (days, horizon + updates, S)."""

    days: SeriesDays
    unreconciled: dict[str, np.ndarray]
    reconciled: dict[str, np.ndarray]
    faults: pd.DataFrame  # those of the parts' load, with a row for each day and a column for each slot
    levels: dict[str, set[float]]  # by label, those of the parts' quantiles


@dataclass(frozen=True)
class TotalInstructions:
    planner: Planner
    inspect: Inspect | None
    variants: dict[str, ModelVariant]  # the fleet's
    sums: SummedCurves


def built_notes(built: Totals) -> list[str]:
    if not built:
        return []
    return [f"Not in the data, so built by summing the parts' load and forecasts: {named(list(built))}."]


def misspelling_warnings(built: Totals, totals: Totals, in_data: Collection[str]) -> list[str]:
    """A warning for each built total whose name is nearly that of a series which could have been meant."""
    warnings = []
    for total, parts in built.items():
        others = {name.casefold(): name for name in in_data if name not in totals and name not in parts}
        if close := difflib.get_close_matches(total.casefold(), others, n=1, cutoff=ALIKE):
            warnings.append(
                f"totals: '{total}' is not in the data, and is built from its parts. "
                f"Did you mean the series '{others[close[0]]}'?"
            )
    return warnings


def total_settings(
    experiment: Experiment, variants: dict[str, ModelVariant], series: list[str]
) -> Experiment:
    """The experiment for a built total, which has no inputs. Naive holds the place of the summed models.

    It has the outages of all these `series`: itself and its parts. Its parts have judged its readings.
    """
    outages = dict.fromkeys(each for name in series for each in outages_of(experiment.outages, name))
    outside = [variant.model for variant in variants.values() if variant.spec.outside]
    # The parts bring their forecasts of no more days than reconciling needs.
    window_days = min(experiment.quantiles.window_days, TOTALS_WINDOW_DAYS)
    changes: dict[str, object] = {
        "series": None,
        "models": ("naive", *outside),
        "incumbent": None,
        "grid": {},
        "outages": {EVERY_SERIES: tuple(outages)},
        "cleaning": "gaps",
        "inputs": {},
        "weather": "observed-week",
        "weather_archive": None,
        "weather_cost": False,
        "quantiles": experiment.quantiles.model_copy(update={"window_days": window_days}),
    }
    return experiment.model_copy(update=changes)


def score_total(stored: StoredSeries, experiment: Experiment, how: TotalInstructions) -> SeriesResult:
    """Give a built total its parts' faults and its summed forecasts their quantiles, and score them."""
    result = SeriesResult()
    with failing_alone(result):
        plan = _with_summed_models(how.planner(experiment, stored.frame()), how)
        notes = [note for note in plan.notes if note != GAPS_ONLY_NOTE]  # it is not true of the parts
        plan = replace(plan, dataset=with_faults(plan.dataset, how.sums.faults), notes=notes)
        result.scored = scored_series(_SummedForecasts(plan, how.sums))
        if how.inspect:
            result.inspected = how.inspect(plan)
    return result


def _with_summed_models(plan: Plan, how: TotalInstructions) -> Plan:
    """The plan for the days on which all parts were tested, and the models that all of them have."""
    days = plan.dataset.curves.days[plan.test_rows].astype(int)
    rows = plan.test_rows[(days >= how.sums.days.first_tested) & (days < how.sums.days.stop)]
    kept = [label for label in how.variants if label in how.sums.reconciled or label in plan.outside]
    if not (rows.size and kept):
        raise InputError(f"The parts of {plan.series} share no {'model' if rows.size else 'test day'}.")
    return replace(plan, test_rows=rows, variants={label: how.variants[label] for label in kept}, blocks=[])


class _SummedForecasts(SeriesForecasts):
    def __init__(self, plan: Plan, sums: SummedCurves) -> None:
        self._sums = sums
        super().__init__(plan, [])
        for label in self.ours():
            self.set_reconciled(label, self._on_own_rows(sums.reconciled[label]))

    def _by_target_day(self, label: str, finished: list[tuple[Block, BlockResult]]) -> ModelForecasts:
        model = super()._by_target_day(label, finished)
        if label not in self.plan.outside:
            model.curves = self._on_own_rows(
                self._sums.unreconciled[label][:, : self.plan.experiment.horizon]
            )
        return model

    def _postprocess(self, rows: np.ndarray) -> None:
        plan = self.plan
        for label, model in self.models.items():
            levels = sorted({*plan.experiment.quantiles.levels, *self._sums.levels.get(label, ())})
            if label in plan.outside and model.extras:  # the file's own quantiles
                complete_quantiles(model, levels)
            elif levels:
                add_quantiles(plan.dataset, with_levels(plan.experiment, levels), model, rows)
            if plan.bid_levels is not None:
                add_bid(plan.dataset, plan.experiment, model, rows, (), plan.bid_levels[rows])

    def _updates(self, rows: np.ndarray) -> dict[str, ModelForecasts]:
        """The total's own errors give the updates their bands, around the sums of the parts' updates."""
        updates = super()._updates(rows)
        for label in updates.keys() & self.ours().keys():
            summed = self._sums.unreconciled[label][:, self.plan.experiment.horizon :]
            updates[label].shift_to(self._on_own_rows(summed))
        return updates

    def _on_own_rows(self, curves: np.ndarray) -> np.ndarray:
        """The summed `curves`, on the rows of the total's dataset up to its last test day."""
        days = self.plan.dataset.curves.days[: self.plan.test_rows[-1] + 1].astype(int)
        positions = days - self._sums.days.first
        own = curves[positions.clip(0)]
        own[positions < 0] = np.nan
        return own
