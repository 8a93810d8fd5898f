"""Put readings on a step that the models take: move times that are off it, and average finer readings."""

import numpy as np
import pandas as pd

from hybridload.files import clock
from hybridload.files.limits import STEPS
from hybridload.inputs import DELAY

_WINDOW = 17  # gaps whose median is the step around a reading; a few odd or missing ones do not move it
_STEP_TOLERANCE = 0.2  # how far that median may lie from a step, where a logger's stamps jitter
_LEAST_AGREEMENT = 0.5  # of the times' places within the step, from 0 if spread evenly to 1 if all alike
_FINE = 4.5  # minutes; readings that come closer than this have a step under five minutes
_AVERAGED_STEPS = (5, 10, 15, 20)


def onto_step(
    wall: np.ndarray, has_load: np.ndarray, series: pd.Series | None, notes: list[str]
) -> np.ndarray:
    """Round times on the wall clock to the minute, and move those off their series' step onto it.

    A reading whose step has a nearer one is an extra, and its time becomes NaT.
    """
    if clock.is_sub_minute(wall):
        return wall
    result = clock.to_minute(wall)
    placed = np.flatnonzero(~np.isnat(wall))
    minutes = result[placed].astype(np.int64)
    if not _is_regular(clock.distinct(minutes)):
        labels = np.zeros(len(placed)) if series is None else pd.factorize(series)[0][placed]
        for rows in pd.Series(labels).groupby(labels).indices.values():
            stamps, position = np.unique(minutes[rows], return_inverse=True)
            is_reading = np.bincount(position, has_load[placed[rows]]) > 0
            result[placed[rows]] = _moved(stamps, is_reading)[position]
    seconds = np.nan_to_num(np.abs(result - wall) / np.timedelta64(1, "s"))
    if seconds.any():
        most = seconds.max()
        distance = f"{most:g} seconds" if most <= 120 else f"{most / 60:.0f} minutes"
        notes.append(f"{np.count_nonzero(seconds)} times are moved onto the step, by up to {distance}")
    if extras := int(np.isnat(result[placed]).sum()):
        notes.append(f"{extras} extra readings between the intervals are left out")
    return result.astype("datetime64[us]")


def _is_regular(minutes: np.ndarray) -> bool:
    """Whether sorted, distinct times all lie on one step from midnight, as those of most files do."""
    if len(minutes) < 3:
        return True
    step = int(np.median(np.diff(minutes)))
    return step in STEPS and not (minutes % step).any()


def _gaps_around(minutes: np.ndarray) -> np.ndarray:
    """For each of the sorted, distinct times, the median gap between its neighbours."""
    gaps = pd.Series(np.r_[np.diff(minutes), np.nan])
    return gaps.rolling(_WINDOW, center=True, min_periods=1).median().to_numpy()


def _moved(minutes: np.ndarray, is_reading: np.ndarray) -> np.ndarray:
    """One series' sorted, distinct times as datetime64[m], each on its step, or NaT if it is an extra."""
    result = minutes.astype("datetime64[m]")
    if _is_regular(minutes):
        return result
    usual = _gaps_around(minutes)
    step = np.array(STEPS)[np.abs(usual[:, None] - STEPS).argmin(axis=1)]
    has_step = np.abs(usual - step) <= _STEP_TOLERANCE * step
    phase = np.zeros(len(minutes), dtype=np.int64)
    for size in np.unique(step[has_step]):
        own = has_step & (step == size)
        phase[own] = _phase(minutes[own], size)
        # Times that come every seven minutes are near a step of six, but drift right through it.
        has_step[own] = abs(np.exp(2j * np.pi * (minutes[own] % size) / size).mean()) > _LEAST_AGREEMENT
    if not has_step.any():
        return result
    nearest = (minutes - phase + step // 2) // step * step + phase
    distance = np.abs(nearest - minutes)
    # Where many readings are missing the step looks longer, so a time on the series' finest step stays.
    is_off = has_step & (2 * distance < step) & ((minutes - phase) % step[has_step].min() != 0)
    is_off &= (distance > 0) & ~_in_finer_run(minutes, step)
    taken = set(minutes[is_reading & ~is_off].tolist())
    for at in sorted(np.flatnonzero(is_off), key=lambda at: (not is_reading[at], distance[at])):
        if nearest[at] not in taken:
            result[at] = nearest[at].astype("datetime64[m]")
            taken.add(nearest[at])
        elif is_reading[at]:
            result[at] = np.datetime64("NaT")
    return result


def _in_finer_run(minutes: np.ndarray, step: np.ndarray) -> np.ndarray:
    """Mark runs of three evenly spaced times closer than the step: it may just have become shorter."""
    gaps = np.diff(minutes)
    is_middle = np.r_[False, (gaps[1:] == gaps[:-1]) & (2 * gaps[1:] <= step[1:-1]), False]
    return is_middle | np.roll(is_middle, 1) | np.roll(is_middle, -1)


def _phase(minutes: np.ndarray, step: int) -> int:
    """The minutes past each step at which readings are due: 30 for India's hours in UTC, but mostly 0."""
    commonest = int(np.bincount(minutes % step).argmax())
    return 0 if min(commonest, step - commonest) < step / 4 else commonest


def average_fine_steps(rows: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Average load that comes more often than every five minutes. `rows` is a sorted tidy frame."""
    gaps = np.diff(clock.instants(rows["time"])[rows["load"].notna()]) / clock.MINUTE
    if not ((gaps > 0) & (gaps < _FINE)).any():
        return rows
    each_series = [own for _, own in rows.groupby("series")] if "series" in rows else [rows]
    return pd.concat([_averaged(own, notes) for own in each_series], ignore_index=True)


def _averaged(rows: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    rows = rows.reset_index(drop=True)
    times = clock.instants(rows["time"])
    loaded = clock.distinct(times[rows["load"].notna()])
    usual = _gaps_around((loaded - times[0]) / clock.MINUTE)
    is_fine = usual < _FINE
    if not is_fine.any():
        return rows
    gap = float(np.median(usual[is_fine]))
    # Readings every two minutes fill ten minutes evenly, and five not.
    evenly_filled = [step for step in _AVERAGED_STEPS if step % max(1, round(gap)) == 0]
    step = evenly_filled[0] if is_fine.all() else _AVERAGED_STEPS[0]
    wall = rows["time"].dt.tz_localize(None)
    starts = rows["time"] - (wall - wall.dt.floor(f"{step}min"))
    keys = ["time"]
    if "issued_at" in rows and rows["time"].duplicated().any():  # versions stay apart
        keys.append("issued_at")
    merges = {column: _how_to_merge(rows[column]) for column in rows if column not in keys}
    readings = rows.assign(time=starts)
    if "issued_at" in keys:
        readings = readings.sort_values(keys, na_position="first")
        for column in [column for column, merge in merges.items() if merge == "mean"]:
            readings[column] = _means_so_far(readings[column], rows["time"], starts)
            merges[column] = "last"
    result = readings.groupby(keys, dropna=False, as_index=False).agg(merges)
    counts = rows["time"].where(rows["load"].notna()).groupby(starts).nunique()
    is_sparse = counts.reindex(result["time"]).to_numpy() < step / gap / 2
    was_fine = result["time"].isin(starts[np.isin(times, loaded[is_fine])])
    result["load"] = result["load"].mask(is_sparse & was_fine)
    notes.append(
        f"readings every {gap * 60:.0f} seconds are averaged over {step} minutes; an interval that lacks "
        "most of them has no load"
    )
    return result[rows.columns]


def _means_so_far(values: pd.Series, times: pd.Series, starts: pd.Series) -> pd.Series:
    """After each of `values`, which are in order of issue, the mean of its interval's latest readings.

    It is NaN until all the interval's readings have come.
    """
    values = values.dropna()
    replaced = values.groupby(times).shift()
    total = (values - replaced.fillna(0)).groupby(starts).cumsum()
    count = replaced.isna().groupby(starts).cumsum()
    return (total / count).where(count == count.groupby(starts).transform("max"))


def _how_to_merge(values: pd.Series) -> str:
    if values.name in ("holiday", "issued_at") or str(values.name).endswith(DELAY):
        return "max"
    return "mean" if values.dtype.kind == "f" else "first"
