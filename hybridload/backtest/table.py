"""The forecast table: curves on the regular grid, unfolded onto the real intervals."""

import numpy as np
import pandas as pd

from hybridload.backtest.plan import Plan
from hybridload.backtest.timeline import Timeline
from hybridload.config import Experiment
from hybridload.data.calendar import holiday_labels
from hybridload.data.dataset import Dataset
from hybridload.data.known_at_origin import as_known
from hybridload.data.origins import as_times
from hybridload.models.baselines.naive import latest_week
from hybridload.postprocess.model_forecasts import ModelForecasts


def forecast_table(plan: Plan, models: dict[str, ModelForecasts]) -> pd.DataFrame:
    """A row per model, horizon and real interval of the test days."""
    dataset = plan.dataset
    experiment = plan.experiment
    slots = dataset.curves.slots
    tested = np.isin(dataset.curves.intervals["row"], plan.test_rows)
    real = dataset.curves.intervals[tested]
    row = real["row"].to_numpy()
    slot = real["slot"].to_numpy()

    # Each line's model, horizon and interval, and so its cell in that model's curves.
    model, ahead, interval = np.indices((len(models), experiment.horizon, len(row))).reshape(3, -1)
    cells = (row, np.arange(experiment.horizon)[:, None], slot)
    on_grid = np.stack([each.curves[cells] for each in models.values()])  # (models, horizon, intervals)
    forecast = on_grid.copy()
    for own, label in zip(forecast, models, strict=True):
        if plan.variants[label].model == "operator" and dataset.operator is not None:
            # The regular grid holds the mean of a repeated hour; the operator published both values.
            own[:] = dataset.operator[tested]
        elif label in plan.outside:
            own[:] = plan.outside[label].real[tested].T
        elif (second_pass := models[label].second_pass) is not None:
            own += dataset.curves.passes[tested] * np.nan_to_num(second_pass[cells])
    extras = {}
    blank = np.full(on_grid.shape[1:], np.nan)
    for name in dict.fromkeys(name for each in models.values() for name in each.extras):
        values = np.stack(
            [each.extras[name][cells] if name in each.extras else blank for each in models.values()]
        )
        extras[name] = (values if name == "weight" else values + (forecast - on_grid)).ravel()

    origin = np.array([dataset.origins.instant[row - h] for h in range(experiment.horizon)])
    with_noon = origin.copy()
    with_noon[0] = np.where(slot >= slots // 2, dataset.curves.ends[row, slots // 2 - 1], origin[0])
    origins = np.array(
        [with_noon if plan.variants[label].spec.kind == "intraday" else origin for label in models]
    )
    naive = [_last_week(dataset, experiment, plan.test_rows, h)[row, slot] for h in range(experiment.horizon)]
    fallback = np.stack([each.fallback for each in models.values()])
    temperature = dataset.curves.values.get("temperature", np.full((row[-1] + 1, slots), np.nan))
    calendar = dataset.calendar
    day = row[interval]
    columns = {
        "model": _text(list(models), model),
        "day": dataset.curves.days.astype("datetime64[us]")[day],
        "slot": slot[interval],
        "time": real["time"].array[interval],
        "origin": as_times(dataset.curves, origins.ravel()),
        "horizon": ahead + 1,
        "forecast": forecast.ravel(),
        "actual": np.where(dataset.load.faults[row, slot] == 0, real["load"], np.nan)[interval],
        "regular": calendar.regular[day],
        "day_type": _text(calendar.day_type, day),
        "pair_class": _text(calendar.pair, day),
        "holiday": _text(holiday_labels(calendar), day),
        "temperature": temperature[row, slot][interval],
        "naive": np.array(naive)[ahead, interval],
        "fallback": _text(fallback.ravel(), np.ravel_multi_index((model, day, ahead), fallback.shape)),
    }
    extras["mase_scale"] = _mase_scales(dataset, row, experiment.horizon)[ahead, interval]
    if plan.prices is not None:
        extras["price_under"], extras["price_over"] = plan.prices[tested][interval].T
        # With no quantile to go by, as in a series' first days, the bid is the forecast.
        bid = extras.get("bid", forecast.ravel())
        extras["bid"] = np.where(np.isnan(bid), forecast.ravel(), bid)
    if plan.series:
        columns = {"series": _text([plan.series], np.zeros_like(model))} | columns
    return pd.DataFrame(columns | extras, copy=False)


def _text(texts: np.ndarray | list[str], positions: np.ndarray) -> pd.api.extensions.ExtensionArray:
    return pd.array(texts, dtype="str").take(positions)


def _mase_scales(dataset: Dataset, rows: np.ndarray, horizon: int) -> np.ndarray:
    """(horizon, rows): the true load's mean absolute change over 24 hours, before the origin.

    It only scales a score, so like `actual` it is of the load's last version.
    """
    curves = dataset.curves
    real = curves.intervals
    load = real["load"].where(dataset.load.faults[real["row"], real["slot"]] == 0)
    change = load.diff(curves.slots).abs()
    scales = np.r_[np.nan, change.expanding().mean()]  # by the count of real intervals known
    known_cells = np.array([dataset.origins.known[np.maximum(rows - h, 0)] for h in range(horizon)])
    return scales[np.searchsorted(np.maximum.accumulate(curves.cells), known_cells)]


def _last_week(dataset: Dataset, experiment: Experiment, rows: np.ndarray, h: int) -> np.ndarray:
    """Naive's forecasts (D, S) of `rows`, made h + 1 days ahead."""
    curves = np.full(dataset.load.values.shape, np.nan)
    slots = dataset.curves.slots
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
