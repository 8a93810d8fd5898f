"""Fold a tidy table into days x slots, and keep the real intervals for scoring."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from hybridload.data.column_versions import ALWAYS, NEVER, Versions, issue_instants, versions_of
from hybridload.errors import InputError
from hybridload.files.limits import STEPS
from hybridload.inputs import DELAY, WEATHER

_KNOWN = ("load", "operator_forecast", *(n for k in WEATHER.values() for n in (k.name, k.forecast, k.delay)))


@dataclass(frozen=True)
class Curves:
    """One series on the regular grid of its wall clock, uncleaned: D days of S slots.

    A clock-change day has S slots too: a repeated hour is averaged and a skipped hour is NaN.
    """

    days: np.ndarray  # (D,) datetime64[D], consecutive
    step: int  # minutes
    values: dict[str, np.ndarray]  # by column, its last version (D, S)
    holiday: np.ndarray  # (D,) the data's own holiday flags
    holiday_names: dict[dt.date, str]  # of those that it names
    conflicts: np.ndarray  # (D, S) the data gives different loads for one interval
    occurrences: np.ndarray  # (D, S) real intervals in the slot: 1, or 0 and 2 where the clock changes
    ends: np.ndarray  # (D, S) the instant, in seconds, by which the slot has ended
    intervals: pd.DataFrame  # the real intervals: time, row, slot, load and maybe operator_forecast
    versions: dict[str, Versions]  # of the columns whose rows say when they were issued

    @property
    def slots(self) -> int:
        return 1440 // self.step

    @cached_property
    def cells(self) -> np.ndarray:
        """Each real interval's place in the flat grid."""
        return (self.intervals["row"] * self.slots + self.intervals["slot"]).to_numpy()

    @cached_property
    def passes(self) -> np.ndarray:
        """For each real interval: -1 in a repeated hour's first pass, 1 in its second, and else 0."""
        cells = pd.Index(self.cells)
        return cells.duplicated(keep="first").astype(int) - cells.duplicated(keep="last")

    def fold(self, real: np.ndarray) -> np.ndarray:
        """Values of the real intervals as (D, S)."""
        return mean_by(self.cells, real, len(self.days) * self.slots).reshape(-1, self.slots)

    def as_of(self, column: str, cutoffs: np.ndarray, dated_only: bool = False) -> np.ndarray:
        """A column on the real intervals, as known at each row's cutoff (D,), or each slot's (D, S)."""
        if (versions := self.versions.get(column)) is None:
            real = self.intervals.get(column)
            return self.values[column].ravel()[self.cells] if real is None else real.to_numpy()
        rows, slots = np.divmod(self.cells[versions.interval], self.slots)
        valid = versions.valid_at(cutoffs[rows] if cutoffs.ndim == 1 else cutoffs[rows, slots])
        if dated_only:
            valid &= versions.issued != ALWAYS
        return mean_by(versions.interval[valid], versions.value[valid], len(self.cells))

    def at(self, instant: int, columns: Iterable[str]) -> "Curves":
        """With these columns' `values` in the versions known at an instant."""
        return self._with({column: self.versions[column] for column in columns}, instant)[0]

    def _with(self, columns: dict[str, Versions], instant: int) -> tuple["Curves", dict[str, np.ndarray]]:
        real = {}
        conflicts = self.conflicts
        for column, versions in columns.items():
            valid = versions.valid_at(instant)
            interval = versions.interval[valid]
            value = versions.value[valid]
            real[column] = mean_by(interval, value, len(self.cells))
            if column.endswith(DELAY):
                np.fmax.at(real[column], interval, value)
            if column == "load" and len(value) > 1:
                conflicting, partial = _unreliable(
                    versions.time[valid], value, interval, self.step, len(self.cells)
                )
                real[column][conflicting | partial] = np.nan
                conflicts = self.fold(conflicting.astype(float)) > 0
        values = self.values | {column: self.fold(each) for column, each in real.items()}
        return replace(self, values=values, conflicts=conflicts), real


def to_curves(frame: pd.DataFrame, step: int | None = None, others: Iterable[str] = ()) -> Curves:
    """Fold one series' load, weather and `others`. Values that are finer than its step are averaged."""
    name = frame.attrs.get("name", "the data")
    measured = frame.loc[frame["load"].notna(), "time"]
    moments = pd.DatetimeIndex(measured).unique()
    if len(moments) < 2:
        raise InputError(f"{name}: there are fewer than two load values.")
    own = _coarsest_step(moments, name)
    if step and step % own:
        raise InputError(
            f"step_minutes is {step}, which is not a multiple of {name}'s step of {own} minutes."
        )
    step = step or own
    times = pd.DatetimeIndex(frame["time"]).as_unit("s")
    grid = _real_intervals(pd.DatetimeIndex(measured).as_unit("s"), times[-1], step)
    if (early := times < grid[0]).any():
        frame = frame[~early]
        times = times[~early]
    seconds = times.asi8
    issued = issue_instants(frame)
    interval = (seconds - grid.asi8[0]) // (60 * step)

    minutes = grid.tz_localize(None).asi8 // 60
    row = minutes // 1440 - minutes[0] // 1440
    slot = minutes % 1440 // step
    shape = (int(row[-1]) + 1, 1440 // step)
    cell = row * shape[1] + slot
    ends = np.full(shape[0] * shape[1], grid.asi8[0])
    np.maximum.at(ends, cell, grid.asi8 + 60 * step)

    columns = {}
    for column in dict.fromkeys([*_KNOWN, *others]):
        if column in frame and frame[column].notna().any():
            # Of an interval's delays the longest counts, whichever version states it.
            since = np.full_like(issued, ALWAYS) if column.endswith(DELAY) else issued
            columns[column] = versions_of(
                seconds, interval, frame[column].to_numpy(float, na_value=np.nan), since
            )
    holiday = np.zeros(shape[0], bool)
    if "holiday" in frame:
        holiday = mean_by(row[interval], frame["holiday"].fillna(False).to_numpy(float), shape[0]) >= 0.5
    days = np.datetime64(int(minutes[0] // 1440), "D") + np.arange(shape[0])
    holiday_names = {}
    if "holiday_name" in frame:
        by_row = frame["holiday_name"].groupby(row[interval]).first().dropna()
        holiday_names = {days[at].item(): name for at, name in by_row.items() if holiday[at]}
    empty = Curves(
        days=days,
        step=step,
        values={},
        holiday=holiday,
        holiday_names=holiday_names,
        conflicts=np.zeros(shape, bool),
        occurrences=np.bincount(cell, minlength=len(ends)).reshape(shape).astype(np.int8),
        ends=np.maximum.accumulate(ends).reshape(shape),
        intervals=pd.DataFrame({"time": grid.as_unit("us"), "row": row, "slot": slot}),
        versions={column: versions for column, versions in columns.items() if versions.dated},
    )
    curves, real = empty._with(columns, NEVER - 1)
    scored = {column: real[column] for column in ("load", "operator_forecast") if column in real}
    return replace(curves, intervals=curves.intervals.assign(**scored))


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


def mean_by(group: np.ndarray, values: np.ndarray, size: int) -> np.ndarray:
    """The mean of the finite `values` in each of `size` numbered groups; NaN for a group with none."""
    present = np.isfinite(values)
    with np.errstate(invalid="ignore"):
        return np.bincount(group[present], values[present], size) / np.bincount(group[present], None, size)


def _unreliable(
    seconds: np.ndarray, load: np.ndarray, interval: np.ndarray, step: int, size: int
) -> tuple[np.ndarray, np.ndarray]:
    """Intervals with two different loads for one instant, and those that finer values cover only in part."""
    repeated = np.r_[False, np.diff(seconds) == 0]
    conflicting = np.bincount(interval, repeated & np.r_[False, np.diff(load) != 0], size) > 0
    seconds = seconds[~repeated]
    interval = interval[~repeated]
    gaps = np.diff(seconds) if len(seconds) > 1 else np.zeros(1)
    # A value lasts as long as the gap before it, or, where the step has just grown, the gap after it.
    before = np.r_[gaps[0], gaps]
    after = np.r_[gaps, gaps[-1]]
    steady = after == np.r_[after[1:], after[-1]]
    lasts = np.where(steady, after, np.minimum(before, after))[: len(seconds)]
    return conflicting, np.bincount(interval, lasts, size) < 60 * step
