"""Simulated kinds of load, drawn from a seed, and what a backtest must achieve on every one of them.

A draw is an ordinary hourly load, changed by one to three kinds, with four faults planted in it.
`python -m benchmarks.load_kinds` checks any number of draws.
"""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from hybridload import run_backtest

# The models need 56 days. The next 14 give the ensemble and the bands their first errors.
TRAINING_DAYS = 70
TEST_DAYS = 56  # 16 of them at weekends: with fewer, chance decides whether a band holds 80% there
DAYS = TRAINING_DAYS + TEST_DAYS

LEAST_KEPT = 0.99
LEAST_COVERAGE = 0.8


@dataclass
class Site:
    """A load under construction. Arrays are (DAYS, 24), or broadcast to that."""

    random: np.random.Generator
    days: pd.DatetimeIndex
    load: np.ndarray
    columns: dict = field(default_factory=dict)  # inputs beside the load
    inputs: dict = field(default_factory=dict)  # the experiment's key of that name
    calendar: dict = field(default_factory=dict)  # likewise
    declared: np.ndarray = field(default_factory=lambda: np.zeros(DAYS, bool))  # days that the user marks

    @property
    def weekday(self):
        return self.days.day_of_week.to_numpy()[:, None]

    @property
    def size(self):
        return np.abs(self.load).mean()

    def noise(self, size, hours=0):
        """Normal noise that is remembered for about `hours`."""
        memory = np.exp(-1 / hours) if hours else 0
        shocks = self.random.normal(0, size * np.sqrt(1 - memory**2), DAYS * 24)
        return lfilter([1], [1, -memory], shocks).reshape(DAYS, 24)

    def spans(self, days, first_hour, hours):
        """True for `hours` from `first_hour` (one, or one a day) on the marked `days`, past midnight too."""
        marked = np.zeros(DAYS * 24, bool)
        starts = 24 * np.arange(DAYS) + first_hour
        for start in starts[np.ravel(days)]:
            marked[(start + np.arange(hours)) % marked.size] = True
        return marked.reshape(DAYS, 24)

    def close(self, when):
        """At these times the site draws nothing, a meter's noise, a constant or a small live load."""
        standby = [0, np.abs(self.noise(0.002 * self.size)), 0.08 * self.size, 0.15 * self.load]
        self.load = np.where(when, standby[self.random.integers(len(standby))], self.load)

    def announce(self, name, values):
        self.columns[name] = np.broadcast_to(values, self.load.shape).astype(float)
        self.inputs[name] = "ahead"
        self.declared |= self.columns[name].any(axis=1)


def noisy(site):
    site.load = site.load * np.exp(site.noise(site.random.uniform(0.1, 0.3), site.random.integers(3)))


def erratic_weekends(site):
    site.load = site.load * np.exp(site.noise(site.random.uniform(0.08, 0.2), 3) * (site.weekday >= 5))


def weekly_block(site):
    """A pump or a furnace that runs at one time of the week."""
    day = site.weekday == site.random.integers(7)
    running = site.spans(day, site.random.integers(24), site.random.integers(1, 7))
    site.load = site.load + site.random.uniform(0.4, 1.5) * site.size * running


def irregular_block(site):
    """A batch that runs two or three times a week, at no fixed time."""
    days = site.random.random(DAYS) < site.random.uniform(0.25, 0.45)
    running = site.spans(days, site.random.integers(6, 18, DAYS), site.random.integers(1, 4))
    site.load = site.load + site.random.uniform(0.4, 1.5) * site.size * running


def new_depot(site):
    """Buses that charge every night, from some day on."""
    days = np.arange(DAYS) >= site.random.integers(30, DAYS - 30)
    charging = site.spans(days, site.random.choice([21, 22, 23, 0, 1]), site.random.integers(2, 6))
    site.load = site.load + site.random.uniform(0.4, 1.2) * site.size * charging


def announced_events(site):
    """Demand response on one day in ten, which an input marks by the hour or by the day."""
    days = site.random.random(DAYS) < 0.1
    event = site.spans(days, site.random.integers(7, 19), site.random.integers(1, 5))
    site.load = site.load * np.where(event, site.random.uniform(0.3, 0.7), 1)
    site.announce("event", event if site.random.random() < 0.7 else days[:, None])


def solar(site):
    """Panels behind the meter, which may turn the load negative."""
    site.load = site.load - site.random.uniform(0.5, 2) * site.size * _sunshine(site)


def solar_farm(site):
    site.load = 3 * site.size * _sunshine(site)


def battery(site):
    """It charges at night, discharges in the evening and rests in between, and on some whole days."""
    used = site.random.random(DAYS) < site.random.choice([0.8, 1])
    hours = site.random.integers(2, 5)
    charging = site.spans(used, site.random.integers(1, 3, DAYS), hours)
    discharging = site.spans(used, site.random.integers(17, 19, DAYS), hours)
    power = site.size * (1 + site.noise(site.random.choice([0, 0.02])))
    site.load = power * charging - 0.9 * power * discharging


def street_lamps(site):
    dusk = np.linspace(*site.random.uniform(17, 21, 2), DAYS)[:, None]
    from_noon = np.abs(np.arange(24) + 0.5 - 12)
    site.load = site.size * np.clip(from_noon - (dusk - 12) + 0.5, 0, 1) * (1 + site.noise(0.01))


def closed_weekends(site):
    """From Friday evening or Saturday, to Monday."""
    early = site.random.choice([0, 2, 6])
    late = site.random.choice([0, 6])
    site.close(site.spans(site.weekday == 4, 24 - early, early + 48 + late))


def closed_one_day(site):
    site.close(site.weekday == site.random.integers(7))


def closed_nights(site):
    site.close(site.spans(np.ones(DAYS, bool), site.random.integers(17, 23), site.random.integers(8, 13)))


def closed_holidays(site):
    days = np.isin(np.arange(DAYS), site.random.choice(DAYS, 5, replace=False))
    site.close(days[:, None])
    site.calendar["holidays"] = list(site.days[days].date)
    site.declared |= days


def announced_shutdowns(site):
    """Three stops of a few days, given as special days or by an input."""
    days = np.zeros(DAYS, bool)
    for earliest in (10, 45, 85):
        first = earliest + site.random.integers(30)
        days[first : first + site.random.integers(2, 6)] = True
    site.close(days[:, None])
    if site.random.random() < 0.5:
        site.announce("shutdown", days[:, None])
    else:
        site.calendar["special_days"] = {"shutdown": list(site.days[days].date)}
        site.declared |= days


def clipped(site):
    """A connection or an inverter at its limit."""
    site.load = np.minimum(site.load, np.quantile(site.load, site.random.uniform(0.75, 0.95)))


def tiny(site):
    """A few kilowatts, on a meter that counts in coarse steps."""
    steps = site.random.choice([20, 50, 200])
    site.load = np.round(site.load / site.size * steps) * 0.003 / steps


# Kinds apply in this order, so that a closure silences a pump and a meter rounds last.
KINDS = {
    kind.__name__: kind
    for kind in (
        *(solar_farm, battery, street_lamps, noisy, erratic_weekends, weekly_block, irregular_block),
        *(new_depot, announced_events, solar, closed_weekends, closed_one_day, closed_nights),
        *(closed_holidays, announced_shutdowns, clipped, tiny),
    )
}


def _sunshine(site):
    """From 0 to 1. The site's irradiance column tells most of it."""
    height = np.sin((np.arange(24) + 0.5 - 6) / 12 * np.pi).clip(0)
    sun = height * (0.65 + site.noise(0.2, 12)).clip(0.1, 1)
    site.columns["irradiance"] = 900 * sun
    return sun * (1 + site.noise(0.05))


def _ordinary_site(random, start):
    """A feeder with a daily shape, quieter weekends, some heating and some noise."""
    site = Site(random, pd.date_range(start, periods=DAYS), np.zeros((DAYS, 24)))
    angle = 2 * np.pi * np.arange(24) / 24
    daily = random.uniform(0.15, 0.3) * np.sin(angle - random.uniform(1.6, 2.8))
    daily += random.uniform(0, 0.08) * np.sin(2 * angle - random.uniform(0, 2 * np.pi))
    season = np.cos(2 * np.pi * (site.days.day_of_year.to_numpy()[:, None] - 20) / 365)
    temperature = 12 - 7 * season + 3 * np.sin(angle - 2.4) + site.noise(2.5, 72)
    heating = random.uniform(0, 0.02) * np.maximum(15 - temperature, 0)
    week = np.where(site.weekday >= 5, random.uniform(0.8, 1), 1)
    noise = site.noise(random.uniform(0.01, 0.03)) + site.noise(0.01, 6)
    site.load = 10 ** random.uniform(0, 3) * (1 + daily + heating) * week * (1 + noise)
    site.columns["temperature"] = temperature
    return site


@dataclass(frozen=True)
class Draw:
    seed: int
    kinds: tuple
    data: pd.DataFrame  # time, load with the faults in it, and inputs
    settings: dict  # what the user declares, as keywords of `run_backtest`
    true_load: np.ndarray  # of each row, before the faults
    planted: dict  # by kind of fault, which rows it spoiled

    @property
    def sound(self):
        return ~np.any([np.zeros(len(self.data), bool), *self.planted.values()], axis=0)

    @property
    def wrong(self):
        """The rows that need a repair. A dead meter's zero on a closed night does not."""
        tolerance = 0.02 * np.abs(self.true_load).mean()
        return ~np.isclose(self.data["load"], self.true_load, rtol=0, atol=tolerance)


def draw(seed, kinds=None, faults=True, start=None):
    """The load of a seed. Unless `kinds` are named, seeds take each kind in turn, and mix in up to two more.

    Draws with one `start` share their times, and so can be parts of a total.
    """
    random = np.random.default_rng(seed)
    names = list(KINDS)
    mixed = {names[seed % len(names)], *random.choice(names, random.integers(3))}
    first_day = pd.Timestamp("2023-01-01") + pd.Timedelta(days=int(random.integers(365)))
    site = _ordinary_site(random, start or first_day)
    kinds = tuple(sorted(mixed if kinds is None else kinds, key=names.index))
    for name in kinds:
        KINDS[str(name)](site)
    load, planted = _with_faults(site) if faults else (site.load.ravel(), {})
    time = pd.date_range(site.days[0], periods=DAYS * 24, freq="h")
    columns = {name: values.ravel() for name, values in site.columns.items()}
    data = pd.DataFrame({"time": time, "load": load, **columns})
    settings = {"inputs": site.inputs, "calendar": site.calendar}
    return Draw(seed, tuple(map(str, kinds)), data, settings, site.load.ravel(), planted)


def _with_faults(site):
    """The flat load with a gap, a spike, a dead meter and a stuck one, and the readings that each spoiled.

    They fall before the test days, as no forecast can be judged against a fault. A dead or stuck meter
    is planted only where somebody who knew the site could tell: see `_telling_days`.
    """
    random = site.random
    load = site.load.ravel().copy()
    planted = {}
    # What the user declared may explain an odd reading, and so may the rebound from it.
    free = ~site.declared & ~np.roll(site.declared, 1)
    for fault in ("dead", "stuck", "spike", "gap"):
        days = np.flatnonzero(free & _telling_days(site, fault))
        days = days[(days >= 21) & (days < TRAINING_DAYS - 8)]
        if not days.size:
            continue
        day = random.choice(days)
        free[day - 2 : day + 3] = False
        hours = {"dead": 24, "stuck": 24, "spike": 1, "gap": random.integers(1, 30)}[fault]
        first = 24 * day + (0 if hours == 24 else random.integers(24))
        span = slice(first, first + hours)
        if fault == "dead":
            load[span] = 0
        elif fault == "stuck":
            # It freezes near the day's fifth largest reading, so neither exactly at a limit nor at rest.
            load[span] = sorted(load[span], key=abs)[-5] * 1.003
            span = slice(first + 1, first + hours)  # the first reading of a frozen value may be true
        elif fault == "spike":
            load[span] = random.uniform(6, 12) * np.abs(site.load).max()
        else:
            load[span] = np.nan
        planted[fault] = np.zeros(len(load), bool)
        planted[fault][span] = True
    return load, planted


def _telling_days(site, fault):
    """Days on which the fault contradicts the site: it is busy for four hours on every such weekday."""
    if fault in ("spike", "gap"):
        return np.ones(DAYS, bool)
    busy = np.abs(site.load) > 0.25 * site.size
    if fault == "stuck":
        busy[:, 1:] &= np.diff(site.load) != 0
    telling = np.zeros(DAYS, bool)
    for weekday in range(7):
        days = site.weekday[:, 0] == weekday
        always = busy[days & ~site.declared].all(axis=0)
        telling[days] = np.convolve(always, np.ones(4), "valid").max() == 4
    return telling


def repaired_rows(data, repairs):
    """Which rows of `data` a run's `repairs` lists as repaired load."""
    repaired = np.zeros(len(data), bool)
    for repair in repairs[repairs["column"] == "load"].itertuples():
        repaired |= data["time"].between(repair.start, repair.end, inclusive="left").to_numpy()
    return repaired


@dataclass(frozen=True)
class Result:
    """How a backtest did on a draw, against the raw load."""

    kept: float  # the share of the sound readings that was not repaired
    missed: list  # the planted faults that were not repaired throughout
    error_ratio: float  # the ensemble's MAE over that of the load a week before
    coverage: dict  # of the 90% band, by kind of day and time

    @property
    def failures(self):
        found = [f"missed the {fault}" for fault in self.missed]
        if self.kept < LEAST_KEPT:
            found.append(f"kept {self.kept:.1%}")
        if self.error_ratio > 1:
            found.append(f"{self.error_ratio:.2f} times last week's error")
        for when, share in self.coverage.items():
            if share < LEAST_COVERAGE:
                found.append(f"the band holds {share:.0%} of {when}")
        return found


def check(drawn):
    """Backtest the `best` preset's ensemble on a draw."""
    run = run_backtest(drawn.data, "best", models=["ensemble"], last_days=TEST_DAYS, **drawn.settings)
    repaired = repaired_rows(drawn.data, run.repairs)
    table = run.forecasts[run.forecasts["model"] == "ensemble"].set_index("time")
    raw = drawn.data.set_index("time")["load"]
    actual = raw[table.index]
    last_week = raw.shift(7 * 24)[table.index]

    held = actual.between(table["q05"], table["q95"])
    holidays = pd.DatetimeIndex(drawn.settings["calendar"].get("holidays", []))
    working = (table.index.day_of_week < 5) & ~table.index.normalize().isin(holidays)
    by_day = (table.index.hour >= 6) & (table.index.hour < 18)
    return Result(
        kept=1 - repaired[drawn.sound].mean(),
        missed=[fault for fault, rows in drawn.planted.items() if not repaired[rows & drawn.wrong].all()],
        error_ratio=(table["forecast"] - actual).abs().mean() / (last_week - actual).abs().mean(),
        coverage={
            "working days by day": held[working & by_day].mean(),
            "working days by night": held[working & ~by_day].mean(),
            "other days by day": held[~working & by_day].mean(),
            "other days by night": held[~working & ~by_day].mean(),
        },
    )
