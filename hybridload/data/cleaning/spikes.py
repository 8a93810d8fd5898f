"""Tell a spike from a true, brief change of load, such as a pump's run or a call for demand response.

An *excursion* jumps away from the curve and soon comes back. It is a spike unless it was announced,
or the series has made jumps like it before.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hybridload.data.cleaning.day import HABIT_DAYS, HABIT_OCCASIONS, Day
from hybridload.data.cleaning.faults import Fault

EXCURSION_STEPS = 3.0  # an excursion leaves the curve by this many usual largest steps
LONE_STEPS = 1.5  # fewer, for one value that leaves both of its neighbours
EXCURSION_MINUTES = 240  # a jump that stays for longer is a change of level
ALIKE = 0.7  # the smaller of two like jumps is at least this share of the larger
PERIODS = (1, 7, 14, 21, 28, 30, 31, 35)  # days after which a schedule comes round again
SCHEDULE_MINUTES = 30  # how far from its schedule a jump may come
SAME_TIME_MINUTES = 60  # and how far from others that came at about that time of day
FREQUENT_MINUTES = 480  # excursions that add up to this in eight weeks are how the load behaves
HIGH_LOAD = 0.98  # the quantile that stands for the peak, which a few faults that were kept do not move
ABSURD = 30  # times that: one such reading is a code or a slipped unit
DOUBLING_TOLERANCE = 0.25  # of the load beside an hour that is taken for twice that load
LATEST_CLOCK_CHANGE = 4  # o'clock


@dataclass(frozen=True)
class Excursion:
    slots: np.ndarray
    jump: float  # from the reading before it to its first


def find_spikes(day: Day, sound: np.ndarray, explained: np.ndarray) -> np.ndarray:
    """Which of the day's `sound` readings are spikes. Those `explained` already are not."""
    spikes = np.zeros(day.known, bool)
    for excursions in (_excursions, _lone_values):
        for excursion in excursions(day, sound & ~spikes):
            if not explained[excursion.slots].any() and not _is_true_load(day, excursion):
                spikes[excursion.slots] = True
    return spikes


def find_doubled_hour(day: Day) -> np.ndarray:
    """Which readings are the sum of both passes of the hour that the clocks repeat."""
    doubled = np.zeros(day.known, bool)
    if day.known <= 2 or not _may_clocks_go_back(day):
        return doubled
    today = day.readings
    around = np.r_[today[0], today, today[-1]]
    hour = 60 // day.step
    firsts = np.arange(min(LATEST_CLOCK_CHANGE * hour, day.known - hour))[:, None]
    hours = firsts + np.arange(hour)
    for slots in hours[is_doubled(today[hours], around[firsts], around[firsts + hour + 1]).all(axis=1)]:
        doubled[slots] = not day.repeats(slots, DOUBLING_TOLERANCE * around[slots[0]]).all()
    return doubled & ~day.announced


def is_doubled(values: np.ndarray, before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """Whether each value is about twice the one before it, and twice the one after."""
    twice_before = np.abs(values - 2 * before) < DOUBLING_TOLERANCE * before
    twice_after = np.abs(values - 2 * after) < DOUBLING_TOLERANCE * after
    return twice_before & twice_after


def _may_clocks_go_back(day: Day) -> bool:
    """Clocks go back on weekends, in spring or autumn. A series on a fixed clock does not say on which."""
    date = day.curves.days[day.row].item()
    is_likely = date.weekday() >= 4 and date.month in (3, 4, 9, 10, 11)
    return is_likely or day.curves.occurrences[day.row].max() > 1


def _last_before(day: Day) -> float:
    return day.load.values[day.row - 1, -1] if day.row else np.nan


def _excursions(day: Day, sound: np.ndarray) -> Iterator[Excursion]:
    """The runs of readings that jump away and soon come back, or have not yet had the time to."""
    slots = np.flatnonzero(sound)
    values = day.readings[slots]
    longest = EXCURSION_MINUTES // day.step
    least_jump = EXCURSION_STEPS * day.usual_step
    before = _last_before(day)
    if not (np.abs(np.diff(values, prepend=before)) > least_jump).any():
        return
    before_slot = -1
    index = 0
    while index < len(values):
        jump = values[index] - before
        if abs(jump) > least_jump * (slots[index] - before_slot):
            ahead = values[index : index + longest + 1]
            back = np.flatnonzero(np.abs(ahead - before) < np.abs(ahead - values[index]))
            # Where the jump is from yesterday's last value, that value may be the odd one.
            is_cut_short = len(ahead) <= longest and index > 0
            if back.size or is_cut_short:
                length = back[0] if back.size else len(ahead)
                yield Excursion(slots[index : index + length], jump)
                index += length
                continue
        before = values[index]
        before_slot = slots[index]
        index += 1


def _lone_values(day: Day, sound: np.ndarray) -> Iterator[Excursion]:
    """The single readings that lie far to one side of both their neighbours."""
    values = np.r_[_last_before(day), np.where(sound, day.readings, np.nan), np.nan]
    over_last = values[1:-1] - values[:-2]
    over_next = values[1:-1] - values[2:]
    distance = np.minimum(np.abs(over_last), np.abs(over_next))
    for slot in np.flatnonzero((over_last * over_next > 0) & (distance > LONE_STEPS * day.usual_step)):
        yield Excursion(np.array([slot]), over_last[slot])


def _is_true_load(day: Day, excursion: Excursion) -> bool:
    slots = excursion.slots
    high = max(np.quantile(np.abs(day.load.values[day.earlier(HABIT_DAYS)]), HIGH_LOAD), day.usual_step)
    if len(slots) == 1 and abs(day.readings[slots[0]]) > ABSURD * high:
        return bool(day.repeats(slots, (1 - ALIKE) * abs(excursion.jump)).all())
    return (
        bool(day.announced[slots].any())
        or _is_on_schedule(day, excursion)
        or _is_usual_at_this_time(day, excursion)
        or _is_frequent(day, excursion)
    )


def _is_on_schedule(day: Day, excursion: Excursion) -> bool:
    """Whether the load made this very jump a day, some weeks or a month ago, or on an earlier holiday."""
    rows = day.row - np.array(PERIODS)
    if day.declared.holiday[day.row]:
        rows = np.r_[rows, day.earlier_holidays()]
    sizes = _earlier_jumps(day, excursion, rows, SCHEDULE_MINUTES)
    return bool(((sizes >= ALIKE) & (sizes <= 1 / ALIKE)).any())


def _is_usual_at_this_time(day: Day, excursion: Excursion) -> bool:
    """Whether the load jumped about as far, at about this time, on several days of the last weeks."""
    sizes = _earlier_jumps(day, excursion, day.row - 1 - np.arange(HABIT_DAYS), SAME_TIME_MINUTES)
    return (sizes >= ALIKE).any(axis=1).sum() >= HABIT_OCCASIONS


def _is_frequent(day: Day, excursion: Excursion) -> bool:
    """Whether the load often rises and falls about as far within one day, at whatever time."""
    rows = day.earlier(HABIT_DAYS)
    steps = np.diff(
        _with_spikes(day, np.arange(rows.start * day.slots, rows.stop * day.slots)), prepend=np.nan
    )
    steps = steps.reshape(-1, day.slots)
    least = ALIKE * abs(excursion.jump)
    days = ((steps >= least).any(axis=1) & (steps <= -least).any(axis=1)).sum()
    return days >= HABIT_OCCASIONS and days * len(excursion.slots) * day.step >= FREQUENT_MINUTES


def _earlier_jumps(day: Day, excursion: Excursion, rows: np.ndarray, minutes: int) -> np.ndarray:
    """The changes on earlier `rows`, within `minutes` of the excursion's start, as shares of its jump."""
    reach = minutes // day.step
    # Two slots more, as a switch inside an interval spreads its jump over two.
    cells = rows[:, None] * day.slots + excursion.slots[0] + np.arange(-reach - 2, reach + 1)
    is_past = (cells >= 0) & (cells < day.row * day.slots)
    values = np.where(is_past, _with_spikes(day, np.where(is_past, cells, 0)), np.nan)
    return np.hstack([values[:, 2:] - values[:, 1:-1], values[:, 2:] - values[:, :-2]]) / excursion.jump


def _with_spikes(day: Day, cells: np.ndarray) -> np.ndarray:
    """Earlier clean load with its spikes put back: the first of a habit's excursions look like spikes."""
    was_spike = np.isin(day.load.faults.ravel()[cells], (Fault.SPIKE, Fault.DOUBLED_HOUR))
    return np.where(was_spike, day.curves.values["load"].ravel()[cells], day.load.values.ravel()[cells])
