"""Tell a dead or stuck meter from a load at rest: closed, switched off, idle or at its limit.

A *rest* is a run of readings that lasts for hours, and is either near zero or all of one value. It is a
fault where the load is usually busy, and nothing in the series' past or the user's declarations explains it.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from hybridload.data.cleaning.day import HABIT_DAYS, HABIT_OCCASIONS, YEAR_DAYS, Day
from hybridload.data.cleaning.faults import Fault

REST_MINUTES = 180
REST_SLOTS = 4  # an hourly meter may show one value three times by chance
DEAD_SHARE = 0.02  # of the usual load: a reading below it is zero, or a dead meter's noise
BUSY_SHARE = 0.2  # likewise: hours that usually lie above it do not drift to zero and stay there
NEAR_ZERO_SHARE = 0.1  # of its peak: a load that comes this low by itself may also touch zero
STUCK_STEPS = 2.5  # a flat load is suspect where it usually moves by more of its meter's smallest steps
USUAL_WEEKS = 5  # of a weekday, whose median says what is usual
SAME_LEVEL = 0.3  # flat rests within this share of each other's level are of one kind
LONGER_THAN_HABIT = 2  # times the longest earlier rest: short rests at all hours do not explain a long one
NEARLY_ALWAYS = 0.9  # of days: hours that rest so often have no load of their own
PERIODS = (1, 7, 14, 21, 28, 35)  # days after which a schedule comes round again
LATE_START_MINUTES = 120  # how far from its schedule a rest may begin
YEAR_AGO = np.arange(350, 379)  # days back to the same season: a yearly stop moves by up to two weeks
LEAST_HOLIDAYS = 5  # with fewer behind it, nobody knows what a series does on holidays
LONG_FAULT_DAYS = 2  # a meter that has been faulty for longer is not cleared by a holiday or a habit


# Gives each of some readings the number of its rest, or 0. Later rests have higher numbers.
Numbering = Callable[[np.ndarray], np.ndarray]


def find_dead(day: Day) -> tuple[np.ndarray, np.ndarray]:
    """Which of the day's readings come from a dead meter, and which are near zero for a known reason."""
    week = day.load.values[day.earlier(7)]
    typical = np.median(np.abs(week)) if day.row else 0.0
    limit = DEAD_SHARE * typical
    faint = np.abs(day.readings) <= limit
    if not faint.any():
        return faint, faint

    lately = day.readings_since(1)
    numbering = partial(_rests_near_zero, step=day.step, limit=limit)
    rests = numbering(lately)[-day.known :]
    suspect = faint & ~day.announced
    if _reaches_zero(week.ravel(), lately, limit, day.usual_step):
        # Such a load may pass through zero, or stay there at hours when it is usually small.
        usual = _usually(np.abs(_last_weeks(day)))[: day.known]
        suspect &= (rests > 0) & (usual > BUSY_SHARE * typical)

    brief = suspect & (rests == 0)
    dead = brief.copy()
    dead[brief] = ~day.repeats(np.flatnonzero(brief), 2 * limit)
    for number in np.unique(rests[suspect & ~brief]):
        inside = rests == number
        if _Rest(day, inside, numbering).is_faulty(suspect):
            dead |= inside & ~day.announced & _may_have_been_on(day, inside, limit)
    return dead, (brief | (rests > 0)) & ~dead


def find_stuck(day: Day) -> np.ndarray:
    """Which of the day's readings come from a stuck meter. A rest's first may be true, and is kept."""
    stuck = np.zeros(day.known, bool)
    lately = day.readings_since(1)
    if not day.row or np.diff(lately).all():
        return stuck
    rests = _flat_rests(lately, day.step)
    today = rests[day.slots :]
    for number in np.unique(today[today > 0]):
        cells = np.flatnonzero(rests == number)
        movement = _usually(np.ptp(_last_weeks(day)[:, cells % day.slots], axis=1))
        if movement <= STUCK_STEPS * day.load.resolution[day.row]:
            continue
        rest = _Rest(day, today == number, partial(_flat_rests, step=day.step, level=lately[cells[0]]))
        if not rest.is_at_a_limit() and rest.is_faulty(~day.announced):
            repeats = cells[1:] - day.slots
            stuck[repeats[repeats >= 0]] = True
    return stuck & ~day.announced


class _Rest:
    """The rest that holds the readings `inside` (known,), among the earlier ones that `numbering` finds."""

    def __init__(self, day: Day, inside: np.ndarray, numbering: Numbering) -> None:
        self._day = day
        self._inside = inside
        self._numbering = numbering
        self._rows = day.earlier(HABIT_DAYS)
        self._believed = day.load.faults[self._rows] == Fault.NONE  # (days, S)
        self._today = self._believed.size  # where today begins in the flat arrays
        self._readings = day.readings_since(HABIT_DAYS)
        numbers = numbering(self._readings)
        self._cells = np.flatnonzero(numbers == numbers[self._today + inside.argmax()])
        numbers[self._cells[0] :] = 0
        # A rest that had its own reason says nothing of other days.
        declared = day.declared.announced[self._rows] | day.declared.holiday[self._rows, None]
        numbers[: self._today][declared.ravel()] = 0
        self._earlier = numbers  # the rests before this one

    def is_faulty(self, suspect: np.ndarray) -> bool:
        """Whether it holds hours on end of today's `suspect` readings that nothing explains."""
        day = self._day
        suspect = suspect & self._inside
        if not suspect.any() or day.row < 7:  # in the first week, this weekday has not been seen before
            return False
        before_today = self._cells[self._cells < self._today]
        already_faulty = np.zeros(self._today, bool)
        already_faulty[before_today] = ~self._believed.ravel()[before_today]
        if already_faulty.sum() > LONG_FAULT_DAYS * day.slots:
            return True
        explained = self._habitual() | self._on_schedule() | self._yearly() | self._for_the_holiday()
        unexplained = np.r_[already_faulty[-day.slots :], suspect & ~explained]
        return bool(_lasting(np.cumsum(~unexplained), unexplained, day.step)[day.slots :].any())

    def is_at_a_limit(self) -> bool:
        """Whether it is under a day old, and at the very highest or lowest level that the load had before."""
        first = self._cells[0]
        believed = np.r_[self._believed.ravel(), np.isfinite(self._day.readings)]
        before = self._readings[:first][believed[:first]]
        if not before.size or len(self._cells) >= self._day.slots:
            return False
        return self._readings[first] in (np.nanmin(before), np.nanmax(before))

    @property
    def _by_day(self) -> np.ndarray:
        """The earlier days' rests, (days, S)."""
        return self._earlier[: self._today].reshape(self._believed.shape)

    def _habitual(self) -> np.ndarray:
        """The slots in which the load truly rested on this weekday, or rested on several occasions."""
        day = self._day
        numbers = self._by_day
        longest = np.bincount(self._earlier)[1:].max(initial=0)
        if len(self._cells) > LONGER_THAN_HABIT * longest:
            return np.zeros(day.known, bool)
        rested = numbers > 0
        on_this_weekday = (rested & self._believed)[-7::-7].any(axis=0)
        # Counting weekdays too keeps closed weekends from explaining a dead Wednesday.
        weekdays = sum(rested[first::7].any(axis=0) for first in range(7))
        occasions = (np.diff(np.maximum.accumulate(numbers), axis=0, prepend=0) > 0).sum(axis=0)
        on_other_days = np.minimum(weekdays, occasions) >= HABIT_OCCASIONS
        if self._stops_two_loads():
            return on_this_weekday[: day.known]
        return (on_this_weekday | on_other_days)[: day.known]

    def _stops_two_loads(self) -> bool:
        """Whether it silences a load of most days, and also one that runs every week on this weekday alone.

        Either may pause by habit, but it takes the meter to stop both at once.
        """
        rested = self._by_day[:, : self._day.known] > 0
        is_this_weekday = np.arange(-len(rested), 0) % 7 == 0
        if is_this_weekday.sum() < HABIT_OCCASIONS:
            return False
        others_rest = rested[~is_this_weekday].mean(axis=0)
        daily = others_rest < 0.5
        weekly = (others_rest >= NEARLY_ALWAYS) & ~rested[is_this_weekday].any(axis=0)
        return bool((daily & self._inside).any() and (weekly & self._inside).any())

    def _on_schedule(self) -> np.ndarray:
        """The slots covered by a rest that began at the same time, a day or some weeks before this one."""
        day = self._day
        numbers, starts = np.unique(self._earlier, return_index=True)
        today = self._today + np.arange(day.known)
        covered = np.zeros(day.known, bool)
        for lag in day.slots * np.array(PERIODS):
            on_time = np.abs(starts + lag - self._cells[0]) <= LATE_START_MINUTES // day.step
            if lag <= self._today:
                covered |= np.isin(self._earlier[today - lag], numbers[on_time & (numbers > 0)])
        return covered

    def _yearly(self) -> np.ndarray:
        """The slots in which the load rested in this season a year ago."""
        rows = self._day.row - YEAR_AGO[::-1]
        return self._rested_on(rows[rows >= 0])

    def _for_the_holiday(self) -> np.ndarray:
        """On a holiday, the slots in which the load may be closed: all, until it has been seen for a year."""
        day = self._day
        if not day.declared.holiday[day.row]:
            return np.zeros(day.known, bool)
        holidays = day.earlier_holidays()
        if day.row < YEAR_DAYS or len(holidays) < LEAST_HOLIDAYS:
            return np.ones(day.known, bool)
        rested_lately = ((self._by_day > 0) & self._believed).any(axis=0)
        return rested_lately[: day.known] | self._rested_on(holidays)

    def _rested_on(self, rows: np.ndarray) -> np.ndarray:
        day = self._day
        numbers = self._numbering(day.raw(rows).ravel()).reshape(-1, day.slots)
        return numbers[:, : day.known].sum(axis=0) > 0


def _rests_near_zero(readings: np.ndarray, step: int, limit: float) -> np.ndarray:
    """A `Numbering` of the rests within `limit` of zero. A gap does not end one."""
    present = np.isfinite(readings)
    faint = np.abs(readings[present]) <= limit
    numbers = np.zeros(len(readings), int)
    numbers[present] = _lasting(np.cumsum(~faint), faint, step)
    return numbers


def _flat_rests(readings: np.ndarray, step: int, level: float | None = None) -> np.ndarray:
    """A `Numbering` of the rests at one value other than zero, maybe only of those near a `level`."""
    present = np.isfinite(readings)
    values = readings[present]
    counted = values != 0 if level is None else np.abs(values - level) <= SAME_LEVEL * abs(level)
    numbers = np.zeros(len(readings), int)
    numbers[present] = _lasting(np.cumsum(np.diff(values, prepend=np.nan) != 0), counted, step)
    return numbers


def _lasting(runs: np.ndarray, counted: np.ndarray, step: int) -> np.ndarray:
    """For each `counted` reading, its run's number plus one if the run is as long as a rest. Else 0."""
    is_long = np.bincount(runs, counted) >= max(REST_SLOTS, REST_MINUTES // step)
    return np.where(counted & is_long[runs], runs + 1, 0)


def _may_have_been_on(day: Day, inside: np.ndarray, limit: float) -> np.ndarray:
    """The slots `inside` a rest that may hide load. Where the load always rests, a dead meter is right."""
    on = np.abs(day.load.values[day.earlier(HABIT_DAYS), : day.known]) > limit
    ever_on = inside & on.any(axis=0)
    seldom_on = ever_on & ((~on).sum(axis=0) >= NEARLY_ALWAYS * len(on))
    if not seldom_on.any():
        return ever_on
    # A load that turns up at odd hours may have come at any, from the first of its known hours to the last.
    return np.logical_or.accumulate(ever_on) & np.logical_or.accumulate(ever_on[::-1])[::-1]


def _last_weeks(day: Day) -> np.ndarray:
    """The clean load of this weekday in the last weeks, (weeks, S): on ordinary days, if there were any."""
    rows = np.arange(day.row - 7, -1, -7)[:USUAL_WEEKS]
    ordinary = ~day.declared.holiday[rows] & ~day.declared.announced[rows].all(axis=1)
    return day.load.values[rows[ordinary] if ordinary.any() else rows]


def _usually(by_week: np.ndarray) -> np.ndarray:
    return np.median(by_week, axis=0) if len(by_week) else np.zeros(by_week.shape[1:])


def _reaches_zero(week: np.ndarray, lately: np.ndarray, limit: float, usual_step: float) -> bool:
    """Whether the load comes near zero by itself, as net load does, so that a zero may be true.

    The evidence is the clean `week` and the raw readings `lately`, less what may be a meter's dropouts.
    """
    faint = np.abs(week) <= limit
    is_lone = faint & ~np.roll(faint, 1) & ~np.roll(faint, -1)
    recent = np.r_[week[~is_lone], lately[np.abs(lately) > limit]]
    return bool(recent.size and recent.min() <= min(usual_step, NEAR_ZERO_SHARE * np.abs(recent).max()))
