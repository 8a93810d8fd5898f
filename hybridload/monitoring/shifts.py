"""A lasting shift of one input: would the newest errors vanish if it were shifted back, from some hour on?

Each start and size is tried. Its gain is the log of how much likelier it makes the errors of every model
that the input enters. So a cold front is no fault, although the temperature jumps: the load follows it.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hybridload.inputs import WEATHER
from hybridload.monitoring import nan_statistics
from hybridload.monitoring.flags import Flag
from hybridload.monitoring.hourly_errors import (
    MIN_DAYS,
    REACH,
    YEAR_DAYS,
    HourlyLoadModel,
    NewestErrors,
    by_hour,
    newest_errors,
    seasonal_errors,
)
from hybridload.monitoring.raw_inputs import RawInputs

LOOK_BACK = 14  # days in which a shift may have begun; no model is fitted on them
DAYS = LOOK_BACK + REACH // 24
HOURS = np.arange(24 * DAYS)
# The gains that raise a flag. Sound data passed each about once a year on the grids that chose them.
WEATHER_GAIN = 28
LOAD_GAIN = 18
FIRST_YEAR = 2  # times those gains, as a first summer is no fault
ENDING_GAIN = 12  # by which an end must beat the shift's going on
QUIET_ENDING_GAIN = 4  # or by this, if the errors of the last `QUIET_DAYS` are smaller without the shift
QUIET_DAYS = 3
LEAST_DEGREES = 5  # smaller shifts of the weather, and of the load, are not told from an unusual week
LEAST_LOG_LOAD = 0.06
LEAST_SPREADS = 2  # likewise for weather against its forecast, in spreads of their difference
SIZES = 0.75 * 1.45 ** np.arange(4)  # those that are tried, as multiples of the least
FINER_SIZES = np.linspace(0.75, 1.3, 12)  # then, as multiples of the best
JUMPS = 4  # the most surprising hours, which are tried as a start or an end beside each midnight
SEASONAL = ("temperature", "dew_point")  # other weather jumps by itself, so only its forecast can check it
# A fault of either shows in the other, so only the likelier is flagged.
RIVALS = {"load": "temperature", "temperature": "load"}

Effect = tuple[NewestErrors, Callable[[np.ndarray], np.ndarray]]  # errors, and how a correction changes them


@dataclass(frozen=True)
class SuspectColumn:
    """A column that may have shifted, with its own errors and those of the other models that it enters."""

    column: str
    check: str
    least: float
    own: NewestErrors
    others: tuple[Effect, ...] = ()

    def gain(self, shifts: np.ndarray) -> np.ndarray:
        """The gain (N,) from taking each of the `shifts` (N, H) off the column."""
        return self.own.gain(-shifts) + sum(errors.gain(change(-shifts)) for errors, change in self.others)

    def errors_shrink(self, shift: np.ndarray, long_run: bool = False) -> bool:
        """Whether taking the `shift` (H,) off the column makes the errors themselves smaller."""
        others = sum(errors.shrinkage(change(-shift), long_run) for errors, change in self.others)
        return bool(self.own.shrinkage(-shift, long_run) + others > 0)

    @cached_property
    def turns(self) -> np.ndarray:
        """The hours at which a shift may begin or end."""
        jumps = REACH + np.argsort(np.abs(self.own.surprises()))[-JUMPS:]
        return np.union1d(HOURS[REACH::24], jumps)

    def best_shift(self) -> tuple[float, int, float]:
        """The gain, first hour and size of the likeliest shift that lasts until now."""
        sizes = self.least * np.r_[SIZES, -SIZES]
        latest = nan_statistics.median(self.own.errors[self.own.known][-24:])
        if abs(latest) > sizes.max():
            sizes = np.r_[sizes, latest]
        starts, sizes = (each.ravel() for each in np.meshgrid(self.turns, sizes))
        best = self.gain(sizes[:, None] * (starts[:, None] <= HOURS)).argmax()
        start = int(starts[best])
        finer = np.r_[sizes[best], sizes[best] * FINER_SIZES]
        gains = self.gain(finer[:, None] * (start <= HOURS))
        return float(gains.max()), start, float(finer[gains.argmax()])

    def has_ended(self, start: int, size: float) -> bool:
        """Whether the shift fits clearly better if it ended at some hour, or if the data was corrected."""
        if start <= REACH and not self.errors_shrink(np.full(len(HOURS), size)):
            return True  # two whole weeks are nearer to normal without it
        ends = np.r_[0, self.turns[self.turns > start], len(HOURS)]
        gains = self.gain(size * ((start <= HOURS) & (ends[:, None] > HOURS)))
        is_needed = self.errors_shrink(size * (max(start, len(HOURS) - 24 * QUIET_DAYS) <= HOURS))
        return bool(gains.max() - gains[-1] > (ENDING_GAIN if is_needed else QUIET_ENDING_GAIN))


def shifted(
    readings: RawInputs, known: Collection[Flag], faulty: Collection[str], strictness: float
) -> dict[str, Flag]:
    """By column, the `known` flags of shifts that last, and shifts that began in the last two weeks.

    The `faulty` columns have another flag already. They are neither tested, nor used to test the others.
    """
    readings = readings.until_load_ends()
    doubted = {*faulty, *(flag.column for flag in known)}
    lasting = {}
    for flag in known:
        is_ours = flag.check in ("shift", "forecast") and flag.column not in faulty
        if is_ours and _lasts(readings, flag, doubted - {flag.column}):
            lasting[flag.column] = flag
    return lasting | _new_shifts(readings, {*faulty, *lasting}, strictness)


def _lasts(readings: RawInputs, flag: Flag, faulty: Collection[str]) -> bool:
    """The models are fitted on the days before the shift, so that it never becomes normal."""
    compared = WEATHER[flag.column].forecast if flag.check == "forecast" else flag.column
    if not {flag.column, compared} <= readings.values.keys():
        return False
    row = readings.row(flag.since)
    stop = min(row, len(readings.days) - LOOK_BACK)
    suspect = _suspects(readings, stop, faulty).get((flag.column, flag.check))
    if suspect is None:  # it cannot be tested tonight
        return True
    start = 24 * (row - len(readings.days) + DAYS) + flag.state.get("hour", 0)
    return not suspect.has_ended(start, flag.state["size"])


def _new_shifts(readings: RawInputs, faulty: Collection[str], strictness: float) -> dict[str, Flag]:
    stop = len(readings.days) - LOOK_BACK
    if stop < YEAR_DAYS:
        strictness *= FIRST_YEAR
    found = []
    for suspect in _suspects(readings, stop, faulty).values():
        gain, start, size = suspect.best_shift()
        needed = strictness * (LOAD_GAIN if suspect.column == "load" else WEATHER_GAIN)
        if gain < needed or abs(size) < suspect.least:
            continue
        # The end of a fault is a jump too, but one towards what is normal in the long run.
        is_return = not suspect.errors_shrink(size * (start <= HOURS), long_run=True)
        if is_return or suspect.has_ended(start, size):
            continue
        since = str(readings.days[start // 24 - DAYS])
        message = _message(suspect, size, since, readings.values)
        state = {"size": size, "hour": start % 24}
        flag = Flag("input", message, check=suspect.check, column=suspect.column, since=since, state=state)
        found.append((gain, flag))
    flags: dict[str, Flag] = {}
    for _, flag in sorted(found, key=lambda each: -each[0]):
        if RIVALS.get(flag.column) not in flags:
            flags.setdefault(flag.column, flag)
    return flags


def _suspects(
    readings: RawInputs, stop: int, faulty: Collection[str]
) -> dict[tuple[str, str], SuspectColumn]:
    """By column and check, all that can be tested with models that are fitted before row `stop`."""
    if stop < MIN_DAYS:
        return {}
    hourly = {name: by_hour(values) for name, values in readings.values.items() if name not in faulty}
    suspects = []
    through_load: list[Effect] = []
    # A load that crosses zero has no shift in percent, and faulty weather makes sound load look shifted.
    if "load" in hourly and "temperature" not in faulty and nan_statistics.quantile(hourly["load"], 0.05) > 0:
        temperature = hourly.get("temperature")
        if temperature is not None and np.isfinite(temperature[max(stop - 365, 0) : stop]).mean() < 0.5:
            temperature = None
        model = HourlyLoadModel(readings, hourly["load"], temperature, stop)
        if errors := newest_errors(model.errors, stop, DAYS, drifts=True):
            suspects.append(SuspectColumn("load", "shift", LEAST_LOG_LOAD, errors))
            if temperature is not None:
                through_load.append((errors, model.change))
    for name, kind in WEATHER.items():
        if name not in hourly:
            continue
        others = list(through_load) if name == "temperature" else []
        if kind.forecast in hourly:
            gaps = hourly[name] - hourly[kind.forecast]
            if errors := newest_errors(gaps, stop, DAYS, drifts=True):
                suspects.append(SuspectColumn(name, "forecast", LEAST_SPREADS * errors.level_spread, errors))
                others.append((errors, lambda correction: correction))
        if name in SEASONAL:
            errors = newest_errors(
                seasonal_errors(readings.days, hourly[name], stop), stop, DAYS, drifts=False
            )
            if errors:
                suspects.append(SuspectColumn(name, "shift", LEAST_DEGREES, errors, tuple(others)))
    return {(suspect.column, suspect.check): suspect for suspect in suspects}


def _message(suspect: SuspectColumn, size: float, since: str, columns: Mapping[str, np.ndarray]) -> str:
    column = suspect.column
    side = "higher" if size > 0 else "lower"
    if column != "load":
        amount = f"about {abs(size):.3g} {WEATHER[column].unit} {side}"
        if suspect.check == "forecast":
            return f"{column} no longer fits its forecast: it has read {amount} than forecast since {since}."
        return f"{column} shifted on {since}, and has read {amount} since: check its sensor."
    factor = np.exp(size)
    if not 0.4 < factor < 2.5:
        return f"load has been about {factor:.2g} times as large since {since}: its unit may have changed."
    change = f"load has been about {abs(factor - 1):.0%} {side}"
    if "temperature" in columns:
        return f"{change} than the calendar and the weather explain since {since}: check the meter."
    return f"{change} than the calendar explains since {since}: check the meter."
