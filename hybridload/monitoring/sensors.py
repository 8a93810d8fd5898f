"""Faults that a column shows by itself: a frozen sensor, and another unit."""

import numpy as np
import pandas as pd

from hybridload.inputs import Unit, weather_of
from hybridload.monitoring import nan_statistics
from hybridload.monitoring.flags import Flag
from hybridload.monitoring.raw_inputs import WHOLE_DAY, RawInputs

FROZEN_HOURS = 12
PAST_FLAT_TIMES = 2  # an overcast sky or a calm is flat for long too, so the column's own past counts
MIN_DAYS = 28  # of history; and the days in which a change of unit is sought
USUAL_DAYS = 3  # a day is compared with the median of so many before it
LARGEST_CHANGE = 0.998  # a quantile, so that one or two earlier faults do not count
BEYOND_LARGEST = 1.2  # times that change; records are broken, but narrowly
BEYOND_MEAN = 6  # times the mean change, for a history too short to have seen a large one
BEYOND_STORMS = 1.5  # times either, for a unit that only scales
BETTER_FIT = 2  # another unit must leave less than half of the change
UNKNOWN_UNIT = 2  # limits above the highest day: no weather, although no known unit fits
SEASON_DAYS = 20  # either side of a date
LASTING_SHARE = 0.4  # of the first change; under a half, as °F adds less in winter than in summer


def frozen(readings: RawInputs, column: str) -> Flag | None:
    """The column ends in one value, or in one day's values over and over."""
    flat, slots = readings.values[column].ravel(), 24 * readings.per_hour
    cells = np.flatnonzero(np.isfinite(flat))
    if len(cells) < 2 * slots:
        return None
    for lag, what in ((1, f"stayed at {flat[cells[-1]]:.6g}"), (slots, "repeated the same day")):
        moves = np.flatnonzero(np.r_[True, flat[cells[lag:]] != flat[cells[lag:] - lag]])
        runs = np.diff(np.r_[moves, len(cells) - lag + 1]) - 1  # values that equal the one `lag` before
        earlier = np.sort(runs[:-1])[-3:]  # the longest two may have been faults themselves
        least = max(FROZEN_HOURS * readings.per_hour, 2 * lag, PAST_FLAT_TIMES * earlier[:1].sum())
        if runs[-1] >= least and len(runs) > 1:
            since = str(readings.days[cells[-runs[-1]] // slots])
            message = f"{column} has {what} since {since}: its sensor or feed looks frozen."
            return Flag("input", message, check="frozen", column=column, since=since)
    return None


def other_unit(readings: RawInputs, column: str, known: Flag | None) -> Flag | None:
    """A weather column has changed by more than weather does, and reads as before in another unit."""
    kind = weather_of(column)
    last = readings.last(column)
    if kind is None or last < MIN_DAYS:
        return None
    means = _daily_means(readings.values[column])[: last + 1]
    if kind.name in readings.values:  # a forecast column may have no past of its own
        means = np.where(np.isnan(means), _daily_means(readings.values[kind.name])[: last + 1], means)
    if known:
        return known if _unit_lasts(means, readings.row(known.since), known) else None
    before = pd.Series(means).rolling(USUAL_DAYS, min_periods=1).median().shift().ffill().to_numpy()
    changes = np.abs(means - before)
    first = max(last - MIN_DAYS, MIN_DAYS)
    largest = nan_statistics.quantile(changes[:first], LARGEST_CHANGE)
    limit = max(BEYOND_LARGEST * largest, BEYOND_MEAN * nan_statistics.mean(changes[:first]))
    units = sorted(kind.spelling.units, key=lambda unit: not unit.zero)  # °F is commoner than tenths
    for start in first + np.flatnonzero(changes[first:] > limit):
        usual = float(before[start])
        level = nan_statistics.median(means[start:][:USUAL_DAYS])
        if fitting := [unit.name for unit in units if _fits(unit, level, usual, limit)]:
            guess = f", as it looks like {' or '.join(fitting)}"
        elif level > nan_statistics.quantile(means[:first], 1) + UNKNOWN_UNIT * limit:
            guess = ""
        else:
            continue
        since = str(readings.days[start])
        change = f"{column} went from about {usual:.3g} {kind.unit} to {level:.4g} on {since}"
        message = f"{change}: its unit may have changed{guess}."
        state = {"usual": usual, "level": level}
        flag = Flag("input", message, check="unit", column=column, since=since, state=state)
        if _unit_lasts(means, int(start), flag):
            return flag
    return None


def _fits(unit: Unit, level: float, usual: float, limit: float) -> bool:
    """Whether the change from `usual` to `level` is beyond the weather's `limit`, and within it in `unit`."""
    change = abs(level - usual)
    left = abs((level - unit.zero) / unit.per - usual)
    # A storm multiplies the wind as another unit would, so a unit that only scales needs more.
    least = limit if unit.zero else BEYOND_STORMS * limit
    return change > least and left < min(limit, change / BETTER_FIT)


def _daily_means(values: np.ndarray) -> np.ndarray:
    """NaN for a part of a day: a morning alone is colder and darker than any day."""
    return np.where(
        np.isfinite(values).mean(axis=1) >= WHOLE_DAY, nan_statistics.mean(values, axis=1), np.nan
    )


def _unit_lasts(means: np.ndarray, start: int, flag: Flag) -> bool:
    """A cold day in °F reads like a warm one in °C, so the last days are compared with their season."""
    start = max(start, 0)
    last = len(means) - 1
    days_apart = np.abs((np.arange(min(start, last)) - last + 182) % 365 - 182)
    season = means[: len(days_apart)][days_apart <= SEASON_DAYS]
    usual = nan_statistics.median(season) if np.isfinite(season).any() else flag.state["usual"]
    now = nan_statistics.median(means[max(start, last - 1) :])
    return bool((now - usual) / (flag.state["level"] - flag.state["usual"]) > LASTING_SHARE)
