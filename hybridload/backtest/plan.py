"""Turn an experiment and its data into blocks of work."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hybridload.backtest.blocks import MIN_HISTORY_DAYS, Block, first_target
from hybridload.backtest.notes import input_notes, suspected_leaks, unused_columns
from hybridload.backtest.outside import Outside, read_outside
from hybridload.backtest.timeline import is_known_ahead
from hybridload.backtest.variants import (
    ModelVariant,
    intraday_obstacle,
    list_variants,
    observed_twins,
    without,
)
from hybridload.backtest.window import check_alive, rows_in_fleet, tested_rows
from hybridload.config import Experiment
from hybridload.data.dataset import Dataset, build_dataset, fingerprint
from hybridload.data.origins import unknown_days
from hybridload.data.regions import holiday_notes
from hybridload.data.sources import archive_of, read_frame, read_weather_archive, split_series
from hybridload.errors import InputError, suggestion
from hybridload.models import registry
from hybridload.models.cadence import BLOCK_DAYS, day_number

TOTALS_WINDOW_DAYS = 56  # of the errors whose covariance reconciles a day
Tables = dict[str, pd.DataFrame]  # by model, one series' rows of its file of forecasts


@dataclass(frozen=True)
class Plan:
    experiment: Experiment
    datasets: dict[str, Dataset]  # by series; "" where the data has one
    tested: dict[str, np.ndarray]  # by series, the rows of the test days
    variants: dict[str, ModelVariant]  # by label
    blocks: list[Block]  # by series, then days, then model
    data: dict[str, Any]  # what run.json says of the data
    notes: list[str]  # what the user should know, such as a model left out
    outside: dict[str, dict[str, Outside]]  # by label and series, the forecasts made elsewhere
    warnings: list[str]  # those of the notes that put the results in doubt
    scored: bool = True  # False where the days are still to come


def make_plan(experiment: Experiment, frame: pd.DataFrame | None = None) -> Plan:
    """Check the experiment against its data and cut the work. `frame` stands in for its files.

    Its series are all held at once, and not reconciled: that is a `Fleet`'s job.
    """
    experiment = experiment.model_copy(update={"totals": {}})
    variants = list_variants(experiment, experiment.models)
    frame = read_frame(experiment) if frame is None else frame
    name, archive = frame.attrs.get("name", "the data"), read_weather_archive(experiment, frame)
    datasets = build_datasets(frame, experiment, archive)
    tested = {key: tested_rows(data, experiment, f"{name} {key}".strip()) for key, data in datasets.items()}
    return plan_rows(experiment, frame, datasets, tested, variants, archive)


def plan_series(experiment: Experiment, frame: pd.DataFrame, outside: Tables) -> Plan:
    """The plan for one series of a fleet, on those of the test days that it has."""
    name, archive = frame.attrs.get("name", "the data"), read_weather_archive(experiment, frame)
    ((key, dataset),) = build_datasets(frame, experiment, archive).items()
    tested = rows_in_fleet(dataset, experiment, f"{name} {key}")
    return plan_rows(experiment, frame, {key: dataset}, {key: tested}, archive=archive, tables=outside)


def build_datasets(
    frame: pd.DataFrame, experiment: Experiment, archive: pd.DataFrame | None
) -> dict[str, Dataset]:
    for name in experiment.used_inputs.keys() & experiment.inputs.keys() - set(frame):
        where = frame.attrs.get("name", "the data")
        raise InputError(f"inputs: {where} has no column '{name}'. {suggestion(name, frame.columns)}")
    parts = split_series(frame, experiment)
    return {key: build_dataset(part, experiment, archive_of(archive, key)) for key, part in parts.items()}


def plan_rows(
    experiment: Experiment,
    frame: pd.DataFrame,
    datasets: dict[str, Dataset],
    tested: dict[str, np.ndarray],
    variants: dict[str, ModelVariant] | None = None,
    archive: pd.DataFrame | None = None,
    tables: Tables | None = None,
) -> Plan:
    """The plan for given rows of prepared datasets, with their warm-up. The rows need no load yet."""
    variants = variants or list_variants(experiment, experiment.models)
    for key, rows in tested.items():
        check_alive(datasets[key], int(rows[0]), f"{frame.attrs.get('name', 'the data')} {key}".strip())
    columns = set.intersection(*(_columns(datasets[key], rows, experiment) for key, rows in tested.items()))
    if "operator_forecast" in columns and experiment.horizon == 1:
        variants = variants | list_variants(experiment, ["operator", "operator_corrected"])
    notes = [*_holiday_notes(datasets), *input_notes(datasets, tested, experiment)]
    notes += [*unused_columns(frame, experiment), *_left_out_by_origin(experiment)]
    if any(rows[0] - experiment.horizon + 1 < first_target(datasets[key]) for key, rows in tested.items()):
        notes.append(f"Too new for the models: until it has {MIN_HISTORY_DAYS} days, recent days stand in.")
    for column in dict.fromkeys(column for variant in variants.values() for column in variant.spec.needs):
        lacking = [label for label, e in variants.items() if column in set(e.spec.needs) - columns]
        kept = without(variants, lacking)
        left_out, variants = [label for label in variants if label not in kept], kept
        if left_out:
            notes.append(f"Left out, as the data has no {column} for the test days: {', '.join(left_out)}.")
    for label, variant in variants.items():
        if tables and variant.model in tables and tables[variant.model].empty:
            notes.append(f"Left out, as its file has no rows for the series: {label}.")
            variants = without(variants, [label])
    if not variants:
        raise InputError(f"No model can run on {frame.attrs.get('name', 'the data')}. {notes[-1]}")
    warnings = [
        text for table in (frame, archive) if table is not None for text in table.attrs.get("warnings", ())
    ]
    warnings += [text for dataset in datasets.values() for text in suspected_leaks(dataset)]
    outside = {
        label: read_outside(
            experiment.custom[variant.model],
            datasets,
            tested,
            experiment.horizon,
            warnings,
            (tables or {}).get(variant.model),
        )
        for label, variant in variants.items()
        if variant.spec.outside
    }
    if experiment.weather_cost:
        variants = variants | observed_twins(variants)
    blocks = [block for key in datasets for block in _blocks(key, datasets[key], tested[key], variants)]
    data, warnings = _describe(frame, datasets, archive), list(dict.fromkeys(warnings))
    return Plan(experiment, datasets, tested, variants, blocks, data, [*warnings, *notes], outside, warnings)


def forecast_rows(
    label: str, variants: dict[str, ModelVariant], dataset: Dataset, tested: np.ndarray
) -> np.ndarray:
    """The rows that a model must forecast: the test days, and those whose errors feed them."""
    experiment = variants[label].experiment
    days = experiment.quantiles.window_days + _delay(experiment) if experiment.quantiles.levels else 0
    windows = [e.experiment.ensemble.window_days for e in variants.values() if label in e.members]
    weighing = max(windows) + _delay(experiment) if windows else 0
    return _reaching_back(dataset, tested, max(days, weighing + totals_days(experiment)))


def totals_rows(dataset: Dataset, tested: np.ndarray, experiment: Experiment) -> np.ndarray:
    """The rows beside the test days whose errors reconcile them."""
    return np.setdiff1d(_reaching_back(dataset, tested, totals_days(experiment)), tested)


def totals_days(experiment: Experiment) -> int:
    return TOTALS_WINDOW_DAYS + _delay(experiment) if experiment.totals else 0


def _delay(experiment: Experiment) -> int:
    """Days from the last whole day known at an origin to its furthest target, both left out."""
    return experiment.horizon - 1 + unknown_days(experiment)


def _reaching_back(dataset: Dataset, rows: np.ndarray, days: int) -> np.ndarray:
    """`rows` and the `days` before each, as far as there is history to forecast them from."""
    runs = np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1)
    spans = [np.arange(max(run[0] - days, first_target(dataset)), run[-1] + 1) for run in runs]
    return np.unique(np.concatenate(spans))


def _columns(dataset: Dataset, rows: np.ndarray, experiment: Experiment) -> set[str]:
    """The inputs that models can have for the test days."""
    offered = {} if dataset.operator is None else {"operator_forecast": dataset.curves.fold(dataset.operator)}
    for name, variable in dataset.inputs.items():
        if is_known_ahead(variable, experiment) or (variable.kind.known == "past" and name != "temperature"):
            offered[name] = dataset.curves.values[name] if variable.issued is None else variable.issued[1]
    return {name for name, values in offered.items() if np.isfinite(values[rows]).any()}


def _holiday_notes(datasets: dict[str, Dataset]) -> list[str]:
    notes = [
        holiday_notes(data.country, data.calendar.days, data.calendar.holiday) for data in datasets.values()
    ]
    return list(dict.fromkeys(note for each in notes for note in each))


def _left_out_by_origin(experiment: Experiment) -> list[str]:
    intraday = [
        name for name in experiment.models if registry.resolve(name, experiment)[1].kind == "intraday"
    ]
    obstacle = intraday_obstacle(experiment)
    return (
        [f"Left out, as they cannot honour {obstacle}: {', '.join(intraday)}."]
        if intraday and obstacle
        else []
    )


def _blocks(
    series: str, dataset: Dataset, tested: np.ndarray, variants: dict[str, ModelVariant]
) -> list[Block]:
    """Blocks that reach every test day at every horizon, after the warm-up."""
    days, blocks = dataset.curves.days, []
    for label, variant in variants.items():
        if not variant.spec.code or tested[-1] < first_target(dataset):
            continue
        experiment = variant.experiment
        rows = _reaching_back(
            dataset, forecast_rows(label, variants, dataset, tested), experiment.horizon - 1
        )
        cuts = np.flatnonzero((np.diff(rows) > 1) | (day_number(days[rows[1:]]) % BLOCK_DAYS == 0)) + 1
        for part in np.split(rows, cuts):
            first, last = int(part[0]), int(part[-1])
            until = min(last + experiment.horizon - 1, int(tested[-1]))
            title = f"{label} {series} {days[first]}..{days[last]}".replace("  ", " ")
            blocks.append(Block(series, label, variant.model, experiment, first, last, until, title))
    return sorted(blocks, key=lambda block: block.last)


def _describe(
    frame: pd.DataFrame, datasets: dict[str, Dataset], archive: pd.DataFrame | None
) -> dict[str, Any]:
    one = next(iter(datasets.values()))
    measured = frame.loc[frame["load"].notna(), "time"]
    return {
        "name": frame.attrs.get("name", "the data"),
        "simulated": any(
            table is not None and bool(table.attrs.get("simulated")) for table in (frame, archive)
        ),
        "fingerprint": fingerprint(frame),
        **({} if archive is None else {"archive_fingerprint": fingerprint(archive)}),
        "first": measured.min().isoformat(),
        "last": measured.max().isoformat(),
        "step_minutes": one.curves.step,
        "timezone": one.timezone,
        "country": one.country,
        "columns": sorted(
            {name for data in datasets.values() for name in (*data.curves.values, *data.inputs)}
        ),
        "series": [key for key in datasets if key],
    }
