"""Refit hybridload/models/learned/priors.json by the marginal likelihood of days before every test.

python -m benchmarks.priors DATA_FOLDER [holidays]

The scales of holidays are fitted apart, with `holidays`, as they need grids with deep ones.
"""

import json
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.grids import read_grid
from benchmarks.likelihood import Sample, Scales, deviance
from hybridload.backtest.timeline import Timeline
from hybridload.config import load_experiment
from hybridload.data.dataset import build_dataset
from hybridload.models.learned import priors
from hybridload.models.learned.features import FIRST_ROW, Features
from hybridload.models.protocol import EVERY_INPUT

STEPS, RATE, FREEDOM, SLOTS = 20, 0.15, 6, 8
ISSUE_TIMES = {"midnight": None, "later": "10:00"}


class Stretch(NamedTuple):
    grid: str
    before: str  # the first day that is not used
    days: int
    weight: float
    series: str = ""
    settings: dict[str, Any] = {}  # noqa: RUF012


STRETCHES = (
    Stretch("France to 2009", "2009-01-01", 1300, 1.5),
    Stretch("France", "2019-01-01", 1300, 1.5),
    Stretch("France", "2016-01-01", 730, 0.3, settings={"inputs": {"school_zones_off": "ahead"}}),
    Stretch("England and Wales", "2015-01-01", 1000, 1),
    Stretch("Victoria", "2014-01-01", 720, 1),
    Stretch("BigDEAL", "2018-01-01", 900, 1),
    Stretch("city", "2020-01-01", 730, 0.7),
    Stretch("Devon", "2019-01-01", 410, 0.7),
    Stretch("New England", "2016-01-01", 500, 0.4, "ME"),
    Stretch("Dutch 2020", "2020-12-15", 64, 0.1, "P307"),
    Stretch("Dutch 2021", "2021-10-01", 52, 0.1, "HAL"),
    Stretch("Dutch 2021", "2021-10-01", 52, 0.1, "LLS"),
)
HOURLY = {"step_minutes": 60}
HOLIDAY_STRETCHES = (
    Stretch("Turkey", "2018-01-01", 740, 2),
    Stretch("China", "2014-01-01", 740, 2, settings=HOURLY),
    Stretch("France", "2019-01-01", 740, 1, settings=HOURLY),
    Stretch("England and Wales", "2015-01-01", 740, 1, settings=HOURLY),
    Stretch("GEFCom2014-E", "2014-01-01", 740, 1),
    Stretch("Victoria", "2014-01-01", 720, 1, settings=HOURLY),
)
HOLIDAY_GROUPS = (
    *("celebrated", "first_day", "in_lieu", "working_weekend", "holiday_by_kind", "ramadan"),
    *("festival", "festive_days", "festive_week", "own_festival", "own_days", "own_first_day", "own_eve"),
)


def sample_of(folder: Path, stretch: Stretch, issue_time: str | None) -> Sample:
    frame, settings = read_grid(folder, stretch.grid)
    experiment = load_experiment("best", settings | stretch.settings | {"issue_time": issue_time})
    dataset = build_dataset(frame[frame["series"] == stretch.series] if stretch.series else frame, experiment)
    view = Timeline(dataset, experiment, (EVERY_INPUT,)).view(dataset.row(stretch.before))
    start, stop = max(view.complete - stretch.days, FIRST_ROW + 1), view.complete
    features = Features(view, max(stop - 2000, 0), stop)
    inputs = features.inputs(view, start, stop, view.target * view.slots - view.known)
    y = features.scale.scaled(view.load[start:stop]) - inputs.level
    days, slots = view.load_measured[start:stop], (3 * np.arange(SLOTS) + 1) * view.slots // 24
    return Sample(
        day={name: columns[days] for name, columns in inputs.day.items()},
        slot={name: columns[days][:, slots] for name, columns in inputs.slot.items()},
        y=y[days][:, slots],
        time=np.flatnonzero(days).astype(float),
        weight=np.ones(days.sum()),
    )


def fitted(scales: Scales, samples: list[Sample], weights: list[float], holidays: bool) -> Scales:
    """Adam's steps on the logs of the scales, with freak days weighted down as under a Student t."""
    sizes = [deviance(sample, scales)[2] for sample in samples]
    samples = [
        replace(sample, weight=np.maximum((FREEDOM + size) / (FREEDOM + 1), 1))
        for sample, size in zip(samples, sizes, strict=True)
    ]
    free = [(table, name) for table in scales for name in scales[table] if table != "break"]
    free = [(table, name) for table, name in free if (name in HOLIDAY_GROUPS) == holidays]
    scales, mean, square = {table: dict(by) for table, by in scales.items()}, 0.0, 0.0
    for step in range(1, STEPS + 1):
        found = [deviance(sample, scales) for sample in samples]
        slope = np.dot(
            weights, [[slopes[table].get(name, 0) for table, name in free] for _, slopes, _ in found]
        )
        mean, square = 0.8 * mean + 0.2 * slope, 0.95 * square + 0.05 * slope**2
        direction = mean / (1 - 0.8**step) / (np.sqrt(square / (1 - 0.95**step)) + 3e-4)
        for (table, name), move in zip(free, direction, strict=True):
            scales[table][name] *= float(np.exp(-RATE * min(1, 2.5 * (1 - (step - 1) / STEPS)) * move))
    print(f"  deviance {np.average([value for value, _, _ in found], weights=weights):.4f}", flush=True)
    return {
        table: {name: float(f"{scale:.2g}") for name, scale in by.items()} for table, by in scales.items()
    }


def main(folder: Path, holidays: bool) -> None:
    """Starts from the scales as they stand. Those of a break stay as they are set: these years hold none."""
    result: dict[str, dict[str, Scales]] = {model: {} for model in priors.PRIORS}
    stretches = HOLIDAY_STRETCHES if holidays else STRETCHES
    weights = [stretch.weight for stretch in stretches]
    for origin, issue_time in ISSUE_TIMES.items():
        samples = [sample_of(folder, stretch, issue_time) for stretch in stretches]
        for model, by_origin in priors.PRIORS.items():
            print(f"{model}, {origin}")
            result[model][origin] = fitted(by_origin[origin], samples, weights, holidays)
    priors.FILE.write_text(json.dumps(result, indent=1) + "\n", encoding="utf-8")


if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[2:] not in ([], ["holidays"]):
        sys.exit(__doc__)
    with threadpool_limits(1):
        main(Path(sys.argv[1]), holidays=len(sys.argv) == 3)
