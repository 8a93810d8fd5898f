"""Fold a tidy table into days x slots, and keep the real intervals for scoring."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hybridload.errors import InputError

STEPS = (5, 10, 15, 20, 30, 60)
COLUMNS = ("load", "temperature", "cloud_cover", "temperature_forecast", "operator_forecast")


@dataclass(frozen=True)
class Curves:
    """One series on the regular grid of its wall clock, uncleaned: D days of S slots.

    A clock-change day has S slots too: a repeated hour is averaged and a skipped hour is NaN.
    """

    days: np.ndarray  # (D,) datetime64[D], consecutive
    step: int  # minutes
    values: dict[str, np.ndarray]  # those of COLUMNS that the data has, each (D, S)
    holiday: np.ndarray  # (D,) the data's own holiday flags
    conflicts: np.ndarray  # (D, S) the data gives different loads for one interval
    occurrences: np.ndarray  # (D, S) real intervals in the slot: 1, or 0 and 2 where the clock changes
    intervals: pd.DataFrame  # the real intervals: time, row, slot, load and maybe operator_forecast

    @property
    def slots(self) -> int:
        return 1440 // self.step


def to_curves(frame: pd.DataFrame, step: int | None = None) -> Curves:
    """Fold one series. Where its step changes, or `step` is coarser, finer values are averaged."""
    name = frame.attrs.get("name", "the data")
    measured = frame.loc[frame["load"].notna(), "time"]
    if measured.nunique() < 2:
        raise InputError(f"{name}: there are fewer than two load values.")
    own = _coarsest_step(pd.DatetimeIndex(measured.drop_duplicates()), name)
    if step and step % own:
        raise InputError(
            f"step_minutes is {step}, which is not a multiple of {name}'s step of {own} minutes."
        )
    step = step or own
    times = pd.DatetimeIndex(frame["time"]).as_unit("s")
    grid = _real_intervals(pd.DatetimeIndex(measured).as_unit("s"), times[-1], step)
    frame, times = frame[times >= grid[0]], times[times >= grid[0]]
    seconds = times.asi8
    interval = (seconds - grid.asi8[0]) // (60 * step)

    minutes = grid.tz_localize(None).asi8 // 60
    row, slot = minutes // 1440 - minutes[0] // 1440, minutes % 1440 // step
    shape = (int(row[-1]) + 1, 1440 // step)
    cell, cells = row * shape[1] + slot, shape[0] * shape[1]

    real = {
        column: _mean_by(interval, frame[column].to_numpy(float), len(grid))
        for column in COLUMNS
        if column in frame and frame[column].notna().any()
    }
    conflicting, partial = _unreliable(seconds, frame["load"].to_numpy(float), interval, step, len(grid))
    real["load"][conflicting | partial] = np.nan
    holiday = np.zeros(shape[0], bool)
    if "holiday" in frame:
        flags = frame["holiday"].fillna(False).to_numpy(float)
        holiday = _mean_by(row[interval], flags, shape[0]) >= 0.5
    scored = {column: real[column] for column in ("load", "operator_forecast") if column in real}
    return Curves(
        days=np.datetime64(int(minutes[0] // 1440), "D") + np.arange(shape[0]),
        step=step,
        values={column: _mean_by(cell, values, cells).reshape(shape) for column, values in real.items()},
        holiday=holiday,
        conflicts=np.bincount(cell, conflicting, cells).reshape(shape) > 0,
        occurrences=np.bincount(cell, minlength=cells).reshape(shape).astype(np.int8),
        intervals=pd.DataFrame({"time": grid.as_unit("us"), "row": row, "slot": slot}).assign(**scored),
    )


def _coarsest_step(times: pd.DatetimeIndex, name: str) -> int:
    """The least step that holds every step that the series keeps for a week, or mostly has."""
    gaps = np.diff(times.as_unit("s").asi8) / 60
    starts = np.flatnonzero(np.r_[True, gaps[1:] != gaps[:-1]])
    lasting = gaps[starts][np.diff(np.r_[starts, len(gaps)]) * gaps[starts] >= 7 * 1440]
    distinct, counts = np.unique(gaps, return_counts=True)
    usual = distinct[counts.argmax()]
    if usual not in STEPS:
        raise InputError(f"{name}: the load comes every {usual:g} minutes; the step must be one of {STEPS}.")
    common = distinct[counts * distinct >= 0.2 * gaps.sum()]
    return int(np.lcm.reduce([int(gap) for gap in {usual, *lasting, *common} if gap in STEPS]))


def _real_intervals(measured: pd.DatetimeIndex, last: pd.Timestamp, step: int) -> pd.DatetimeIndex:
    """Every interval start, over whole days from the first load to the last row."""
    wall = measured.tz_localize(None)
    # Hourly values stamped at half past, as in zones half an hour off UTC, keep their stamps.
    phases = np.bincount(wall.asi8 // 60 % step)
    phase = pd.Timedelta(minutes=0 if phases[0] * 12 >= phases.max() else int(phases.argmax()))
    ends = pd.DatetimeIndex([wall[0].normalize(), last.tz_localize(None).normalize() + pd.Timedelta(days=1)])
    if measured.tz:
        ends = ends.tz_localize(measured.tz, ambiguous=np.ones(2, bool), nonexistent="shift_forward")
    return pd.date_range(ends[0] + phase, ends[1] + phase, freq=f"{step}min", inclusive="left", unit="s")


def _mean_by(group: np.ndarray, values: np.ndarray, size: int) -> np.ndarray:
    present = np.isfinite(values)
    with np.errstate(invalid="ignore"):
        return np.bincount(group[present], values[present], size) / np.bincount(group[present], None, size)


def _unreliable(
    seconds: np.ndarray, load: np.ndarray, interval: np.ndarray, step: int, size: int
) -> tuple[np.ndarray, np.ndarray]:
    """Intervals with two different loads for one instant, and those that finer values cover only in part."""
    present = np.isfinite(load)
    seconds, load, interval = seconds[present], load[present], interval[present]
    repeated = np.r_[False, np.diff(seconds) == 0]
    conflicting = np.bincount(interval, repeated & np.r_[False, np.diff(load) != 0], size) > 0
    seconds, interval = seconds[~repeated], interval[~repeated]
    gaps = np.diff(seconds)
    # A value lasts as long as the gap before it, or, where the step has just grown, the gap after it.
    before, after = np.r_[gaps[0], gaps], np.r_[gaps, gaps[-1]]
    steady = after == np.r_[after[1:], after[-1]]
    lasts = np.where(steady, after, np.minimum(before, after))
    return conflicting, np.bincount(interval, lasts, size) < 60 * step
