"""`GBM`: boosted trees over all slots, which start from the additive model and learn what it misses."""

import numpy as np

from hybridload.config import Experiment
from hybridload.config.learned_models import GbmSettings
from hybridload.models.learned.adaptive import Adaptive
from hybridload.models.learned.features import FeatureGroups, Features
from hybridload.models.learned.online import CHUNKS, Learner, columns
from hybridload.models.learned.trees import TreeSettings, grow
from hybridload.models.protocol import View

DAY_GROUPS = (
    *("kind", "holiday", "near_holiday", "special", "year_end", "season", "summer_time", "trend"),
    *("temperature_mean", "temperature_past", "temperature_range", "temperature_change", "cloud"),
    *("sun", "wind", "other", "past"),
)
SLOT_GROUPS = ("lags", "degrees_now", "degrees_seen", "cloud", "week", "daylight", "sun", "wind", "other")
SLOTS_A_DAY = 12  # sampled for training: neighbouring slots say much the same


class BoostedLearner(Learner):
    def grow(self, view: View, settings: GbmSettings) -> None:
        """Grow trees on the additive model's errors, each made before it had learned that day."""
        anchor = self.features.anchor
        # In its first days the additive model knows too little for its errors to be typical.
        start = min(max(anchor - settings.history_days, self.first + sum(CHUNKS[:3])), anchor - 14)
        errors = np.vstack(self.errors)[start - self.first :]
        inputs = self.features.inputs(view, start, anchor, self.gap)
        base = self.features.scale.scaled(view.load[start:anchor]) - inputs.level - errors
        size = np.maximum(np.abs(errors).mean(axis=0), 1e-9)
        draws = np.random.default_rng(0).random(errors.shape)
        kept = (draws < SLOTS_A_DAY / view.slots) & view.load_measured[start:anchor, None]
        kept[-1, -1] = True  # so that the table is never empty
        shape = TreeSettings(
            round(np.log2(settings.leaves)), settings.learning_rate, sample=4000, tried=24, least=25
        )
        self._trees = grow(_table(inputs, base)[kept], (errors / size)[kept], settings.trees, shape)
        # Trees that have not seen every season mislead, so they count for less.
        self._size = size * min(1, (anchor - start) / 365)

    def _corrected(self, inputs: FeatureGroups, y: np.ndarray) -> np.ndarray:
        return y + self._size * self._trees.predict(_table(inputs, y)[0])


class Gbm(Adaptive):
    calm = 8.0
    learner = BoostedLearner

    def __init__(self, experiment: Experiment) -> None:
        super().__init__(experiment, experiment.gbm)
        self._settings = experiment.gbm
        self.refit_every = self.long_refit_days = experiment.gbm.refit_days

    def _learner(self, view: View, features: Features, gap: int) -> Learner:
        learner = super()._learner(view, features, gap)
        assert isinstance(learner, BoostedLearner)
        learner.grow(view, self._settings)
        return learner


def _table(inputs: FeatureGroups, base: np.ndarray) -> np.ndarray:
    """(n, S, columns): the slot, the additive forecast, and the day's and the slot's inputs."""
    days, slots = base.shape
    day = np.column_stack(
        [inputs.day["weekday"].argmax(axis=1), columns(inputs.day, dict.fromkeys(DAY_GROUPS, 1))]
    )
    own = columns(inputs.slot, dict.fromkeys(SLOT_GROUPS, 1))
    change = 10 * base[..., None] - inputs.slot["lags"]
    position = np.broadcast_to(np.arange(slots), base.shape)
    return np.dstack(
        [position, base, change, own, np.broadcast_to(day[:, None], (days, slots, day.shape[1]))]
    )
