"""The kinds of fault, and a load with its faults repaired."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

USABLE_SHARE = (
    0.75  # of a day's values: with fewer unrepaired, the day says more of the repair than of itself
)


class Fault(IntEnum):
    NONE = 0
    GAP = 1
    ZERO = 2
    SPIKE = 3
    STUCK = 4
    DOUBLED_HOUR = 5
    CONFLICTING_DUPLICATES = 6
    OUTAGE = 7

    @property
    def label(self) -> str:
        """Its name in results, such as "doubled hour"."""
        return self.name.lower().replace("_", " ")


@dataclass(frozen=True)
class CleanLoad:
    values: np.ndarray  # (D, S) with no NaN
    faults: np.ndarray  # (D, S) of Fault
    usual_step: np.ndarray  # (D,) the usual largest step between two slots, from earlier days
    resolution: np.ndarray  # (D,) the smallest step that the meter showed on earlier days

    @cached_property
    def measured(self) -> np.ndarray:
        """(D,): the day is mostly unrepaired."""
        return mostly(self.faults == Fault.NONE)


def mostly(good: np.ndarray) -> np.ndarray:
    """For each day of `good` (D, S), whether enough of it is true to learn from."""
    return good.mean(axis=1) >= USABLE_SHARE
