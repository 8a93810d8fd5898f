"""Runs on a released commit's code: `with_release.py COMMIT QUESTION` writes answer.json.

That code never changes, so this script may use its internal modules. The tests use today's public surface.
"""

import argparse
import importlib
import inspect
import json
import os
import pkgutil
import sys
from pathlib import Path

import hybridload

COMMIT = sys.argv[1]
FIRST = COMMIT == "9501bea"
CALLABLES = (
    *(f"hybridload:{name}" for name in ("run_backtest", "run_forecast", "read_data", "simulate")),
    *("hybridload:save_run", "hybridload:load_run", "hybridload:Run"),
    *("hybridload.config:load_experiment", "hybridload.files:read_data"),
    *("hybridload.explain:open_case", "hybridload.explain:write_explanation"),
    *("hybridload.models.regression:fit_curves", "hybridload.report:write_report"),
    *("flows.backtest:run_backtest", "flows.benchmark:benchmark", "flows.forecast:forecast"),
)
CALLABLES_SINCE_455E290 = (
    *("hybridload:simulate_archive", "hybridload.explain:open_account"),
    *("hybridload.flows.backtest:run_backtest", "hybridload.flows.benchmark:benchmark"),
    "hybridload.flows.forecast:forecast",
)
NIGHTLY_9501BEA = """
extends: benchmark
data: load.parquet
country: FR
models: [H2, naive]
weather: observed
last_days: 28
quantiles: {levels: [0.05, 0.95], window_days: 28}
schedule: {max_data_age_hours: null}
"""
NIGHTLY_455E290 = """
extends: benchmark
data: load.parquet
country: FR
models: [H2, naive]
last_days: 14
quantiles: {levels: [0.05, 0.95], window_days: 28}
schedule: {max_data_age_hours: null, forecast_cron: "0 7 * * *", forecast_weather: [weather.csv]}
"""
FLEET = """
data: fleet.parquet
country: FR
models: [naive]
last_days: 7
totals: {total: [north, south]}
"""


def answer(content):
    """Hand `content` to the tests, and wait until they have finished with it."""
    Path("answer.json").write_text(json.dumps(content))
    print("\nanswered", flush=True)
    sys.stdin.read()


def command_flags():
    """Each command's flags, with their choices."""
    commands = importlib.import_module("flows.cli" if FIRST else "hybridload.cli.main").COMMANDS
    package = "flows.commands" if FIRST else "hybridload.cli"
    flags = {}

    def note(command, parser):
        flags[command] = {}
        for action in parser._actions:
            if isinstance(action, argparse._SubParsersAction):
                for name, inner in action.choices.items():
                    note(f"{command} {name}", inner)
            flags[command] |= dict.fromkeys(action.option_strings, action.choices)

    for name in commands:
        parser = argparse.ArgumentParser()
        importlib.import_module(f"{package}.{name}").add_arguments(parser)
        note(name, parser)
    return flags


def surface():
    """Its commands' flags, its settings with their defaults, and its documented functions' parameters."""
    from hybridload.config import Experiment

    parameters = {}
    for name in CALLABLES if FIRST else CALLABLES + CALLABLES_SINCE_455E290:
        signature = inspect.signature(pkgutil.resolve_name(name))
        parameters[name] = [
            (each.name, each.kind.name, each.default is each.empty) for each in signature.parameters.values()
        ]
    settings = Experiment().model_dump(mode="json")
    answer(
        {
            "flags": command_flags(),
            "settings": settings,
            "parameters": parameters,
            "names": hybridload.__all__,
        }
    )


def stores_of_9501bea():
    """A tidy file, a run folder, a forecast, an MLflow store and a night's benchmark, of simulated load."""
    from flows.cli import main
    from flows.orchestrator import Orchestrator

    grid = hybridload.simulate(2008, 2009, step_minutes=60)
    grid.to_csv("longer.csv", index=False)
    grid[grid["time"] < "2009-12-01"].to_csv("load.csv", index=False)
    Path("nightly.yaml").write_text(NIGHTLY_9501BEA)
    assert main(["data", "import", "load.csv", "--out", "load.parquet"]) == 0
    with Orchestrator() as orchestrator:
        os.environ["PREFECT_API_URL"] = orchestrator.url()
        assert main(["benchmark", "nightly.yaml", "--out", "old", "--workers", "1"]) == 0
    hybridload.read_data("load.parquet").to_pickle("as_read.pickle")
    hybridload.run_forecast(grid, models="H2,naive", day="2009-12-15").to_pickle("forecast.pickle")
    answer(json.loads(Path("old/run.json").read_text()))


def write_inputs():
    """CSV files of simulated load: a series with two faults, a fleet, and load that was later revised."""
    import pandas as pd

    grid = hybridload.simulate(2008, 2009, step_minutes=60)
    sound = grid[grid["time"].between("2009-08-01", "2009-12-01", inclusive="left")]
    north = sound.assign(series="north")
    south = sound.assign(series="south", load=sound["load"] / 2 + 50 * sound["temperature"])
    total = sound.assign(series="total", load=north["load"] + south["load"])
    pd.concat([north, south, total]).to_csv("fleet.csv", index=False)

    last_days = sound.tail(72)
    revised = last_days.assign(load=last_days["load"] + 500, issued_at=last_days["time"] + pd.Timedelta("2D"))
    pd.concat([sound, revised]).to_csv("revised.csv", index=False)

    grid.loc[grid["time"] >= "2009-11-20", "cloud_cover"] = 0.4321 * grid["cloud_cover"].max()
    grid.loc[grid["time"] >= "2009-11-25", "temperature"] += 20
    grid.to_csv("longer.csv", index=False)
    grid[grid["time"] < "2009-12-01"].to_csv("load.csv", index=False)
    coming = grid[grid["time"].between("2009-12-01", "2009-12-03", inclusive="left")]
    coming.drop(columns="load").to_csv("weather.csv", index=False)


def stores_of_455e290():
    """All that a user of this release has stored. The Prefect server with its deployments stays up."""
    from hybridload.cli.main import main
    from hybridload.runtime.orchestrator import Orchestrator

    def command(words, exit_code=0):
        assert main(words.split()) == exit_code, words

    write_inputs()
    Path("nightly.yaml").write_text(NIGHTLY_455E290)
    Path("fleet.yaml").write_text(FLEET)
    for name in ("load", "fleet", "revised"):
        command(f"data import {name}.csv --out {name}.parquet")
        hybridload.read_data(f"{name}.parquet").to_pickle(f"{name}.pickle")
    replayed = hybridload.run_backtest("revised.parquet", models="naive", last_days=3)
    replayed.forecasts.to_pickle("replayed.pickle")

    with Orchestrator() as orchestrator:
        os.environ["PREFECT_API_URL"] = orchestrator.url()
        command("backtest fleet.yaml --out fleet --workers 1")
        # The frozen cloud cover is acknowledged on this night alone, and the thermometer's flag stands.
        command("benchmark nightly.yaml --out old --workers 1 --set schedule.acknowledged=2009-11-22", 3)
        command("forecast nightly.yaml --weather weather.csv --out runs/forecasts --workers 1")
        command("promote old --model H2 --name grid")
        # Not before a command has run, as that turns Prefect's telemetry off and gives it a home.
        from prefect.client.orchestration import SyncPrefectClient
        from prefect.client.schemas.actions import WorkPoolCreate

        with SyncPrefectClient(orchestrator.url()) as client:
            client.create_work_pool(WorkPoolCreate(name="team", type="process"))
            command("serve nightly.yaml --work-pool team --workers 1")
        answer({"prefect": orchestrator.url()})


if __name__ == "__main__":
    assert Path(hybridload.__file__).is_relative_to(os.environ["PYTHONPATH"])
    stores = stores_of_9501bea if FIRST else stores_of_455e290
    {"surface": surface, "stores": stores}[sys.argv[2]]()
