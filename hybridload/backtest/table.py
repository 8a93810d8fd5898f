"""The forecast table: curves on the regular grid, unfolded onto the real intervals."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from hybridload.backtest.plan import Plan
from hybridload.backtest.timeline import Timeline
from hybridload.config import Experiment
from hybridload.data.dataset import Dataset
from hybridload.data.origins import as_times
from hybridload.data.revisions import as_known
from hybridload.models.baselines.naive import latest_week


@dataclass
class Sheet:
    """One model's forecasts for one series. Entry [i, h] is for row i, made h + 1 days ahead."""

    curves: np.ndarray  # (days, horizon, S); NaN where none was made
    fallback: np.ndarray  # (days, horizon) of str
    extras: dict[str, np.ndarray] = field(default_factory=dict)  # more columns, such as "q05", like `curves`
    shares: np.ndarray | None = None  # an ensemble's weights, (days, horizon, S, members)

    def limit(self, floor: float, cap: float) -> None:
        """Hold the forecasts and their quantiles between a user's limits."""
        if np.isfinite([floor, cap]).any():
            self.curves = self.curves.clip(floor, cap)
            self.extras |= {
                name: each.clip(floor, cap) for name, each in self.extras.items() if name != "weight"
            }


def forecast_table(plan: Plan, series: str, sheets: dict[str, Sheet]) -> pd.DataFrame:
    """A row per model, horizon and real interval of the test days."""
    dataset, experiment = plan.datasets[series], plan.experiment
    real = dataset.curves.intervals
    tested = np.isin(real["row"], plan.tested[series])
    real = real[tested]
    row, slot, slots = real["row"].to_numpy(), real["slot"].to_numpy(), dataset.curves.slots
    calendar = dataset.calendar
    facts = {
        "actual": np.where(dataset.load.faults[row, slot] == 0, real["load"], np.nan),
        "regular": calendar.regular[row],
        "day_type": pd.array(calendar.day_type[row], dtype="str"),
        "pair_class": pd.array(calendar.pair[row], dtype="str"),
        "temperature": dataset.curves.values.get("temperature", np.full((row[-1] + 1, slots), np.nan))[
            row, slot
        ],
    }
    ahead = []
    for h in range(experiment.horizon):
        origin = dataset.origins.instant[row - h]
        noon = np.where((h == 0) & (slot >= slots // 2), dataset.curves.ends[row, slots // 2 - 1], origin)
        naive = _last_week(dataset, experiment, plan.tested[series], h)[row, slot]
        ahead.append((as_times(dataset.curves, origin), as_times(dataset.curves, noon), naive))
    parts = []
    for label, sheet in sheets.items():
        entrant = plan.entrants[label]
        for h, (origin, intraday_origin, naive) in enumerate(ahead):
            at = (row, h, slot)
            forecast = sheet.curves[at]
            if entrant.model == "operator" and dataset.operator is not None:
                # The regular grid holds the mean of a repeated hour; the operator published both values.
                forecast = dataset.operator[tested]
            elif label in plan.outside:
                forecast = plan.outside[label][series].real[tested, h]
            extras = {name: values[at] for name, values in sheet.extras.items()}
            for name in extras.keys() - {"weight"}:
                extras[name] = extras[name] + (forecast - sheet.curves[at])
            columns = {
                **({"series": series} if series else {}),
                "model": label,
                "day": dataset.curves.days[row].astype("datetime64[us]"),
                "slot": slot,
                "time": real["time"].array,
                "origin": intraday_origin if entrant.spec.kind == "intraday" else origin,
                "horizon": h + 1,
                "forecast": forecast,
                **facts,
                "naive": naive,
                "fallback": pd.array(sheet.fallback[row, h], dtype="str"),
                **extras,
            }
            parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)


def _last_week(dataset: Dataset, experiment: Experiment, rows: np.ndarray, h: int) -> np.ndarray:
    """Naive's forecasts (D, S) of `rows`, made h + 1 days ahead."""
    curves, slots = np.full(dataset.load.values.shape, np.nan), dataset.curves.slots
    for row in rows:
        origin = dataset.origins[row - h]
        cells = latest_week(row * slots + np.arange(slots), origin.known, slots)
        if cells.min() < 0:  # the series is not a week old
            continue
        load = as_known(dataset, experiment, origin).load.values
        if cells.max() >= origin.known // slots * slots:  # a day that has only begun is cleaned afresh
            load = Timeline(dataset, experiment, ()).view(row - h).load
        curves[row] = load.ravel()[cells]
    return curves
