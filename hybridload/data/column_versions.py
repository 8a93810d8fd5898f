"""The readings of one column, each with the span of time in which it was the latest version."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

ALWAYS = np.iinfo(np.int64).min
NEVER = np.iinfo(np.int64).max


@dataclass(frozen=True)
class Versions:
    """Arrays (n,) in order of time, then of issue. Instants are in seconds."""

    time: np.ndarray
    interval: np.ndarray  # the real interval that the reading falls in
    value: np.ndarray
    issued: np.ndarray  # ALWAYS where the data does not say
    superseded: np.ndarray  # NEVER for the last version

    @property
    def dated(self) -> bool:
        return bool((self.issued != ALWAYS).any())

    def valid_at(self, instant: int | np.ndarray) -> np.ndarray:
        """Which readings were the latest at one instant, or each at its own."""
        return (self.issued <= instant) & (instant < self.superseded)


def versions_of(time: np.ndarray, interval: np.ndarray, value: np.ndarray, issued: np.ndarray) -> Versions:
    """Readings that share their time and their issue stay side by side: they conflict."""
    kept = np.flatnonzero(np.isfinite(value))
    if not (issued != ALWAYS).any():
        return Versions(time[kept], interval[kept], value[kept], issued[kept], np.full(len(kept), NEVER))
    kept = kept[np.lexsort((issued[kept], time[kept]))]
    time = time[kept]
    issued = issued[kept]
    starts = np.ones(len(kept), bool)
    starts[1:] = (time[1:] != time[:-1]) | (issued[1:] != issued[:-1])
    following = np.r_[np.flatnonzero(starts), len(kept)][np.cumsum(starts)]
    same_time = np.r_[time, NEVER][following] == time
    superseded = np.where(same_time, np.r_[issued, NEVER][following], NEVER)
    return Versions(time, interval[kept], value[kept], issued, superseded)


def issue_instants(frame: pd.DataFrame) -> np.ndarray:
    """The `issued_at` of each row in whole seconds, rounded up; ALWAYS where it has none."""
    if "issued_at" not in frame:
        return np.full(len(frame), ALWAYS)
    micro = pd.DatetimeIndex(frame["issued_at"]).as_unit("us").asi8
    return np.where(frame["issued_at"].isna(), ALWAYS, (micro + 999_999) // 1_000_000)
