"""The forecast table: curves on the regular grid, unfolded onto the real intervals."""

import numpy as np
import pandas as pd

from hybridload.backtest.plan import Plan
from hybridload.backtest.timeline import Timeline
from hybridload.config import Experiment
from hybridload.data.dataset import Dataset
from hybridload.data.origins import as_times
from hybridload.data.revisions import as_known
from hybridload.models.baselines.naive import latest_week
from hybridload.postprocess.model_forecasts import ModelForecasts


def forecast_table(plan: Plan, series: str, sheets: dict[str, ModelForecasts]) -> pd.DataFrame:
    """A row per model, horizon and real interval of the test days."""
    dataset, experiment = plan.datasets[series], plan.experiment
    real = dataset.curves.intervals
    tested = np.isin(real["row"], plan.tested[series])
    real = real[tested]
    row, slot, slots = real["row"].to_numpy(), real["slot"].to_numpy(), dataset.curves.slots
    origins, noons, naive = [], [], []
    for h in range(experiment.horizon):
        origins.append(dataset.origins.instant[row - h])
        afternoon = (h == 0) & (slot >= slots // 2)
        noons.append(np.where(afternoon, dataset.curves.ends[row, slots // 2 - 1], origins[h]))
        naive.append(_last_week(dataset, experiment, plan.tested[series], h)[row, slot])

    # Each row's model, horizon and interval, and so its cell in that model's sheet.
    model, ahead, interval = np.indices((len(sheets), experiment.horizon, len(row))).reshape(3, -1)
    cells = (row, np.arange(experiment.horizon)[:, None], slot)
    on_grid = np.stack([sheet.curves[cells] for sheet in sheets.values()])  # (models, horizon, intervals)
    forecast = on_grid.copy()
    for own, label in zip(forecast, sheets, strict=True):
        if plan.variants[label].model == "operator" and dataset.operator is not None:
            # The regular grid holds the mean of a repeated hour; the operator published both values.
            own[:] = dataset.operator[tested]
        elif label in plan.outside:
            own[:] = plan.outside[label][series].real[tested].T
    extras, blank = {}, np.full(on_grid.shape[1:], np.nan)
    for name in dict.fromkeys(name for sheet in sheets.values() for name in sheet.extras):
        values = np.stack([s.extras[name][cells] if name in s.extras else blank for s in sheets.values()])
        extras[name] = (values if name == "weight" else values + (forecast - on_grid)).ravel()

    is_intraday = np.array([plan.variants[label].spec.kind == "intraday" for label in sheets])
    origin = np.where(is_intraday[:, None, None], np.array(noons), np.array(origins)).ravel()
    fallback = np.stack([sheet.fallback for sheet in sheets.values()])
    temperature = dataset.curves.values.get("temperature", np.full((row[-1] + 1, slots), np.nan))
    calendar, day = dataset.calendar, row[interval]
    columns = {
        **({"series": _text([series], np.zeros_like(model))} if series else {}),
        "model": _text(list(sheets), model),
        "day": dataset.curves.days.astype("datetime64[us]")[day],
        "slot": slot[interval],
        "time": real["time"].array[interval],
        "origin": as_times(dataset.curves, origin),
        "horizon": ahead + 1,
        "forecast": forecast.ravel(),
        "actual": np.where(dataset.load.faults[row, slot] == 0, real["load"], np.nan)[interval],
        "regular": calendar.regular[day],
        "day_type": _text(calendar.day_type, day),
        "pair_class": _text(calendar.pair, day),
        "temperature": temperature[row, slot][interval],
        "naive": np.array(naive)[ahead, interval],
        "fallback": _text(fallback.ravel(), np.ravel_multi_index((model, day, ahead), fallback.shape)),
    }
    return pd.DataFrame(columns | extras, copy=False)


def _text(texts: np.ndarray | list[str], positions: np.ndarray) -> pd.api.extensions.ExtensionArray:
    return pd.array(texts, dtype="str").take(positions)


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
