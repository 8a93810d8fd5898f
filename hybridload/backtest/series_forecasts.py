"""Join one series' finished blocks, add the ensemble and the quantiles, and make a run of them."""

import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from hybridload.backtest.blocks import FROM_MIDNIGHT, SECOND_PASS, Block, BlockResult, Outcome, first_target
from hybridload.backtest.description import describe_run
from hybridload.backtest.input_description import weather_cost
from hybridload.backtest.new_series import fill_first_days
from hybridload.backtest.plan import Plan, totals_rows
from hybridload.backtest.table import forecast_table
from hybridload.backtest.updates import update_notes, update_table, updates_of
from hybridload.data.cleaning import list_repairs
from hybridload.errors import HybridloadError
from hybridload.postprocess.bids import add_bid
from hybridload.postprocess.ensemble import combine
from hybridload.postprocess.mint import move_to
from hybridload.postprocess.model_forecasts import ModelForecasts
from hybridload.postprocess.own_quantiles import complete_quantiles
from hybridload.postprocess.quantiles import add_quantiles, with_levels
from hybridload.postprocess.updates import Updater
from hybridload.runs.run import Run
from hybridload.scores.quantile_columns import quantile_column, quantile_levels


class SeriesForecasts:
    """Every model's forecasts of one series. A model that failed in any block is left out, and named."""

    def __init__(self, plan: Plan, outcomes: Sequence[Outcome]) -> None:
        """`outcomes` are in the order of `plan.blocks`."""
        self.plan = plan
        self.failures: dict[str, str] = {}
        self.seconds = dict.fromkeys(plan.variants, 0.0)
        finished: dict[str, list[tuple[Block, BlockResult]]] = {label: [] for label in plan.variants}
        for block, outcome in zip(plan.blocks, outcomes, strict=True):
            if isinstance(outcome, BlockResult):
                self.seconds[block.label] += outcome.seconds
                finished[block.label].append((block, outcome))
            else:
                self.failures.setdefault(block.label, str(outcome))
        for label, variant in plan.variants.items():
            if variant.members and self.failures.keys() >= set(variant.members):
                self.failures[label] = f"{label} was not made, as all its members failed."
        if self.failures.keys() >= plan.variants.keys():
            raise HybridloadError("\n".join(self.failures.values()))
        labels = [label for label in plan.variants if label not in self.failures]
        self.models = {label: self._by_target_day(label, finished[label]) for label in labels}
        rows = plan.test_rows[plan.test_rows >= first_target(plan.dataset)]
        if rows.size:
            self._postprocess(rows)
        self.updates = self._updates(rows)  # by label, held by day and update

    def ours(self) -> dict[str, ModelForecasts]:
        """The models whose forecasts we made, and so may change."""
        return {
            label: each for label, each in self.models.items() if not self.plan.variants[label].is_published
        }

    def to_reconcile(self, label: str) -> np.ndarray:
        """A model's curves (days, horizon + updates, S)."""
        curves = self.models[label].curves
        return np.hstack([curves, self.updates[label].curves]) if label in self.updates else curves

    def set_reconciled(self, label: str, curves: np.ndarray) -> None:
        """Replace a model's last days by `curves`, which are those of `to_reconcile`, made to add up."""
        horizon = self.plan.experiment.horizon
        limits = self.plan.experiment.limits(self.plan.series)
        move_to(self.models[label], curves[:, :horizon], limits)
        if label in self.updates:
            move_to(self.updates[label], curves[:, horizon:], limits)

    def to_run(self) -> Run:
        plan = self.plan
        fill_first_days(plan, self.ours(), self.updates)
        forecasts = forecast_table(plan, self.models)
        description = describe_run(plan, forecasts, self.seconds, self.failures)
        if self.updates:
            updates = update_table(plan, forecasts, self.models, self.updates)
            forecasts = pd.concat([forecasts, updates], ignore_index=True)
            description = description.model_copy(update={"notes": [*description.notes, *update_notes(plan)]})
        if twins := {label: variant.twin_of for label, variant in plan.variants.items() if variant.twin_of}:
            cost = weather_cost(forecasts[forecasts["horizon"] > 0], twins)
            description = description.model_copy(update={"weather_cost": cost})
            forecasts = forecasts[~forecasts["model"].isin(twins)].reset_index(drop=True)
        repairs = list_repairs(plan.dataset.curves, plan.dataset.load)
        if plan.series:
            repairs = repairs.assign(series=plan.series)
        return Run(forecasts, description, repairs.reset_index(drop=True))

    def _by_target_day(self, label: str, finished: list[tuple[Block, BlockResult]]) -> ModelForecasts:
        """A block holds its forecasts by origin; from here on they are held by the day that they are for."""
        days = int(self.plan.test_rows[-1]) + 1
        horizon = self.plan.experiment.horizon
        fallback = np.full((days + horizon, horizon), "", object)
        keeps_quantiles = self.plan.scored or self.plan.experiment.quantiles.levels
        if label in self.plan.outside:
            outside = self.plan.outside[label]
            own = {name: values[:days, :horizon] for name, values in outside.quantiles.items()}
            return ModelForecasts(outside.curves[:days], fallback[:days], own if keeps_quantiles else {})
        curves = np.full((days + horizon, horizon, self.plan.dataset.curves.slots), np.nan)
        names = dict.fromkeys(name for _, result in finished for name in result.extras)
        extras = {name: curves.copy() for name in names}
        for block, result in finished:
            for h in range(horizon):
                rows = slice(block.first + h, block.last + 1 + h)
                curves[rows, h] = result.curves[:, h]
                fallback[rows, h] = result.fallback[:, h]
                for name, values in result.extras.items():
                    extras[name][rows, h] = values[:, h]
        extras = {name: values[:days] for name, values in extras.items()}
        second_pass = extras.pop(SECOND_PASS, None)
        from_midnight = extras.pop(FROM_MIDNIGHT, None)
        if not keeps_quantiles:
            extras = {}  # a forecast that was asked for without quantiles
        return ModelForecasts(
            curves[:days],
            fallback[:days],
            extras,
            second_pass=second_pass,
            from_midnight=from_midnight,
            blind_to_holidays=self.plan.variants[label].spec.blind_to_holidays,
        )

    def _postprocess(self, rows: np.ndarray) -> None:
        """Add the ensembles and the quantiles for `rows`, within the user's limits."""
        plan = self.plan
        limits = plan.experiment.limits(plan.series)
        limited = [label for label in self.ours() if plan.variants[label].model != "oracle"]
        ensembles = [label for label in self.models if plan.variants[label].members]
        for label in limited:
            self.models[label].limit(*limits)
        for label in ensembles:
            began = time.perf_counter()
            variant = plan.variants[label]
            self.models[label] = combine(plan.dataset, variant.experiment, self._members(label), rows)
            if failed := [name for name in variant.members if name in self.failures]:
                self.models[label].fallback[rows] = f"without {', '.join(failed)}"
            self.seconds[label] += time.perf_counter() - began
        self._add_quantiles(rows)
        for label, model in self.models.items():
            if plan.bid_levels is not None and not plan.variants[label].twin_of:
                add_bid(
                    plan.dataset, plan.experiment, model, rows, self._members(label), plan.bid_levels[rows]
                )
            if label in limited:
                model.limit(*limits)

        # Reconciling needs the ensembles' errors on earlier days too, but not their weights.
        earlier = totals_rows(plan.dataset, rows, plan.experiment)
        for label in ensembles if earlier.size else ():
            members = [replace(member, extras={}) for member in self._members(label)]
            combined = combine(plan.dataset, plan.variants[label].experiment, members, earlier)
            self.models[label].curves[earlier] = combined.curves[earlier]

    def _add_quantiles(self, rows: np.ndarray) -> None:
        """Models are compared at the same levels: the experiment's, and any that a model gives itself."""
        plan = self.plan
        own = {label: quantile_levels(model.extras) for label, model in self.models.items()}
        levels = {quantile_column(level): level for level in plan.experiment.quantiles.levels}
        for own_levels in own.values():
            levels = own_levels | levels
        experiment = with_levels(plan.experiment, sorted(levels.values()))
        notes = []
        for label, model in self.models.items():
            given = {name: model.extras[name] for name in own[label]}
            if given:
                added = complete_quantiles(model, experiment.quantiles.levels)
                more = f", and {', '.join(added)} are estimated from them" if added else ""
                notes.append(f"{label} gives its own {', '.join(given)}{more}.")
            is_complete = levels.keys() <= model.extras.keys()
            if plan.variants[label].experiment.quantiles.levels and not is_complete:
                add_quantiles(plan.dataset, experiment, model, rows, self._members(label))
                model.extras |= given
        self.plan = replace(plan, notes=[*plan.notes, *notes])

    def _updates(self, rows: np.ndarray) -> dict[str, ModelForecasts]:
        plan = self.plan
        labels = [label for label in self.models if plan.variants[label].is_updated]
        if not labels:
            return {}
        updater = Updater(plan.dataset, plan.experiment, rows)
        updates = {}
        for label in labels:
            updates[label] = updates_of(plan, label, self.models[label], self._members(label), updater)
            if not plan.variants[label].is_published:
                updates[label].limit(*plan.experiment.limits(plan.series))
        return updates

    def _members(self, label: str) -> list[ModelForecasts]:
        return [self.models[name] for name in self.plan.variants[label].members if name in self.models]
