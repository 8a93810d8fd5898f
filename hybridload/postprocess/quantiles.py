"""Each model's quantiles, from its own past errors."""

from collections.abc import Sequence

import numpy as np

from hybridload.config import Experiment
from hybridload.data.calendar import Calendar
from hybridload.data.dataset import Dataset
from hybridload.data.known_at_origin import as_known
from hybridload.postprocess.hard_days import disagreement, input_signs, kinds_of_day
from hybridload.postprocess.model_forecasts import ModelForecasts
from hybridload.postprocess.past_errors import known_days
from hybridload.scores.quantile_columns import quantile_column

MIN_ERROR_DAYS = 5
HINDSIGHT = 1.03  # a mix looks this much better on the days that chose it than it will prove
NARROWEST = 1e-4  # of the load: no interval is that of a smaller error
CLOSED_SHARE = 0.5  # of the mean load: a day with less is a closure, not a quiet day
YEAR_DAYS = 365


def add_quantiles(
    dataset: Dataset,
    experiment: Experiment,
    model: ModelForecasts,
    rows: np.ndarray,
    members: Sequence[ModelForecasts] = (),
) -> None:
    """Give `model` a column per level for `rows`. An ensemble's are those of its present mix of members."""
    from hybridload.postprocess.conformal import error_quantiles, widened

    levels = np.array(experiment.quantiles.levels)
    quantiles = np.full((len(levels), *model.curves.shape), np.nan)
    kinds = kinds_of_day(dataset.calendar)
    for h in range(experiment.horizon):
        key = ("signs", experiment.weather, h)
        if key not in dataset.memo:
            dataset.memo[key] = input_signs(dataset, experiment, h)
        mixed = np.stack([member.curves[:, h] for member in members], axis=-1) if members else None
        for row in rows:
            past, actual = known_days(dataset, experiment, row - h, experiment.quantiles.window_days)
            days = np.append(past, row)
            signs = dataset.memo[key][days]
            centre = model.curves[row, h]
            errors = actual - model.curves[past, h]
            if mixed is not None and model.shares is not None:
                forecasts = mixed[days]
                shares = model.shares[row, h]
                mix = np.where(shares > 0, forecasts * shares, 0).sum(axis=2)
                centre = np.where(np.isfinite(centre), mix[-1], np.nan)
                errors = HINDSIGHT * (actual - mix[:-1])
                signs = np.dstack([signs, disagreement(forecasts, shares)])
            known = as_known(dataset, experiment, dataset.origins[row - h])
            if np.isfinite(errors).any(axis=1).sum() < MIN_ERROR_DAYS:
                # With no record of its own, when new or after a gap, a model borrows the naive forecast's.
                days, errors = _naive_errors(known, past[-1] + 1, experiment.quantiles.window_days)
                days = np.append(days, row)
                signs = None
            load = known.load.values[: past[-1] + 1]
            least = NARROWEST * (np.abs(load[past]).mean() or 1.0)
            spread = error_quantiles(
                errors,
                dataset.calendar.plain[days],
                row - past[-1],
                levels,
                signs,
                least,
                [kind[days] for kind in kinds],
            )
            made = centre + spread
            closed = _load_when_closed(dataset.calendar, load, row)
            if closed is not None:
                made = widened(made, closed + spread, levels)
            if experiment.guard and made.min() < 0 <= load.min():
                made = np.maximum(made, _floors(levels, least, reaches_zero=load.min() < least))
            quantiles[:, row, h] = made
    for level, values in zip(levels, quantiles, strict=True):
        model.extras[quantile_column(level)] = values


def with_levels(experiment: Experiment, levels: Sequence[float]) -> Experiment:
    quantiles = experiment.quantiles.model_copy(update={"levels": tuple(levels)})
    return experiment.model_copy(update={"quantiles": quantiles})


def _load_when_closed(calendar: Calendar, load: np.ndarray, row: int) -> np.ndarray | None:
    """On a holiday or a special day, the usual load (S,) of such days, if the site closes on them.

    A window holds too few such days for their errors to tell that a model may miss the closure.
    """
    if calendar.special[row]:
        alike = calendar.special == calendar.special[row]
    elif calendar.holiday[row]:
        alike = calendar.holiday
    else:
        return None
    year = load[-YEAR_DAYS:]
    earlier = year[alike[: len(load)][-YEAR_DAYS:]]
    if not len(earlier):
        return None
    usual = np.median(earlier, axis=0)
    return usual if np.abs(usual).mean() < CLOSED_SHARE * np.abs(year).mean() else None


def _floors(levels: np.ndarray, least: float, reaches_zero: bool) -> np.ndarray:
    """The lowest quantiles (levels, 1) of a load that is never negative. If it reaches zero, so do they."""
    return least * (levels - 0.5 if reaches_zero else levels).clip(0)[:, None]


def _naive_errors(dataset: Dataset, stop: int, days: int) -> tuple[np.ndarray, np.ndarray]:
    """The last `days` rows before `stop` with true load in them and a week earlier, and its change."""
    actual = dataset.actual()[:stop]
    change = actual[7:] - actual[:-7]
    rows = np.flatnonzero(np.isfinite(change).any(axis=1))[-days:]
    return rows + 7, change[rows]
