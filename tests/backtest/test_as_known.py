"""From the files on: what became known after an origin changes nothing of its forecast."""

import numpy as np
import pandas as pd
import pytest

from hybridload import run_backtest, run_forecast, simulate
from hybridload.api import simulate_archive
from hybridload.files import ReadOptions, import_files, write_tidy

ZONE, HOUR = "Europe/Paris", pd.Timedelta(hours=1)
MODELS = ["H2", "H5", "EST", "adaptive", "naive", "ensemble"]


class Witness:
    """Its forecast moves with every value in the views of `fit` and `predict`."""

    refit_every = 3

    def fit(self, view):
        self.seen = self.total(view)

    def predict(self, view):
        return np.full((view.horizon, view.slots), 50_000 + (self.seen + self.total(view)) % 997)

    def total(self, view):
        groups = (view.inputs, view.past_inputs, view.forecasts, view.measured)
        arrays = [view.load, view.load_measured, *(values for group in groups for values in group.values())]
        return sum(np.nansum(values) for values in arrays)


class World:
    """Random files and settings around one origin, near the night when the clocks go forward."""

    def __init__(self, seed):
        self.random = random = np.random.default_rng(seed)
        step = int(random.choice([30, 60]))
        grid = simulate(2009, 2009, step).head(104 * 1440 // step)
        grid["time"] = pd.date_range("2009-01-01", periods=len(grid), freq=f"{step}min", tz=ZONE)
        grid["humidity"] = 100 - grid["cloud_cover"] / 2
        self.step = pd.Timedelta(minutes=step)
        self.day = pd.Timestamp("2009-03-29") + pd.Timedelta(days=int(random.integers(3)))
        issue = [None, "00:30", "08:00", "10:20", "17:00", "23:00"][seed % 6]
        wall = self.day - pd.Timedelta(days=1) + pd.Timedelta(f"{issue}:00") if issue else self.day
        self.origin, self.delay = wall.tz_localize(ZONE), random.choice([0, 0, 2, 24, 53]) * HOUR

        self.load = self.spoilt(
            grid[["time", "load"]].assign(price=grid["load"].sample(frac=1, random_state=0).array)
        )
        if seed % 2:
            again = self.load.sample(frac=0.3, random_state=seed)
            late = again["time"] + random.integers(1, 100, len(again)) * HOUR
            self.load = pd.concat([self.load, again.assign(load=again["load"] * 1.004, issued_at=late)])
        every = int(random.choice([1, 3, 6]))
        utc = grid["time"].dt.tz_convert("UTC").dt
        reports = grid.loc[(utc.minute == 0) & (utc.hour % every == 0), ["time", "temperature", "humidity"]]
        self.seen = self.spoilt(reports)
        archive = simulate_archive(
            grid.drop(columns=["cloud_cover", "humidity"]), int(random.choice([1, 4])), 4
        )
        archive = archive[
            archive["issued_at"] > grid["time"].iloc[0] + pd.Timedelta(days=random.choice([0, 78]))
        ]
        self.archive = archive[archive["time"].dt.tz_convert("UTC").dt.hour % random.choice([1, 3]) == 0]
        self.settings = {
            "models": MODELS,
            "custom": {"witness": Witness},
            "ensemble": {"members": ["adaptive", "H2", "witness"], "window_days": 7},
            "quantiles": {"window_days": 14},
            "guard": False,
            "weather": "forecast",
            "inputs": {"price": "past"},
            "issue_time": issue,
            "load_delay": f"{self.delay / HOUR:g}h",
            "horizon": 1 + seed % 3 // 2,
        }

    def spoilt(self, table):
        """With gaps and sentinel values, some of them just before the origin."""
        table = table.copy()
        near = np.abs(table["time"] - self.origin + 3 * HOUR) < 8 * HOUR
        for column in table.columns.drop("time"):
            faulty = self.random.random(len(table)) < np.where(near, 0.3, 0.005)
            table.loc[faulty, column] = self.random.choice([np.nan, -999], faulty.sum())
        return table

    def shaken(self, table, column, rows):
        other = table[column].median() * self.random.uniform(1.1, 1.3, len(table))
        other[self.random.random(len(table)) < 0.15] = np.nan
        return table.assign(**{column: table[column].mask(rows, other)})

    def with_another_future(self):
        ends, issued = self.load["time"] + self.step, self.load.get("issued_at", self.load["time"])
        load = self.shaken(self.load, "load", (ends + self.delay > self.origin) | (issued > self.origin))
        load = self.shaken(load, "price", (ends > self.origin) | (issued > self.origin))
        seen = self.seen
        for column in ("temperature", "humidity"):
            seen = self.shaken(seen, column, seen["time"] > self.origin)
        return load, seen, self.shaken(self.archive, "temperature", self.archive["issued_at"] > self.origin)

    def files(self, folder, tables):
        folder.mkdir()
        for name, table in zip(("load", "seen", "archive"), tables, strict=True):
            table.to_csv(folder / f"{name}.csv", index=False)
        frame = import_files([folder / "load.csv"], [folder / "seen.csv"], ReadOptions(timezone=ZONE))
        write_tidy(frame, folder / "data.parquet")
        return {"data": folder / "data.parquet", "weather_archive": folder / "archive.csv"}

    def backtest(self, folder, *tables):
        last = self.day + pd.Timedelta(days=self.settings["horizon"] - 1)
        window = {"start": self.day.date(), "end": last.date()}
        table = run_backtest(preset="best", **self.files(folder, tables), **window, **self.settings).forecasts
        return numbers(table[table["origin"] == self.origin])


def numbers(table):
    return table.set_index(["model", "time"]).sort_index().filter(regex=r"^(forecast|naive|weight|q\d+)$")


@pytest.mark.parametrize("seed", range(8))
def test_when_anything_later_changes_then_no_forecast_does_but_the_latest_issue_counts(seed, tmp_path):
    world = World(seed)
    before = world.backtest(tmp_path / "a", world.load, world.seen, world.archive)
    assert set(before.index.unique("model")) == {*MODELS, "witness"} and before["q05"].notna().all()
    after = world.backtest(tmp_path / "b", *world.with_another_future())
    pd.testing.assert_frame_equal(before, after, check_exact=True)

    issued = world.archive["issued_at"]
    warmer = world.archive["temperature"] + 3 * (issued == issued[issued <= world.origin].max())
    moved = world.backtest(tmp_path / "c", world.load, world.seen, world.archive.assign(temperature=warmer))
    changed = (moved["forecast"] != before["forecast"]).groupby("model").any()
    assert set(changed.index[changed]) == {"H2", "H5", "adaptive", "witness", "ensemble"}


@pytest.mark.parametrize("seed", [1, 2, 3, 6])
def test_when_the_files_end_at_the_origin_then_forecast_equals_the_backtest(seed, tmp_path):
    world = World(seed)
    expected = world.backtest(tmp_path / "a", world.load, world.seen, world.archive)
    ends = world.load["time"] + world.step
    load = world.load.assign(load=world.load["load"].mask(ends + world.delay > world.origin))
    load = load[(ends <= world.origin) & ~(load.get("issued_at", ends) > world.origin)]
    cut = (
        load,
        world.seen[world.seen["time"] <= world.origin],
        world.archive.query("issued_at <= @world.origin"),
    )
    made = numbers(run_forecast(day=world.day, **world.files(tmp_path / "b", cut), **world.settings))
    pd.testing.assert_frame_equal(made, expected[made.columns], rtol=1e-9)
