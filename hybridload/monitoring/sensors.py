"""Faults that a column shows by itself: a frozen sensor, and another unit."""

import numpy as np

from hybridload.inputs import weather_of
from hybridload.monitoring import with_gaps
from hybridload.monitoring.flags import Flag
from hybridload.monitoring.raw_inputs import RawInputs

FROZEN_HOURS = 12
PAST_FLAT_TIMES = 2  # an overcast sky or a calm is flat for long too, so the column's own past counts
MIN_DAYS = 28
BEYOND_RANGE = 0.25  # of the range of its earlier days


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
    """A weather column's last days lie far outside all that it read before."""
    kind, values, last = weather_of(column), readings.values[column], readings.last(column)
    if kind is None or last < MIN_DAYS:
        return None
    means = with_gaps.mean(values[: last + 1], axis=1)
    if known:
        # A cold day in °F reads like a warm one in °C, so the unit that fits the season best decides.
        start = max(readings.row(known.since), 0)
        season = means[:start][np.abs((np.arange(start) - last + 182) % 365 - 182) <= 20]
        usual = with_gaps.median(season) if np.isfinite(season).any() else known.state["usual"]
        now, moved = (
            with_gaps.median(means[max(start, last - 1) :]),
            known.state["level"] - known.state["usual"],
        )
        return known if (now - usual) / moved > 0.4 else None
    earliest = max(last - MIN_DAYS, MIN_DAYS)
    # Every range tried below holds this one, so a day near it need not be tried.
    low, high = with_gaps.quantile(means[:earliest], [0.1, 0.9])
    near = np.abs(means - (low + high) / 2) <= (0.5 + BEYOND_RANGE) * (high - low)
    for start in (day for day in range(last, earliest, -1) if not near[day]):
        low, high = with_gaps.quantile(means[:start], [0.002, 0.998])
        margin = BEYOND_RANGE * (high - low)
        outside = (means > high + margin) | (means < low - margin)
        usual, level = with_gaps.median(means[start - 14 : start]), with_gaps.median(means[start:])
        # Spring is outside all that a few months of winter have read.
        sudden = abs(level - usual) > 0.5 * (high - low) > 0
        if sudden and outside[start:].mean() >= 0.5 and outside[start] and not outside[start - 1]:
            units = kind.spelling.units
            fitting = min(units, key=lambda unit: abs((level - unit.zero) / unit.per - usual))
            guess = (
                f"it looks like {fitting.name}" if fitting is not units[0] else "its unit may have changed"
            )
            since = str(readings.days[start])
            message = f"{column} went from about {usual:.3g} {kind.unit} to {level:.4g} on {since}: {guess}."
            state = {"usual": float(usual), "level": float(level)}
            return Flag("input", message, check="unit", column=column, since=since, state=state)
    return None
