"""A rich, simulated experiment, and ways to spoil one thing of it at a time."""

import re
import typing
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

import hybridload
from hybridload.config import Experiment
from hybridload.config.section import Section

DAY = "2009-12-15"  # the one that is forecast; a backtest ends the day before


@dataclass(frozen=True)
class Case:
    """All that a user gives: settings by dotted key, and tables by name."""

    settings: dict
    tables: dict = field(default_factory=dict)

    def set(self, settings):
        return replace(self, settings=self.settings | settings)

    def without(self, name):
        return replace(self, tables={key: table for key, table in self.tables.items() if key != name})

    def table(self, name, change):
        table = change(self.tables[name].copy())
        table.attrs = self.tables[name].attrs
        return replace(self, tables=self.tables | {name: table})


def grid(seed):
    """Fifteen weeks with every kind of column, through the day that is forecast."""
    frame = hybridload.simulate(2009, 2009, 60, seed)
    frame = frame[frame["time"].between("2009-09-01", f"{DAY} 23:00")].reset_index(drop=True)
    frame = frame[["time", "load", "temperature", "cloud_cover"]]
    frame["time"] = frame["time"].dt.tz_localize("UTC")
    frame.attrs = {"name": "made-up grid"}
    random = np.random.default_rng(seed)
    rows = len(frame)
    return frame.assign(
        humidity=random.uniform(40, 90, rows),
        price=random.normal(50, 5, rows),
        flow=random.normal(0, 1, rows),
        holiday=frame["time"].dt.day_of_year == 315,
        operator_forecast=frame["load"] * random.normal(1, 0.02, rows),
    )


def archive_of(frame):
    """A forecast of the weather and the price, issued each evening for the next two days."""
    issues = []
    for lead in (1, 2):
        issued = frame["time"].dt.floor("D") - pd.Timedelta(days=lead) + pd.Timedelta(hours=6)
        issue = frame.filter(["series", "time", "temperature", "cloud_cover", "humidity", "price"])
        issues.append(issue.assign(issued_at=issued, temperature=frame["temperature"] + lead))
    return pd.concat(issues, ignore_index=True)


def tables_of(frame):
    """The load up to the day that is forecast, and the tables that go with it."""
    coming = frame["time"] >= DAY
    vendor = frame.filter(["series", "time"]).assign(forecast=1.01 * frame["load"])
    tomorrow = frame[coming].filter(["series", "time", "temperature", "cloud_cover", "humidity", "price"])
    tables = {"data": frame[~coming], "archive": archive_of(frame), "vendor": vendor, "tomorrow": tomorrow}
    tables["other data"] = tables["data"].assign(load=2 * frame["load"])
    spike = frame["time"] == "2009-12-08 12:00Z"
    tables["spiked data"] = tables["data"].assign(load=frame["load"].mask(spike, 1e7))
    tables["zoneless vendor"] = vendor.assign(time=vendor["time"].dt.tz_localize(None))
    tables["other vendor"] = vendor.assign(forecast=frame["load"])
    return {name: table.reset_index(drop=True) for name, table in tables.items()}


def one_series():
    return tables_of(grid(1))


def three_series():
    north, south = grid(1), grid(2)
    both = north.assign(load=north["load"] + south["load"])
    named = {"north": north, "south": south, "both": both}
    return tables_of(pd.concat([each.assign(series=name) for name, each in named.items()], ignore_index=True))


def schema(section=Experiment, prefix=""):
    """Every dotted key of an experiment. `custom.NAME` stands for any model of the user's."""
    for name, about in section.model_fields.items():
        kinds = (about.annotation, *typing.get_args(about.annotation))
        inner = next((kind for kind in kinds if isinstance(kind, type) and issubclass(kind, Section)), None)
        if inner is None or typing.get_origin(about.annotation) is tuple:
            yield prefix + name
        elif typing.get_origin(about.annotation) is dict:
            yield from schema(inner, f"{prefix}{name}.NAME.")
        else:
            yield from schema(inner, f"{prefix}{name}.")


@dataclass(frozen=True)
class Outcome:
    results: tuple  # tables and values; empty after an error
    said: frozenset  # the notes, or the error
    run: object = None  # a backtest's

    def differs_from(self, other):
        if len(self.results) != len(other.results):
            return False  # an error is no result: it has to name its cause
        pairs = zip(self.results, other.results, strict=True)
        if not all(a.equals(b) if isinstance(a, pd.DataFrame) else a == b for a, b in pairs):
            return True
        return self.run is not None and scores_differ(self.run, other.run)

    def names(self, thing, beyond=frozenset()):
        return any(re.search(rf"(?<!\w){re.escape(thing)}(?!\w)", text) for text in self.said - beyond)


def scores_differ(run, other):
    """Scoring takes as long as the backtest, so it is left until all else is found equal."""
    words = [(each.ranking.title, str(each.verdict)) for each in (run, other)]
    return not run.metrics.equals(other.metrics) or words[0] != words[1]


def write_files(case, folder):
    """The settings, with each `<name>` replaced by the path of that table's file."""
    folder.mkdir(exist_ok=True)
    settings = {}
    for key, value in case.settings.items():
        if isinstance(value, str) and value.startswith("<"):
            name = value.strip("<>")
            value = str(folder / f"{name}.parquet")
            case.tables[name].to_parquet(value)
        settings[key] = value
    return settings


def attempt(make):
    try:
        return make()
    except hybridload.HybridloadError as error:
        return Outcome((), frozenset([str(error)]))


def python_backtest(case, folder):
    def make():
        settings = write_files(case.set({"data": case.settings.get("data", "<data>")}), folder)
        run = hybridload.run_backtest(**{"last_days": 2, **settings})
        description = run.description
        knows = [model.knows for model in description.models.values()]
        results = run.forecasts, description.name, knows, description.weather_cost
        return Outcome(results, frozenset([*description.notes, *description.failure_lines()]), run)

    return attempt(make)


def python_forecast(case, folder):
    def make():
        settings = write_files(case.set({"data": case.settings.get("data", "<data>")}), folder)
        quantiles = "quantiles.levels" in settings or "prices.under" in settings or "prices" in settings
        tomorrow = case.tables.get("tomorrow") if settings["data"] else None
        table = hybridload.run_forecast(
            preset="demo", day=DAY, weather_forecast=tomorrow, with_quantiles=quantiles, **settings
        )
        return Outcome((table,), frozenset([*table.attrs["notes"], *table.attrs.get("failures", ())]))

    return attempt(make)
