"""Where one model is worse than another: by series, month, type of day, time of day, and at the peak."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from hybridload.scores import metrics
from hybridload.scores.ranking import METRICS
from hybridload.scores.sums import LossSums

if TYPE_CHECKING:
    from hybridload.runs.description import DataDescription

PART_HOURS = 6  # night, morning, afternoon and evening
LEAST_EXCESS = 1  # percent: a smaller difference is not worth a reader's time


@dataclass(frozen=True)
class WeakSpot:
    """A part of the test in which a model did worse. It is a plain fact, and not tested."""

    by: str  # "series", "month", "day_type", "hours" or "peak"
    label: str
    days: int
    excess: float  # in percent of the other model's score


def weak_spots(
    sums: LossSums, model: str, other: str, metric: str, data: "DataDescription"
) -> list[WeakSpot]:
    """The parts of one leaderboard's sums in which `model` is worse than `other`, the worst first."""
    pair = [model, other]
    daily = sums.daily[sums.daily["model"].isin(pair)]
    days = daily["day"].nunique()
    labels = {"series": daily["series"], "month": daily["day"].dt.month_name(), "day_type": daily["day_type"]}
    spots = []
    for by, label in labels.items():
        counts = daily["day"].groupby(label, observed=True).nunique()
        if len(counts) > 1:
            worse = _excess(daily, label, pair, metric)
            spots += [WeakSpot(by, name, int(counts[name]), excess) for name, excess in worse.items()]

    slots = sums.slots[sums.slots["model"].isin(pair)]
    steps = slots["series"].astype("str").map(data.other_steps).astype(float).fillna(data.step_minutes)
    first_hour = (slots["slot"] * steps // (60 * PART_HOURS) * PART_HOURS).astype(int)
    hours = first_hour.map(lambda hour: f"{hour:02d}:00 to {hour + PART_HOURS:02d}:00")
    # A score of whole days says nothing of their hours.
    by_hours = metric if METRICS[metric].loss in slots else metrics.ranking_metric(daily)
    worse = _excess(slots, hours, pair, by_hours)
    spots += [WeakSpot("hours", name, days, excess) for name, excess in worse.items()]

    if "peaks" in daily and metric != "peak_mape" and not daily["peak_undefined"].any():
        worse = _excess(daily, pd.Series("size", daily.index), pair, "peak_mape")
        spots += [WeakSpot("peak", name, days, excess) for name, excess in worse.items()]
    return sorted(spots, key=lambda spot: -spot.excess)


def _excess(sums: pd.DataFrame, label: pd.Series, pair: list[str], metric: str) -> dict[str, float]:
    """By label, how much higher the first model's loss is than the second's, in percent, where it is."""
    losses = sums[METRICS[metric].loss].groupby([label, sums["model"]], observed=True).sum().unstack()
    model, other = pair
    excess = 100 * (losses[model] - losses[other]) / losses[other].abs()
    return {str(name): float(value) for name, value in excess.items() if value >= LEAST_EXCESS}
