"""Simulated shapes of totals over the kinds of load, and what reconciling must achieve on every one of them.

`python -m benchmarks.total_shapes` checks any number of draws.
"""

from dataclasses import dataclass
from graphlib import TopologicalSorter

import numpy as np
import pandas as pd

from hybridload import run_backtest
from tests import load_kinds
from tests.load_kinds import DAYS, LEAST_COVERAGE, TEST_DAYS

MOST_ERROR_RATIO = 1.25
ROUNDING = 1e-7
MEMBERS = ("adaptive", "EST", "naive")  # the cheapest of the default ensemble's

SHAPES = {
    "flat": {"all": "a b c"},
    "nested": {"all": "ab c", "ab": "a b"},
    "side by side": {"all": "a b c d", "ab": "a b", "cd": "c d"},
    "crossed": {"ab": "a b", "cd": "c d", "ac": "a c", "bd": "b d"},
    "redundant": {"all": "ab c", "ab": "a b", "again": "a b c"},
    "overlapping": {"ab": "a b", "bc": "b c"},
    "pair": {"ab": "a b"},
}


@dataclass(frozen=True)
class Draw:
    seed: int
    about: str  # its shape, its twists and each part's kinds
    data: pd.DataFrame
    settings: dict  # keywords of `run_backtest`
    true_load: pd.DataFrame  # by time, a column for each series


def draw(seed):
    """Seeds take each shape in turn. The kinds of the parts, and the twists, are left to chance."""
    random = np.random.default_rng(seed)
    shape = list(SHAPES)[seed % len(SHAPES)]
    totals = {total: parts.split() for total, parts in SHAPES[shape].items()}
    names = sorted({part for parts in totals.values() for part in parts} - set(totals))
    start = pd.Timestamp("2023-01-01") + pd.Timedelta(days=int(random.integers(365)))
    parts = {}
    for name in names:
        kinds = () if random.random() < 0.3 else None
        parts[name] = load_kinds.draw(int(random.integers(2**31)), kinds, start=start)
    twists = [twist for twist in ("shared", "transfer", "zero", "built", "limits") if random.random() < 0.25]

    true_load, readings = _loads(parts, twists, random)
    frames = {name: part.data.assign(load=readings[name]) for name, part in parts.items()}
    for total in TopologicalSorter(totals).static_order():
        if total in totals:
            true_load[total] = true_load[totals[total]].sum(axis=1)
            inputs = (
                pd.concat([frames[part] for part in totals[total]]).groupby("time", as_index=False).mean()
            )
            frames[total] = inputs.assign(load=true_load[total])
    if "built" in twists:
        del frames[random.choice(list(totals))]

    settings = _declared(parts.values()) | {"totals": totals}
    if "limits" in twists:
        settings |= {"floor": true_load.min().to_dict(), "cap": (true_load.max() + 1e-9).to_dict()}
    data = pd.concat([rows.assign(series=name) for name, rows in frames.items()], ignore_index=True)
    data = data.fillna(dict.fromkeys(settings["inputs"], 0))
    kinds = [f"{name}: {'+'.join(part.kinds) or 'ordinary'}" for name, part in parts.items()]
    about = ", ".join([shape, *twists, *kinds])
    return Draw(seed, about, data, settings, true_load.set_index(frames["a"]["time"]))


def _loads(parts, twists, random):
    """The parts' true load, within a factor of 30 of each other, and their readings with the faults."""
    true_load = pd.DataFrame({name: part.true_load for name, part in parts.items()})
    readings = pd.DataFrame({name: part.data["load"] for name, part in parts.items()})
    sound = pd.DataFrame({name: part.sound for name, part in parts.items()})
    scale = 10 ** random.uniform(0, 1.5, len(parts)) / true_load.abs().mean()
    true_load *= scale
    if "shared" in twists:  # something that no input tells moves all parts together
        true_load = true_load.mul(random.normal(1, 0.04, DAYS).repeat(24), axis=0)
    if "transfer" in twists:  # on some days b supplies a third of a's customers, which their sum never shows
        moved = true_load["a"] / 3 * (random.random(DAYS) < 0.2).repeat(24)
        true_load["a"] -= moved
        true_load["b"] += moved
    readings = true_load.where(sound, readings * scale)
    if "zero" in twists:
        spare = true_load.columns[-1]
        true_load[spare] = 0.0
        readings[spare] = 0.0
    return true_load, readings


def _declared(parts):
    """All that the parts declare, as one experiment serves a fleet."""
    inputs = {}
    holidays = set()
    shutdowns = set()
    for part in parts:
        calendar = part.settings["calendar"]
        inputs |= part.settings["inputs"]
        holidays.update(calendar.get("holidays", ()))
        shutdowns.update(calendar.get("special_days", {}).get("shutdown", ()))
    special_days = {"shutdown": sorted(shutdowns)} if shutdowns else {}
    return {"inputs": inputs, "calendar": {"holidays": sorted(holidays), "special_days": special_days}}


@dataclass(frozen=True)
class Result:
    """How reconciling did on a draw, against the raw load."""

    error_ratios: pd.Series  # by series, the ensemble's MAE after reconciling over that before
    coverage: pd.Series  # of the 90% band, by series, kind of day and time
    largest_gap: float  # between a total's forecast and its parts', in shares of the largest load
    beyond_limits: int  # forecasts

    @property
    def failures(self):
        found = [
            f"{name}'s error is {ratio:.2f} times"
            for name, ratio in self.error_ratios.items()
            if not ratio < MOST_ERROR_RATIO
        ]
        for (name, when), share in self.coverage.items():
            if share < LEAST_COVERAGE:
                found.append(f"{name}'s band holds {share:.0%} of {when}")
        if not self.largest_gap < ROUNDING:
            found.append(f"a sum is off by {self.largest_gap:.2g}")
        if self.beyond_limits:
            found.append(f"{self.beyond_limits} forecasts are beyond their limits")
        return found


def backtest(drawn, **changes):
    """The ensemble's rows of a backtest of a draw, with the raw load as `actual`."""
    settings = {"models": "ensemble", "ensemble": {"members": MEMBERS}, "quantiles": {"levels": [0.05, 0.95]}}
    run = run_backtest(drawn.data, "best", last_days=TEST_DAYS, **settings | drawn.settings | changes)
    table = run.forecasts[run.forecasts["model"] == "ensemble"]
    cells = pd.MultiIndex.from_frame(table[["time", "series"]])
    return table.assign(actual=drawn.true_load.stack()[cells].to_numpy())


def coverage(drawn, table):
    """How much of the load the 90% band held, by series, kind of day and time."""
    holidays = pd.DatetimeIndex(drawn.settings["calendar"]["holidays"])
    working = (table["day"].dt.day_of_week < 5) & ~table["day"].isin(holidays)
    days = working.map({True: "working days", False: "other days"})
    hours = table["time"].dt.hour.between(6, 17).map({True: " by day", False: " by night"})
    return table["actual"].between(table["q05"], table["q95"]).groupby([table["series"], days + hours]).mean()


def check(drawn):
    table = backtest(drawn)
    rounding = ROUNDING * drawn.true_load.abs().max(axis=None)
    errors = table[["forecast", "unreconciled"]].sub(table["actual"], axis=0).abs() + rounding
    errors = errors.groupby(table["series"]).mean().reindex(drawn.true_load.columns)
    wide = table.pivot(index="time", columns="series", values="forecast").reindex(columns=errors.index)
    gaps = [wide[total] - wide[parts].sum(axis=1) for total, parts in drawn.settings["totals"].items()]
    floor = table["series"].map(drawn.settings.get("floor", {}))
    cap = table["series"].map(drawn.settings.get("cap", {}))
    return Result(
        error_ratios=errors["forecast"] / errors["unreconciled"],
        coverage=coverage(drawn, table),
        largest_gap=np.abs(gaps).max() / drawn.true_load.abs().max(axis=None),
        beyond_limits=((table["forecast"] < floor) | (table["forecast"] > cap)).sum(),
    )
