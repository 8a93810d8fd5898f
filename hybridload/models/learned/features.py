"""The inputs of `adaptive`, `GP` and `GBM`: named groups of columns, each of about unit size."""

import copy
from dataclasses import dataclass
from typing import Self

import numpy as np

from hybridload.models.learned.calendar_groups import calendar_groups
from hybridload.models.learned.holiday_groups import holiday_groups, seen_holidays
from hybridload.models.learned.input_groups import add_input_groups, input_statistics
from hybridload.models.learned.scale import scale_of
from hybridload.models.learned.target_days import Groups, TargetDays, means, products
from hybridload.models.protocol import View

FIRST_ROW = 8  # earlier days lack the load of a week before
USUAL_ROUGHNESS = 0.01
POWER = 0.7


@dataclass(frozen=True)
class FeatureGroups:
    day: Groups  # each (n, columns)
    slot: Groups  # each (n, S, columns)
    level: np.ndarray  # (n, 1): the mean scaled load of the last 24 hours known


class Features:
    """Takes its scales and knots from the rows `first` to `anchor`."""

    def __init__(self, view: View, first: int, anchor: int) -> None:
        self.anchor = anchor
        self.statistics = input_statistics(view, first, anchor)
        special = view.calendar.special[: view.target + 1]
        self.labels = np.unique(special[special != ""])
        self._measure(view, first, linear=False)

    def linear(self, view: View, first: int) -> Self:
        """The same, with the load on a linear scale."""
        other = copy.copy(self)
        other._measure(view, first, linear=True)
        return other

    def _measure(self, view: View, first: int, linear: bool) -> None:
        load = view.load[first : self.anchor]
        self.scale = scale_of(load, linear)
        load = self.scale.scaled(load)
        self.centre = float(load.mean())
        # Priors are in units of the noise, so a noisy load's own past is shown smaller.
        weekly = load[7:] - load[:-7]
        roughness = np.median(np.abs(weekly - weekly.mean(axis=1, keepdims=True)))
        self.gain = 10 * (USUAL_ROUGHNESS / max(roughness, USUAL_ROUGHNESS / 2)) ** POWER
        measured = view.load_measured[first : self.anchor]
        self.holidays = seen_holidays(view.calendar, first, self.gain * load.mean(axis=1), measured)

    def inputs(self, view: View, start: int, stop: int, gap: int) -> FeatureGroups:
        """For rows `start` to `stop`, each from the load known `gap` slots before its day began."""
        days = TargetDays(view, start, stop, gap)
        return self.with_load(days, *self.without_load(days))

    def without_load(self, days: TargetDays) -> tuple[Groups, Groups]:
        """The day's and the slots' groups that come from the calendar and the inputs."""
        day = calendar_groups(days, self.anchor, self.labels) | holiday_groups(days, self.holidays)
        slot: Groups = {}
        add_input_groups(days, self.statistics, day, slot)
        return day, slot

    def with_load(self, days: TargetDays, day: Groups, slot: Groups) -> FeatureGroups:
        """The groups of `without_load`, joined by those that come from the load."""
        level, day_load, slot_load = self._load(days)
        day = day | day_load
        day["last_by_kind"] = products(day["last"][:, -1:], day["kind"])
        day["last_by_season"] = products(day["last"][:, -1:], day["season"])
        day["level_by_kind"] = products(day["level"], day["kind"])
        return FeatureGroups(day, slot | slot_load, level)

    def _load(self, days: TargetDays) -> tuple[np.ndarray, Groups, Groups]:
        load = self.scale.scaled(days.window(days.view.load))
        level = means(days.seen(load), 1)

        def relative(curves: np.ndarray) -> np.ndarray:
            return self.gain * (curves - level)

        seen = relative(days.seen(load))
        week = 7 * ((days.back + 6) // 7)
        last_week = relative(days.at(load, week))
        earlier = [relative(days.seen(load, lag)) for lag in range(1, 8)]
        others = np.sum(earlier[:6], axis=0)  # the week's other days
        day = {
            "level": 0.3 * self.gain * (level - self.centre),
            "curve": means(seen, 24),
            "shape": means(seen, 6),
            "last": seen[:, -3:],
            "trend": np.hstack(
                [means(curves, 1) for curves in (*earlier[:2], earlier[6], last_week, others / 6)]
            ),
            "last_hours": means(seen[:, -days.view.slots // 4 :], 3),
        }
        slot = {
            "last": np.broadcast_to(day["last"][:, None, 1:], (*seen.shape, 2)),
            "lags": np.stack([days.by_slot(seen), last_week], axis=2),
            "week": days.by_slot((seen + others) / 7)[..., None],
        }
        return level, day, slot
