"""Nights in a row, on real Prefect and MLflow servers: issue, score, flag, notification and recovery."""

import json
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from hybridload import run_backtest, simulate
from tests.flows.servers import mlflow_ui, post, webhook
from tests.homes import with_stores

SECRET = "t0ken-of-the-webhook"
EXPERIMENT = """
extends: benchmark
data: load.parquet
country: FR
models: [H2, naive]
quantiles: {levels: [0.05, 0.95], window_days: 28}
last_days: 45
schedule: {max_data_age_hours: null}
"""
# One process and one Prefect server for all nights, as starting them is most of this test's time.
SCRIPT = """
import json, os
import pandas as pd
from hybridload.cli.main import main
from hybridload.runtime.orchestrator import Orchestrator

grid, codes = pd.read_parquet("grid.parquet"), []
with Orchestrator() as orchestrator:
    os.environ["PREFECT_API_URL"] = orchestrator.url()
    for day in ("2009-10-06", "2009-10-08", "2009-10-09", "2009-10-14"):
        table = grid[grid["time"] < pd.Timestamp(day) + pd.Timedelta(days=1)]
        table.assign(load=table["load"].where(table["time"] < day)).to_parquet("load.parquet")
        if day <= "2009-10-08":
            assert main(["forecast", "nightly.yaml", "--out", "runs/forecasts", "--workers", "1"]) == 0
        codes.append(main(["benchmark", "nightly.yaml", "--workers", "1", "--out", f"runs/{day}"]))
    codes.append(main(["history", "nightly.yaml", "--out", "page.html"]))
print(json.dumps(codes))
"""


def test_when_a_thermometer_fails_and_is_mended_then_each_night_tells_the_truth(tmp_path):
    grid = simulate(2008, 2009, step_minutes=60)
    grid.loc[grid["time"].between("2009-10-07 03:00", "2009-10-10 09:00"), "temperature"] += 8
    grid.to_parquet(tmp_path / "grid.parquet")
    (tmp_path / "nightly.yaml").write_text(EXPERIMENT)
    with mlflow_ui(tmp_path) as mlflow, webhook() as (hook, received):
        env = {"MLFLOW_TRACKING_URI": mlflow, "HYBRIDLOAD_HOME": with_stores(tmp_path / "home")}
        env["HYBRIDLOAD_NOTIFY"] = f"{hook}/{SECRET}"
        done = subprocess.run(
            [sys.executable, "-P", "-c", SCRIPT],
            cwd=tmp_path,
            env=os.environ | env,
            capture_output=True,
            text=True,
        )
        assert (done.returncode, done.stderr) == (0, "")
        search = {"experiment_ids": ["1"], "filter": "tags.level = 'nights'"}
        (across,) = post(f"{mlflow}/api/2.0/mlflow/runs/search", **search)["runs"]

    assert json.loads(done.stdout.splitlines()[-1]) == [0, 3, 3, 0, 0], done.stdout
    assert "Suspect input: temperature shifted on 2009-10-07" in done.stdout
    for night in ("2009-10-08", "2009-10-09"):
        flags = json.loads((tmp_path / "runs" / night / "run.json").read_text())["flags"]
        assert flags[0]["id"] == "temperature-shift-2009-10-07"
        assert "temperature shifted" in (tmp_path / "runs" / night / "report.html").read_text(
            encoding="utf-8"
        )
    told = [each["type"] for each in received if "temperature shifted" in each["message"]]
    assert told == ["warning", "success"] and received[-1]["title"] == "nightly: recovered"
    assert SECRET not in done.stdout
    assert [p for p in tmp_path.rglob("*") if p.is_file() and SECRET.encode() in p.read_bytes()] == []

    issued = pd.read_csv(tmp_path / "runs" / "forecasts" / "2009-10-08.csv").query("model == 'H2'")
    actual = grid.loc[grid["time"].dt.normalize() == "2009-10-08", "load"].to_numpy()
    logged = {each["key"]: each["value"] for each in across["data"]["metrics"]}
    assert logged["issued/mape/H2"] == pytest.approx(
        100 * np.abs(issued["forecast"] / actual - 1).mean(), 1e-3
    )
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert ">ended<" in page and "Issued MAPE" in page

    # The weather that was kept is an archive, from which a backtest replays the day.
    archive = tmp_path / "runs" / "forecasts" / "issued" / "nightly" / "weather"
    settings = {"weather": "forecast", "weather_archive": archive, "correct_weather": False, "country": "FR"}
    replayed = run_backtest(grid, models="H2", start="2009-10-08", end="2009-10-08", **settings).forecasts
    np.testing.assert_allclose(replayed["forecast"], issued["forecast"], rtol=1e-4)
