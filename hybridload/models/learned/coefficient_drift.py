"""The clock by which coefficients drift. It runs only after large errors, so that a break is learned fast."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from hybridload.models.learned.target_days import Groups

RECENT_DAYS = 3
USUAL_DAYS = 40
AFTERMATH_DAYS = 40
MOST_RECENT = 30  # one day counts as no more than this many times the long-run error
MOST_USUAL = 4
HASTE = 50  # days on the clock for each unit of alarm now
AFTERMATH = 150  # and for its recent mean
EXCUSE = 3  # large errors are this much less alarming on days that are always hard
HARD_DAYS = ("year_end", "holiday", "near_holiday", "clock_change")


@dataclass(frozen=True)
class CoefficientDrift:
    calm: float  # the ratio of recent to usual squared errors at which alarm begins
    recent: float = 0.0
    usual: float = 1.0
    aftermath: float = 0.0

    def after(self, size: np.ndarray, day: Groups) -> tuple["CoefficientDrift", np.ndarray]:
        """The clock after days with these squared errors (n,), and each one's time, from those before it."""
        size = size / (1 + EXCUSE * sum(day[name].sum(axis=1) for name in HARD_DAYS))
        recent = _running(np.minimum(size, MOST_RECENT), RECENT_DAYS, self.recent)
        usual = _running(np.minimum(size, MOST_USUAL), USUAL_DAYS, self.usual)
        alarm = np.maximum(recent / np.maximum(usual, 1) - self.calm, 0)[:-1]
        aftermath = _running(alarm, AFTERMATH_DAYS, self.aftermath)
        elapsed = np.cumsum(HASTE * alarm + AFTERMATH * aftermath[1:])
        return CoefficientDrift(self.calm, recent[-1], usual[-1], aftermath[-1]), elapsed


def _running(values: np.ndarray, days: float, start: float) -> np.ndarray:
    """`start`, then the exponentially weighted mean after each value."""
    keep = 1 - 1 / days
    return np.concatenate([[start], lfilter([1 - keep], [1, -keep], values, zi=[keep * start])[0]])
