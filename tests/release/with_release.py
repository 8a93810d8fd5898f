"""Run with the release on the import path: `with_release.py QUESTION RELEASE` writes answer.json."""

import argparse
import importlib
import inspect
import json
import os
import pkgutil
import sys
from pathlib import Path

import hybridload

CALLABLES = (
    *(f"hybridload:{name}" for name in ("run_backtest", "run_forecast", "read_data", "simulate")),
    *("hybridload:save_run", "hybridload:load_run", "hybridload:Run"),
    *("hybridload.config:load_experiment", "hybridload.files:read_data"),
    *("hybridload.explain:open_case", "hybridload.explain:write_explanation"),
    *("hybridload.models.regression:fit_curves", "hybridload.report:write_report"),
    *("flows.backtest:run_backtest", "flows.benchmark:benchmark", "flows.forecast:forecast"),
)
EXPERIMENT = """
extends: benchmark
data: load.parquet
country: FR
models: [H2, naive]
weather: observed
last_days: 28
quantiles: {levels: [0.05, 0.95], window_days: 28}
schedule: {max_data_age_hours: null}
"""


def surface():
    """Its commands' flags, its settings with their defaults, and its documented functions' parameters."""
    from flows.cli import COMMANDS

    from hybridload.config import Experiment

    flags = {}

    def note(command, parser):
        flags[command] = {}
        for action in parser._actions:
            if isinstance(action, argparse._SubParsersAction):
                for name, inner in action.choices.items():
                    note(f"{command} {name}", inner)
            flags[command] |= dict.fromkeys(action.option_strings, action.choices)

    for name in COMMANDS:
        parser = argparse.ArgumentParser()
        importlib.import_module(f"flows.commands.{name}").add_arguments(parser)
        note(name, parser)
    parameters = {
        name: [
            (each.name, each.kind.name, each.default is each.empty)
            for each in inspect.signature(pkgutil.resolve_name(name)).parameters.values()
        ]
        for name in CALLABLES
    }
    settings = Experiment().model_dump(mode="json")
    return {"flags": flags, "settings": settings, "parameters": parameters, "names": hybridload.__all__}


def stores():
    """A tidy file, a run folder, a forecast, an MLflow store and a night's benchmark, of simulated load."""
    from flows.cli import main
    from flows.orchestrator import Orchestrator

    grid = hybridload.simulate(2008, 2009, step_minutes=60)
    grid.to_csv("longer.csv", index=False)
    grid[grid["time"] < "2009-12-01"].to_csv("load.csv", index=False)
    Path("nightly.yaml").write_text(EXPERIMENT)
    assert main(["data", "import", "load.csv", "--out", "load.parquet"]) == 0
    with Orchestrator() as orchestrator:
        os.environ["PREFECT_API_URL"] = orchestrator.url()
        assert main(["benchmark", "nightly.yaml", "--out", "old", "--workers", "1"]) == 0
    hybridload.read_data("load.parquet").to_pickle("as_read.pickle")
    hybridload.run_forecast(grid, models="H2,naive", day="2009-12-15").to_pickle("forecast.pickle")
    return json.loads(Path("old/run.json").read_text())


if __name__ == "__main__":
    question, release = sys.argv[1:]
    assert Path(hybridload.__file__).is_relative_to(release)
    Path("answer.json").write_text(json.dumps({"surface": surface, "stores": stores}[question]()))
