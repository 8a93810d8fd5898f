"""A lasting shift: of the temperature, of the load from what explains it, or of weather from its forecast.

Weather moves by 8 °C by itself, but not between two readings and for good. So a shift counts where the
readings jumped and stayed, or where it is too large for any spell of weather.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from hybridload.inputs import WEATHER
from hybridload.monitoring import with_gaps
from hybridload.monitoring.flags import Flag
from hybridload.monitoring.raw_inputs import RawInputs, spread

LOOK_BACK, BASE_DAYS, MIN_DAYS = 14, 14, 56
ALONE = 4.5  # spreads by which three days must all have moved, where there was no jump
AFTER_JUMP = 1.2  # and their mean, where there was
LEAST_JUMP = 1.6  # spreads; a smaller one is lost in the days' own changes
JUMP = 1.3  # times the jump that one day in twenty has
FRONTS = 0.998  # where fronts pass, a jump of the weather must be about the largest of the year
FRONT_DAYS = 4  # of the cool spell behind a front
RIDGE = 1.0
SMOOTH = ("temperature", "dew_point")  # other weather jumps by itself


@dataclass(frozen=True)
class Deviation:
    """How far a column lies from what is normal for it."""

    column: str
    check: str
    daily: np.ndarray  # (D,) NaN on days that say nothing
    jumps: np.ndarray | None  # (D, S) each reading's change, less the usual one at that time of day

    @cached_property
    def largest(self) -> dict[bool, np.ndarray]:
        """The size (D,) of each day's largest jump, upward (True) and downward."""
        assert self.jumps is not None
        return {True: np.fmax.reduce(self.jumps, axis=1), False: -np.fmin.reduce(self.jumps, axis=1)}


def deviations(readings: RawInputs, known: Iterable[Flag] = ()) -> list[Deviation]:
    """The weather's come first, as a fault there also shows in the load's.

    The seasons are learned before the `known` faults of the weather, which would otherwise become normal.
    """
    found, values = [], readings.values
    began = {flag.column: row for flag in known if (row := readings.row(flag.since)) >= MIN_DAYS}
    for name, kind in WEATHER.items():
        if name in values and kind.forecast in values:
            found.append(Deviation(name, "forecast", _daily(values[name] - values[kind.forecast]), None))
        if name in values and name in SMOOTH:
            daily, sound = _daily(values[name]), began.get(name, len(readings.days))
            jumps = _jumps(values[name], np.zeros(len(daily)))
            found.append(
                Deviation(name, "shift", _residual(daily, _seasons(readings, daily[:sound]), sound), jumps)
            )
    load = values["load"]
    if with_gaps.quantile(load, 0.05) > 0:  # a load that crosses zero has no shift in percent
        logged = np.log(np.where(load > 0, load, np.nan))
        daily = np.where(readings.ordinary, _daily(logged), np.nan)
        jumps = _jumps(logged, np.where(readings.weekend | (readings.weekday == 0), readings.weekday + 1, 0))
        jumps[readings.clock_change | ~readings.ordinary] = np.nan
        residual = _residual(daily, _load_terms(readings, daily), len(daily))
        found.append(Deviation("load", "shift", np.where(_extreme(readings), np.nan, residual), jumps))
    return found


def shifted(readings: RawInputs, deviation: Deviation, known: Flag | None, strictness: float) -> Flag | None:
    """The flag `known` while its shift lasts, else a shift that began in the last two weeks."""
    daily, usable = deviation.daily, np.flatnonzero(np.isfinite(deviation.daily))
    if len(usable) < MIN_DAYS:
        return known
    if known and _lasts(readings, deviation, known):
        return known
    base = pd.Series(daily).rolling(BASE_DAYS, min_periods=4).median().shift().ffill().to_numpy()
    usual = max(spread((daily - base)[usable[:-3]][-365:]), 1e-3)
    found = []
    for start in range(max(usable[-1] - LOOK_BACK, BASE_DAYS), usable[-1] + 1):
        jump, slot = _largest_jump(deviation, start, strictness, FRONTS if deviation.column in SMOOTH else 0)
        moved = daily[usable[usable >= start + (slot > 12 * readings.per_hour)]] - base[start]
        if not len(moved):
            continue
        size = float(with_gaps.median(moved))
        side = np.sign(size)
        stayed = min(side * size, side * moved[-2:].mean())
        jumped = side * jump > LEAST_JUMP * usual and stayed > max(AFTER_JUMP * usual, 0.45 * abs(jump))
        needed = ALONE * strictness * usual * (1 if len(moved) >= 3 else 2.5)
        needed *= 1 if usable[-1] - usable[0] > 365 else 2  # a first summer holiday is no fault
        large = np.isfinite(daily[start]) and (side * moved[[0, -1]] > needed).all() and stayed > needed
        is_return = abs(base[start] + size) < abs(base[start])
        if jumped and is_return:  # after a cold spell, a faulty reading is nearer to normal too
            assert deviation.jumps is not None
            is_return = bool((np.abs(deviation.jumps[:start] / jump + 1) < 0.3).any())
        if (jumped or large) and not is_return:
            found.append((not jumped, start, jump if jumped else size))
    for gradual, start, size in sorted(found):
        since, state = (
            str(readings.days[start]),
            {"size": float(size), "spread": usual, "jumped": not gradual},
        )
        message = _message(readings, deviation, size, since)
        flag = Flag(
            "input", message, check=deviation.check, column=deviation.column, since=since, state=state
        )
        if _lasts(readings, deviation, flag):
            return flag
    return None


def _lasts(readings: RawInputs, deviation: Deviation, known: Flag) -> bool:
    """A shift has ended once the level is back, over enough days to tell or since a jump back."""
    size, start = known.state["size"], readings.row(known.since)
    rows = np.flatnonzero(np.isfinite(deviation.daily))
    before, rows = deviation.daily[rows[rows < start][-BASE_DAYS:]], rows[rows >= start]
    if not len(before) or not len(rows):
        return True
    # A spell of weather before the fault says nothing of the weeks after it.
    is_weather = deviation.column in SMOOTH and deviation.check == "shift"
    share = (
        deviation.daily[rows] - (0 if is_weather else with_gaps.median(before))
    ) / size  # 1 while it lasts, then 0
    needed = int(np.clip((8 * known.state["spread"] / size) ** 2, 2, 14))
    if deviation.jumps is not None and known.state["jumped"]:
        jumps = deviation.jumps[start:] / size
        if not (jumps[0] > 0.5).any():
            return False  # the data has been corrected
        needed *= 2 if is_weather else 1
        for row in start + np.flatnonzero((np.abs(jumps + 1) < 0.3).any(axis=1)):
            # A cold front jumps too, so the level must be back as well: the less so, the rarer the jump.
            rare, unheard_of = (
                _largest_jump(deviation, int(row), 1, rank)[0] / size < -0.7 for rank in (0, 1)
            )
            since = share[rows >= row]
            is_front = is_weather and not unheard_of and len(since) < FRONT_DAYS
            if since.mean() < (0.75 if rare and not is_front else 0.2):
                return False
    return len(rows) < needed or with_gaps.median(share[-needed:]) >= 0.3


def _largest_jump(deviation: Deviation, row: int, strictness: float, rank: float = 0) -> tuple[float, int]:
    """The day's largest jump and its slot, if it is far beyond the column's own in that direction.

    It must also pass the quantile `rank` of the last year's.
    """
    if deviation.jumps is None or not np.isfinite(deviation.jumps[row]).any():
        return 0.0, 0
    slot = int(np.nanargmax(np.abs(deviation.jumps[row])))
    jump = float(deviation.jumps[row, slot])
    past = deviation.largest[jump > 0][max(row - 365, 0) : row]
    common, rare = with_gaps.quantile(past, [0.95, rank])
    return (jump, slot) if abs(jump) > strictness * max(JUMP * common, rare) else (0.0, 0)


def _jumps(values: np.ndarray, kinds: np.ndarray) -> np.ndarray:
    """Changes (D, S), less the median at that slot on the last days of the same kind."""
    changes = np.diff(values.ravel(), prepend=np.nan).reshape(values.shape)
    jumps = np.full(values.shape, np.nan)
    for kind in np.unique(kinds):
        rows = np.flatnonzero(kinds == kind)
        rows = rows[rows >= len(values) - 420]
        if len(rows) > 3:
            earlier = np.stack([changes[rows[3 - back : -back]] for back in (1, 2, 3)])
            jumps[rows[3:]] = changes[rows[3:]] - (earlier.sum(0) - earlier.max(0) - earlier.min(0))
    # A frozen sensor jumps when it thaws.
    still = pd.Series(changes.ravel() == 0).rolling(values.shape[1] // 2).mean().shift() == 1
    jumps.ravel()[still.to_numpy()] = 0
    # A spike comes straight back.
    flat = jumps.ravel()
    beside = np.fmin(*(np.roll(flat, way) / flat for way in (1, -1)))
    return np.where(beside < -0.6, 0, flat).reshape(values.shape)


def _extreme(readings: RawInputs) -> np.ndarray:
    """(D,): the hottest and coldest days, too few to tell what load they bring."""
    if "temperature" not in readings.values or len(readings.days) < 365:
        return np.zeros(len(readings.days), bool)
    daily = _daily(readings.values["temperature"])
    low, high = with_gaps.quantile(daily[:-BASE_DAYS], [0.002, 0.995])
    return (daily < low) | (daily > high)


def _daily(values: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(values).mean(axis=1) >= 0.75, with_gaps.mean(values, axis=1), np.nan)


def _seasons(readings: RawInputs, daily: np.ndarray, harmonics: int = 2) -> np.ndarray:
    """Terms (D, K): a constant and, where there is a year to learn them from, the seasons."""
    angle = 2 * np.pi * readings.days.astype(int)[:, None] / 365.25 * np.arange(1, harmonics + 1)
    has_year = np.isfinite(daily).sum() >= 330
    return np.column_stack([np.ones(len(angle)), *([np.sin(angle), np.cos(angle)] if has_year else [])])


def _load_terms(readings: RawInputs, daily: np.ndarray) -> np.ndarray:
    terms = [_seasons(readings, daily, 4), readings.weekday[:, None] == np.arange(1, 7)]
    for name in (name for name in WEATHER if name in readings.values):
        values = pd.Series(_daily(readings.values[name]))
        if values.notna().mean() < 0.8:
            continue
        if name != "temperature":
            terms.append(values.fillna(values.mean()).to_numpy())
            continue
        for felt in (values, values.ewm(halflife=1.5).mean()):
            knots = np.r_[-np.inf, felt.quantile([0.2, 0.45, 0.7, 0.85, 0.95])]
            terms.append(np.maximum(felt.to_numpy()[:, None], knots))
    return np.column_stack(terms)


def _residual(daily: np.ndarray, terms: np.ndarray, stop: int) -> np.ndarray:
    """Less a fit before row `stop` that leaves out the last days and, in later rounds, those far from it."""
    usable = np.isfinite(daily) & np.isfinite(terms).all(axis=1)
    usable[np.flatnonzero(usable)[-7:]] = False
    usable[stop:] = False
    kept, residual = usable, np.full(len(daily), np.nan)
    for _ in range(3):
        if kept.sum() < 2 * terms.shape[1]:
            break
        scaled = (terms - terms[kept].mean(axis=0)) / np.maximum(terms[usable].std(axis=0), 1e-9)
        # Weather that the fit has not seen counts as the nearest that it has.
        scaled = scaled.clip(scaled[usable].min(axis=0), scaled[usable].max(axis=0))
        x, centred = scaled[kept], daily - daily[kept].mean()
        residual = centred - scaled @ np.linalg.solve(
            x.T @ x + RIDGE * np.eye(x.shape[1]), x.T @ centred[kept]
        )
        kept = usable & (np.abs(residual) <= 3.5 * with_gaps.median(np.abs(residual[usable])) + 1e-12)
    return residual


def _message(readings: RawInputs, deviation: Deviation, size: float, since: str) -> str:
    side = "higher" if size > 0 else "lower"
    if deviation.column != "load":
        amount = f"about {abs(size):.3g} {WEATHER[deviation.column].unit} {side}"
        if deviation.check == "forecast":
            return (
                f"{deviation.column} no longer fits its forecast: "
                f"it has read {amount} against it since {since}."
            )
        return f"{deviation.column} shifted on {since}, and has read {amount} since: check its sensor."
    factor = np.exp(size)
    if not 0.4 < factor < 2.5:
        return f"load has been about {factor:.2g} times as large since {since}: its unit may have changed."
    causes = "the calendar and the weather explain" if len(readings.values) > 1 else "the calendar explains"
    doubt = "the meter, or the weather's readings" if len(readings.values) > 1 else "the meter"
    return f"load has been about {abs(factor - 1):.0%} {side} than {causes} since {since}: check {doubt}."
