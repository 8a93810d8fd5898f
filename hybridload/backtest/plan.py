"""The plan for one series: which models forecast which days, cut into blocks."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hybridload.backtest.blocks import Block, first_target
from hybridload.backtest.notes import check_load_known, data_notes, data_warnings, unused_outages
from hybridload.backtest.outside_forecasts import (
    DaysNotInFileError,
    OutsideForecasts,
    OutsideTables,
    read_outside,
)
from hybridload.backtest.prices import bid_levels, price_warnings, read_prices
from hybridload.backtest.variants import ModelVariant, observed_twins, variants_that_can_run, without
from hybridload.backtest.window import check_alive, check_updates, rows_in_fleet, tested_rows
from hybridload.config import Experiment
from hybridload.data.dataset import Dataset
from hybridload.data.series import LoadSeries, prepare_series
from hybridload.data.sources import read_frame, read_weather_archive
from hybridload.models import registry
from hybridload.models.cadence import BLOCK_DAYS, day_number
from hybridload.postprocess.past_errors import lag_days, totals_days
from hybridload.runs.description import DataDescription


@dataclass(frozen=True)
class Plan:
    experiment: Experiment
    series: str  # "" where the data has one
    dataset: Dataset
    test_rows: np.ndarray  # the dataset's rows of the test days
    variants: dict[str, ModelVariant]  # by label
    blocks: list[Block]  # by days, then model
    outside: dict[str, OutsideForecasts]  # by label, the forecasts made elsewhere
    prices: np.ndarray | None  # (real intervals, 2), of a MWh forecast too low and too high
    bid_levels: np.ndarray | None  # (D, horizon), the quantile to bid on each test day
    data: DataDescription
    notes: list[str]  # what the user should know, such as a model left out
    warnings: list[str]  # those of the notes that put the results in doubt
    scored: bool = True  # False where the days are still to come


def make_plan(
    experiment: Experiment,
    frame: pd.DataFrame | None = None,
    outside: OutsideTables | None = None,
    in_fleet: bool = False,
) -> Plan:
    """The plan of one series' backtest. `frame` stands in for the experiment's files.

    A series of a fleet brings its own rows of `outside` forecasts, and is tested on the days that it has.
    """
    notes: list[str] = []
    if not in_fleet:
        experiment, notes = without_totals(experiment)
    if frame is None:
        frame = read_frame(experiment)
    series = prepare_series(frame, experiment, read_weather_archive(experiment, frame))
    choose_rows = rows_in_fleet if in_fleet else tested_rows
    plan = plan_rows(experiment, series, choose_rows(series.dataset, experiment, series.title), outside)
    warnings = price_warnings(experiment.prices, series, plan.test_rows) if experiment.prices else []
    return replace(plan, warnings=[*warnings, *plan.warnings], notes=[*warnings, *plan.notes, *notes])


def without_totals(experiment: Experiment) -> tuple[Experiment, list[str]]:
    """The experiment for a series on its own, and a note if that leaves totals out."""
    if not experiment.totals:
        return experiment, []
    note = f"Not used, as only one series is forecast: totals ({', '.join(experiment.totals)})."
    return experiment.model_copy(update={"totals": {}}), [note]


def plan_rows(
    experiment: Experiment,
    series: LoadSeries,
    rows: np.ndarray,
    tables: OutsideTables | None = None,
    scored: bool = True,
) -> Plan:
    """The plan for the given rows, which need no load yet, and for their warm-up.

    Unless they are `scored`, the other models go on without a file of forecasts that lacks them.
    """
    tables = tables or {}
    experiment = registry.pinned(experiment)
    check_updates(series, experiment)
    zero_notes = check_alive(series.dataset, series.title, experiment)
    variants, left_out = variants_that_can_run(experiment, series, rows, tables)
    warnings = data_warnings(series) + unused_outages(series, experiment) + check_load_known(series, rows)
    outside = {}
    files = {label: variant.model for label, variant in variants.items() if variant.spec.outside}
    for label, model in files.items():
        try:
            outside[label] = read_outside(
                experiment.custom[model], series, rows, experiment, tables.get(model)
            )
            warnings += outside[label].warnings
        except DaysNotInFileError as error:
            variants = without(variants, [label])
            if scored or not variants:
                raise
            left_out.append(f"{label} is left out: {error}")
    if experiment.weather_cost:
        variants = variants | observed_twins(variants)
    warnings = list(dict.fromkeys(warnings))
    on_files = [note for each in outside.values() for note in each.notes]
    reads = {column for variant in variants.values() if variant.spec.code for column in variant.spec.reads}
    return Plan(
        experiment=experiment,
        series=series.name,
        dataset=series.dataset,
        test_rows=rows,
        variants=variants,
        blocks=_blocks(series, rows, variants),
        outside=outside,
        prices=read_prices(experiment.prices, series) if experiment.prices else None,
        bid_levels=bid_levels(experiment, series, rows) if experiment.prices else None,
        data=series.describe(),
        notes=[*warnings, *data_notes(series, rows, experiment, reads), *left_out, *zero_notes, *on_files],
        warnings=warnings,
        scored=scored,
    )


def totals_rows(dataset: Dataset, test_rows: np.ndarray, experiment: Experiment) -> np.ndarray:
    """The rows beside the test days whose errors reconcile them."""
    return np.setdiff1d(_reaching_back(dataset, test_rows, totals_days(experiment)), test_rows)


def _warm_up_days(label: str, variants: dict[str, ModelVariant]) -> int:
    """How many days before the test a model must forecast, for the steps that learn from its errors."""
    experiment = variants[label].experiment
    for_quantiles = 0
    if experiment.quantiles.levels or experiment.prices or variants[label].is_updated:
        for_quantiles = experiment.quantiles.window_days + lag_days(experiment)
    windows = [each.experiment.ensemble.window_days for each in variants.values() if label in each.members]
    for_weights = max(windows) + lag_days(experiment) if windows else 0
    return max(for_quantiles, for_weights + totals_days(experiment))


def _reaching_back(dataset: Dataset, rows: np.ndarray, days: int) -> np.ndarray:
    """`rows` and the `days` before each, as far as there is history to forecast them from."""
    runs = np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1)
    spans = [np.arange(max(run[0] - days, first_target(dataset)), run[-1] + 1) for run in runs]
    return np.unique(np.concatenate(spans))


def _blocks(series: LoadSeries, test_rows: np.ndarray, variants: dict[str, ModelVariant]) -> list[Block]:
    """Blocks that reach every test day at every horizon, after the warm-up."""
    days = series.dataset.curves.days
    blocks = []
    for label, variant in variants.items():
        if not variant.spec.code or test_rows[-1] < first_target(series.dataset):
            continue
        horizon = variant.experiment.horizon
        rows = _reaching_back(series.dataset, test_rows, _warm_up_days(label, variants) + horizon - 1)
        after_gap = np.diff(rows) > 1
        on_fixed_date = day_number(days[rows[1:]]) % BLOCK_DAYS == 0
        for part in np.split(rows, np.flatnonzero(after_gap | on_fixed_date) + 1):
            first = int(part[0])
            last = int(part[-1])
            until = min(last + horizon - 1, int(test_rows[-1]))
            title = " ".join(filter(None, [label, series.name, f"{days[first]}..{days[last]}"]))
            blocks.append(Block(series.name, label, variant.model, first, last, until, title))
    return sorted(blocks, key=lambda block: block.last)
