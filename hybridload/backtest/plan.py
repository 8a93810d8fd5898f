"""Turn an experiment and its data into blocks of work."""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hybridload.backtest.blocks import BLOCK_DAYS, MIN_HISTORY_DAYS, Block, day_number
from hybridload.backtest.window import tested_rows
from hybridload.config import Experiment, revise
from hybridload.data.dataset import Dataset, build_dataset, fingerprint, read_frame
from hybridload.errors import InputError, suggestion
from hybridload.models import registry
from hybridload.models.registry import Spec


@dataclass(frozen=True)
class Entrant:
    """A model with one choice of settings."""

    model: str
    spec: Spec
    experiment: Experiment


@dataclass(frozen=True)
class Plan:
    experiment: Experiment
    datasets: dict[str, Dataset]  # by series; "" where the data has one
    tested: dict[str, np.ndarray]  # by series, the rows of the test days
    entrants: dict[str, Entrant]  # by label
    blocks: list[Block]  # by series, then days, then model
    data: dict[str, Any]  # what run.json says of the data
    notes: list[str]  # what the user should know, such as a model left out


def make_plan(experiment: Experiment, frame: pd.DataFrame | None = None) -> Plan:
    """Check the experiment against its data and cut the work. `frame` stands in for the experiment's files."""
    entrants = _entrants(experiment, list(experiment.models))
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
    """The plan for given rows of prepared datasets."""
    entrants = entrants or _entrants(experiment, list(experiment.models))
    columns = set.intersection(*(_columns(datasets[key], rows) for key, rows in tested.items()))
    if "operator_forecast" in columns and experiment.horizon == 1:
        entrants = entrants | _entrants(experiment, ["operator", "operator_corrected"])
    notes = _notes(datasets, tested, columns)
    for column in ("temperature", "operator_forecast"):
        left_out = [
            label for label, entrant in entrants.items() if column in set(entrant.spec.needs) - columns
        ]
        entrants = {label: entrant for label, entrant in entrants.items() if label not in left_out}
        if left_out:
            notes.append(f"Left out, as the data has no {column} for the test days: {', '.join(left_out)}.")
    if not entrants:
        raise InputError(f"No model can run on {frame.attrs.get('name', 'the data')}. {notes[-1]}")
    blocks = [block for key in datasets for block in _blocks(key, datasets[key], tested[key], entrants)]
    return Plan(experiment, datasets, tested, entrants, blocks, _describe(frame, datasets), notes)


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


def _entrants(experiment: Experiment, names: list[str]) -> dict[str, Entrant]:
    """Each model once per combination of the grid's settings that it depends on."""
    sections = {section for spec in registry.known_models(experiment).values() for section in spec.sections}
    for key in experiment.grid:
        if key != "refit_every" and key.split(".")[0] not in sections:
            raise InputError(
                f"grid: '{key}' is not refit_every or a key under {', '.join(sorted(sections))}."
            )
    entrants = {}
    for model, spec in (registry.resolve(name, experiment) for name in names):
        keys = [key for key in experiment.grid if key == "refit_every" or key.split(".")[0] in spec.sections]
        for values in itertools.product(*(experiment.grid[key] for key in keys)):
            chosen = dict(zip(keys, values, strict=True))
            label = " ".join([model, *(f"{key.split('.')[-1]}={value}" for key, value in chosen.items())])
            entrants[label] = Entrant(model, spec, revise(experiment, chosen, "grid") if keys else experiment)
    intraday = [label for label, entrant in entrants.items() if entrant.spec.kind == "intraday"]
    if intraday and experiment.issue_time:
        raise InputError(
            f"{', '.join(intraday)} cannot honour issue_time {experiment.issue_time:%H:%M}: they forecast "
            "each half day from the one just before it. Leave them out with --models."
        )
    if experiment.horizon > 1 and any("operator_forecast" in e.spec.needs for e in entrants.values()):
        raise InputError("operator cannot honour a horizon above 1: its column holds day-ahead forecasts.")
    return entrants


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
    experiment = next(iter(entrants.values())).experiment
    days, needed = dataset.curves.days, np.zeros(len(dataset.curves.days), bool)
    for run in np.split(tested, np.flatnonzero(np.diff(tested) > 1) + 1):
        needed[max(run[0] - experiment.horizon + 1, MIN_HISTORY_DAYS) : run[-1] + 1] = True
    rows = np.flatnonzero(needed)
    cuts = np.flatnonzero((np.diff(rows) > 1) | (day_number(days[rows[1:]]) % BLOCK_DAYS == 0)) + 1
    blocks = []
    for part in np.split(rows, cuts):
        first, last = int(part[0]), int(part[-1])
        until = min(last + experiment.horizon - 1, int(tested[-1]))
        for label, entrant in entrants.items():
            title = f"{label} {series} {days[first]}..{days[last]}".replace("  ", " ")
            blocks.append(Block(series, label, entrant.model, entrant.experiment, first, last, until, title))
    return blocks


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
