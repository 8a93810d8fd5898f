"""The days whose errors were known at an origin.

The ensemble and the quantiles of a day depend on a fixed window of such days, and on nothing else.
So they are the same wherever the run began, and need no load of the day itself.
"""

import numpy as np

from hybridload.config import Experiment
from hybridload.data.dataset import Dataset
from hybridload.data.known_at_origin import as_known
from hybridload.data.origins import unknown_days

TOTALS_WINDOW_DAYS = 56  # of the errors whose covariance reconciles a day


def lag_days(experiment: Experiment) -> int:
    """The days between the last whole day known at an origin and its furthest target."""
    return experiment.horizon - 1 + unknown_days(experiment)


def totals_days(experiment: Experiment) -> int:
    """How many days before a test day the reconciliation of totals looks back."""
    return TOTALS_WINDOW_DAYS + lag_days(experiment) if experiment.totals else 0


def known_days(
    dataset: Dataset, experiment: Experiment, target: int, days: int
) -> tuple[np.ndarray, np.ndarray]:
    """The rows of the last whole `days` at the origin of `target`, and their true load as known then."""
    origin = dataset.origins[target]
    complete = origin.known // dataset.curves.slots
    rows = np.arange(max(complete - days, 0), complete)
    known = as_known(dataset, experiment, origin)
    return rows, np.where(known.load.faults[rows] == 0, known.curves.values["load"][rows], np.nan)
