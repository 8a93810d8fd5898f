"""When the online models start afresh, and how blocks of days share that work."""

import hashlib
import pickle
from dataclasses import fields

import numpy as np

from hybridload.models.cadence import BLOCK_DAYS, day_number
from hybridload.models.learned.features import Features
from hybridload.models.learned.online import Learner
from hybridload.models.learned.scale import has_fallen
from hybridload.models.protocol import View

LONG_HISTORY_DAYS = 1461

# Per model, the learners of its latest refit by gap, under a digest of all that they saw. Never changed.
_latest: dict[type, tuple[bytes, dict[int, Learner]]] = {}


class OnlineModel:
    """Scales and knots are set anew at each refit; the learner's coefficients move every day."""

    refit_every = BLOCK_DAYS
    long_refit_days = 4 * BLOCK_DAYS  # with a long history, scales and knots hardly move

    def __init__(self, history_days: int, *settings: object) -> None:
        self._history_days = history_days
        self._settings_key = repr(settings)

    def fit(self, view: View) -> None:
        anchor = view.complete - _days_into(view, self.long_refit_days)
        anchor = anchor if anchor >= LONG_HISTORY_DAYS else view.complete
        self._first = max(anchor - self._history_days, 0)
        self._features = Features(view, self._first, anchor)
        self._linear = self._features
        if not self._features.scale.is_linear:
            self._linear = self._features.linear(view, self._first)
        self._learners: dict[tuple[int, bool], Learner] = {}

    def predict(self, view: View) -> np.ndarray:
        fallen = has_fallen(view, self._features.scale, self._features.anchor)
        features = self._linear if fallen else self._features
        gap = view.target * view.slots - view.known  # with a delay, a change of the clocks can alter it
        key = (gap, features.scale.is_linear)
        if key not in self._learners:
            # In bulk up to the start of the target's block, which is the same wherever a run began.
            block = view.complete - _days_into(view, BLOCK_DAYS)
            self._learners[key] = self._shared(view, features, gap).continued(view, block)
        return self._learners[key].forecast(view)

    def _learner(self, view: View, features: Features, gap: int) -> Learner:
        """A learner that has seen the rows before the anchor."""
        raise NotImplementedError

    def _shared(self, view: View, features: Features, gap: int) -> Learner:
        """`_learner`, from an earlier block of the same refit if there was one."""
        key = self._digest(view, features)
        latest = _latest.get(type(self))
        if latest is None or latest[0] != key:
            latest = _latest[type(self)] = key, {}
        learners = latest[1]
        if gap not in learners:
            learners[gap] = self._learner(view, features, gap)
        return learners[gap]

    def _digest(self, view: View, features: Features) -> bytes:
        inputs = {**view.inputs, **view.past_inputs}
        about = self._settings_key, list(view.inputs), list(view.past_inputs), sorted(vars(features).items())
        digest = hashlib.sha256(pickle.dumps(about))
        arrays = [view.load, view.load_measured, view.weather_measured, view.sun, *inputs.values()]
        for values in (*arrays, *(getattr(view.calendar, field.name) for field in fields(view.calendar))):
            digest.update(b"none" if values is None else values[: features.anchor].tobytes())
        return digest.digest()


def _days_into(view: View, period: int) -> int:
    return int(day_number(view.calendar.days[view.target])) % period
