"""When the online models start afresh, and how blocks of days share that work."""

import hashlib
from dataclasses import fields

import numpy as np

from hybridload.models.cadence import BLOCK_DAYS, day_number
from hybridload.models.learned.features import Features
from hybridload.models.learned.online import Learner
from hybridload.models.protocol import View

LONG_HISTORY_DAYS = 1461
SHARED_DAYS_AHEAD = 3  # learners for later days are not kept, to bound memory

# Per model, the learners of its latest refit by gap, under a digest of all that they saw. Never changed.
_latest: dict[type, tuple[bytes, dict[int, Learner]]] = {}


class OnlineModel:
    """A learner per day ahead. Scales and knots are set anew at each refit; coefficients move every day."""

    refit_every = BLOCK_DAYS
    long_refit_days = 4 * BLOCK_DAYS  # with a long history, scales and knots hardly move

    def __init__(self, history_days: int, *settings: object) -> None:
        self._history_days, self._settings_key = history_days, repr(settings)

    def fit(self, view: View) -> None:
        anchor = view.complete - _days_into(view, self.long_refit_days)
        anchor = anchor if anchor >= LONG_HISTORY_DAYS else view.complete
        self._first = max(anchor - self._history_days, 0)
        self._features = Features(view, self._first, anchor)
        self._learners: dict[int, Learner] = {}
        key, latest = self._digest(view, anchor), _latest.get(type(self))
        if latest is None or latest[0] != key:
            latest = _latest[type(self)] = key, {}
        self._shared = latest[1]

    def predict(self, view: View) -> np.ndarray:
        curves = []
        for row in range(view.target, view.target + view.horizon):
            gap = row * view.slots - view.known
            if gap not in self._learners:
                fitted = self._shared.get(gap) or self._learner(view, gap)
                if gap < SHARED_DAYS_AHEAD * view.slots:
                    self._shared[gap] = fitted
                # In bulk up to the start of the target's block, which is the same wherever a run began.
                self._learners[gap] = fitted.continued(view, view.complete - _days_into(view, BLOCK_DAYS))
            inputs, y = self._learners[gap].predict(view, row)
            curves.append(self._features.unscaled(inputs.level + y))
        return np.vstack(curves)

    def _learner(self, view: View, gap: int) -> Learner:
        """A learner that has seen the rows before the anchor."""
        raise NotImplementedError

    def _digest(self, view: View, anchor: int) -> bytes:
        digest = hashlib.sha256(f"{self._settings_key} {self._features.labels.tolist()}".encode())
        arrays = [view.load, view.temperature, view.cloud_cover, view.load_measured, view.weather_measured]
        for values in (*arrays, *(getattr(view.calendar, field.name) for field in fields(view.calendar))):
            digest.update(b"none" if values is None else values[:anchor].tobytes())
        return digest.digest()


def _days_into(view: View, period: int) -> int:
    return int(day_number(view.calendar.days[view.target])) % period
