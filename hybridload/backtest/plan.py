"""Turn an experiment and its data into blocks of work."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hybridload.backtest.blocks import MIN_HISTORY_DAYS, Block
from hybridload.backtest.entrants import Entrant, list_entrants, without
from hybridload.backtest.outside import Outside, read_outside
from hybridload.backtest.window import tested_rows
from hybridload.config import Experiment
from hybridload.data.dataset import Dataset, build_dataset, fingerprint, read_frame
from hybridload.errors import InputError, suggestion
from hybridload.models.cadence import BLOCK_DAYS, day_number


@dataclass(frozen=True)
class Plan:
    experiment: Experiment
    datasets: dict[str, Dataset]  # by series; "" where the data has one
    tested: dict[str, np.ndarray]  # by series, the rows of the test days
    entrants: dict[str, Entrant]  # by label
    blocks: list[Block]  # by series, then days, then model
    data: dict[str, Any]  # what run.json says of the data
    notes: list[str]  # what the user should know, such as a model left out
    outside: dict[str, dict[str, Outside]]  # by label and series, the forecasts made elsewhere


def make_plan(experiment: Experiment, frame: pd.DataFrame | None = None) -> Plan:
    """Check the experiment against its data and cut the work. `frame` stands in for its files."""
    entrants = list_entrants(experiment, experiment.models)
    frame = read_frame(experiment) if frame is None else frame
    name = frame.attrs.get("name", "the data")
    datasets = {key: build_dataset(part, experiment) for key, part in split_series(frame, experiment).items()}
    tested = {key: tested_rows(data, experiment, f"{name} {key}".strip()) for key, data in datasets.items()}
    return plan_rows(experiment, frame, datasets, tested, entrants)


def plan_rows(
    experiment: Experiment,
    frame: pd.DataFrame,
    datasets: dict[str, Dataset],
    tested: dict[str, np.ndarray],
    entrants: dict[str, Entrant] | None = None,
) -> Plan:
    """The plan for given rows of prepared datasets, with their warm-up. The rows need no load yet."""
    entrants = entrants or list_entrants(experiment, experiment.models)
    columns = set.intersection(*(_columns(datasets[key], rows) for key, rows in tested.items()))
    if "operator_forecast" in columns and experiment.horizon == 1:
        entrants = entrants | list_entrants(experiment, ["operator", "operator_corrected"])
    notes = _notes(datasets, tested, columns)
    for column in ("temperature", "operator_forecast"):
        lacking = [label for label, e in entrants.items() if column in set(e.spec.needs) - columns]
        kept = without(entrants, lacking)
        left_out, entrants = [label for label in entrants if label not in kept], kept
        if left_out:
            notes.append(f"Left out, as the data has no {column} for the test days: {', '.join(left_out)}.")
    if not entrants:
        raise InputError(f"No model can run on {frame.attrs.get('name', 'the data')}. {notes[-1]}")
    outside = {
        label: read_outside(experiment.custom[entrant.model], datasets, tested, experiment.horizon)
        for label, entrant in entrants.items()
        if entrant.spec.outside
    }
    blocks = [block for key in datasets for block in _blocks(key, datasets[key], tested[key], entrants)]
    return Plan(experiment, datasets, tested, entrants, blocks, _describe(frame, datasets), notes, outside)


def forecast_rows(label: str, entrants: dict[str, Entrant], tested: np.ndarray) -> np.ndarray:
    """The rows that a model must forecast: the test days, and those whose errors feed them."""
    experiment = entrants[label].experiment
    # Days from the last whole day known at an origin to its furthest target, both left out.
    delay = experiment.horizon - 1 + (experiment.issue_time is not None)
    days = experiment.quantiles.window_days + delay if experiment.quantiles.levels else 0
    windows = [e.experiment.ensemble.window_days + delay for e in entrants.values() if label in e.members]
    return _reaching_back(tested, days + max(windows, default=0))


def _reaching_back(rows: np.ndarray, days: int) -> np.ndarray:
    """`rows` and the `days` before each, as far as there is history to forecast them from."""
    runs = np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1)
    spans = [np.arange(max(run[0] - days, MIN_HISTORY_DAYS), run[-1] + 1) for run in runs]
    return np.unique(np.concatenate(spans))


def split_series(frame: pd.DataFrame, experiment: Experiment) -> dict[str, pd.DataFrame]:
    if "series" not in frame:
        if experiment.series:
            raise InputError(
                f"series is set, but {frame.attrs.get('name', 'the data')} has no series column."
            )
        return {"": frame}
    parts = {str(key): part for key, part in frame.groupby("series", sort=False, observed=True)}
    for key in set(experiment.series or ()) - set(parts):
        raise InputError(f"Unknown series '{key}'. {suggestion(key, parts)}")
    return {key: parts[key] for key in experiment.series or parts}


def _columns(dataset: Dataset, rows: np.ndarray) -> set[str]:
    """The columns that have values on the test days."""
    return {name for name, values in dataset.curves.values.items() if np.isfinite(values[rows]).any()}


def _notes(datasets: dict[str, Dataset], tested: dict[str, np.ndarray], columns: set[str]) -> list[str]:
    notes = []
    if not any(data.calendar.holiday.any() for data in datasets.values()):
        notes.append("No holidays are known: pass --country, or add a holiday column.")
    if "temperature" in columns:
        lacking = sum(
            int((~datasets[key].measured["temperature"][rows]).sum()) for key, rows in tested.items()
        )
        if lacking:
            notes.append(f"{lacking} test days lack temperature; the day before stands in.")
        if "cloud_cover" not in columns:
            notes.append("The data has no cloud cover, so the models leave that term out.")
    return notes


def _blocks(series: str, dataset: Dataset, tested: np.ndarray, entrants: dict[str, Entrant]) -> list[Block]:
    """Blocks that reach every test day at every horizon, after the warm-up."""
    days, blocks = dataset.curves.days, []
    for label, entrant in entrants.items():
        if not entrant.spec.code:
            continue
        experiment = entrant.experiment
        rows = _reaching_back(forecast_rows(label, entrants, tested), experiment.horizon - 1)
        cuts = np.flatnonzero((np.diff(rows) > 1) | (day_number(days[rows[1:]]) % BLOCK_DAYS == 0)) + 1
        for part in np.split(rows, cuts):
            first, last = int(part[0]), int(part[-1])
            until = min(last + experiment.horizon - 1, int(tested[-1]))
            title = f"{label} {series} {days[first]}..{days[last]}".replace("  ", " ")
            blocks.append(Block(series, label, entrant.model, experiment, first, last, until, title))
    return sorted(blocks, key=lambda block: block.last)


def _describe(frame: pd.DataFrame, datasets: dict[str, Dataset]) -> dict[str, Any]:
    one = next(iter(datasets.values()))
    measured = frame.loc[frame["load"].notna(), "time"]
    return {
        "name": frame.attrs.get("name", "the data"),
        "simulated": bool(frame.attrs.get("simulated")),
        "fingerprint": fingerprint(frame),
        "first": measured.min().isoformat(),
        "last": measured.max().isoformat(),
        "step_minutes": one.curves.step,
        "timezone": one.timezone,
        "country": one.country,
        "columns": sorted(one.curves.values),
        "series": [key for key in datasets if key],
    }
