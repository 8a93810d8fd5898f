"""`serve`, `benchmark` and `ui` as users run them, against real Prefect and MLflow servers on loopback."""

import os
import signal
import socket
import subprocess
import sys
import uuid

import httpx
import numpy as np
import pandas as pd
import pytest

from hybridload.cli.main import main
from hybridload.config.experiment import SimulationSettings
from hybridload.data.simulator import simulate
from tests.flows.servers import eventually, mlflow_ui, post, printed, running
from tests.homes import with_stores

PASSWORD = "hunter2-" + uuid.uuid4().hex
HYBRIDLOAD = (sys.executable, "-P", "-m", "hybridload")
EXPERIMENT = """
data: load.parquet
models: [naive]
last_days: 30
schedule: {cron: "* * * * * */4", forecast_cron: "0 9 29 2 *", timezone: Europe/Paris}
"""


def write_load(path, noise=0.0, days_old=0):
    """Simulated load, moved so that it ends at the last midnight."""
    frame = simulate(SimulationSettings(first_year=2009, step_minutes=60))[["time", "load"]]
    end = pd.Timestamp.now("UTC").normalize() - pd.Timedelta(days=days_old)
    frame["time"] = pd.date_range(end=end, periods=len(frame) + 1, freq="h")[:-1]
    frame["load"] *= 1 + noise * np.sin(np.arange(len(frame)) * 2 * np.pi / (24 * 14))
    frame.attrs = {}
    frame.to_parquet(path.with_suffix(".new"))
    path.with_suffix(".new").replace(path)


@pytest.fixture
def mlflow_server(tmp_path):
    with mlflow_ui(tmp_path) as url:
        yield url


def test_when_served_then_runs_fire_in_turn_and_a_planted_regression_is_flagged(tmp_path, mlflow_server):
    (tmp_path / "nightly.yaml").write_text(EXPERIMENT)
    (tmp_path / "flows").mkdir()  # as in many a Prefect user's project
    (tmp_path / "flows" / "__init__.py").touch()
    write_load(tmp_path / "load.parquet")
    log = tmp_path / "serve.log"
    env = {
        "HYBRIDLOAD_HOME": with_stores(tmp_path / "home"),
        "MLFLOW_TRACKING_URI": mlflow_server.replace("//", f"//ann:{PASSWORD}@"),
        "PREFECT_RUNNER_POLL_FREQUENCY": "1",
    }
    with running(
        [*HYBRIDLOAD, "serve", "nightly.yaml", "--port", "0", "--workers", "1"], log, **env
    ) as serve:
        api = printed(serve, log, r"PREFECT_API_URL=(http://127\.0\.0\.1:\d+/api)")

        def runs(*states, flow="benchmark"):
            chosen = {"flows": {"name": {"any_": [flow]}}, "flow_runs": {"state": {"name": {"any_": states}}}}
            return post(f"{api}/flow_runs/filter", **chosen, sort="START_TIME_ASC")

        forecast = httpx.get(f"{api}/deployments/name/forecast/nightly", trust_env=False, timeout=60).json()
        post(f"{api}/deployments/{forecast['id']}/create_flow_run", parameters={"day": None})
        # Once the first backtest is running it has read its data, so the change reaches only the second.
        eventually(lambda: runs("Running", "Completed", flow="backtest") or runs("Failed", "Crashed"))
        write_load(tmp_path / "load.parquet", noise=0.08)
        eventually(lambda: runs("Flagged", "Failed", "Crashed"))
        ended = runs("Completed", "Flagged", "Failed", "Crashed")
        assert [run["state_name"] for run in ended] == ["Completed", "Flagged"], log.read_text()
        first, second = ended
        assert second["name"].startswith("nightly 20")
        assert "naive got worse" in second["state"]["message"]
        assert first["auto_scheduled"] and first["end_time"] <= second["start_time"]
        assert runs("Cancelled"), "runs that fall due during another are skipped"
        (artifact,) = post(f"{api}/artifacts/filter", artifacts={"flow_run_id": {"any_": [second["id"]]}})
        assert "naive got worse" in artifact["data"] and "Leaderboard" in artifact["data"]
        schedules = [each["schedules"][0]["schedule"] for each in post(f"{api}/deployments/filter")]
        assert {(each["cron"], each["timezone"]) for each in schedules} == {
            ("* * * * * */4", "Europe/Paris"),
            ("0 9 29 2 *", "Europe/Paris"),
        }

        eventually(lambda: runs("Completed", "Failed", "Crashed", flow="forecast"))
        assert list((tmp_path / "runs" / "forecasts").glob("*.csv")), log.read_text()

        eventually(lambda: runs("Submitting", "Running"))
        family = serve.children(recursive=True)
        os.killpg(serve.pid, signal.SIGINT)  # as a terminal sends Ctrl-C
        assert serve.wait(120) == 0
        eventually(lambda: not [p for p in family if p.is_running() and p.status() != "zombie"], seconds=20)

    logged = post(
        f"{mlflow_server}/api/2.0/mlflow/runs/search", experiment_ids=["1"], filter="tags.checks != ''"
    )
    tags = [{tag["key"]: tag["value"] for tag in run["data"]["tags"]} for run in logged["runs"]]
    assert [(each["level"], each["checks"]) for each in tags[-3:]] == [
        ("model", "worse"),
        ("backtest", "worse"),
        ("backtest", "passed"),
    ]
    assert "Traceback" not in log.read_text()
    assert "The forecast run starts, at 20" in log.read_text()
    assert "The benchmark run is done." in log.read_text()
    assert [p for p in tmp_path.rglob("*") if p.is_file() and PASSWORD.encode() in p.read_bytes()] == []


def test_when_the_data_is_stale_then_benchmark_exits_3_and_the_ui_shows_it(tmp_path, monkeypatch):
    monkeypatch.setenv("HYBRIDLOAD_HOME", str(tmp_path / "my%20home 100%"))
    write_load(tmp_path / "load.parquet", days_old=12)
    command = [*HYBRIDLOAD, "benchmark", "--data", "load.parquet", "--models", "naive", "--workers", "1"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (3, "")
    assert "FLAGGED: Stale data" in done.stdout

    with running([*HYBRIDLOAD, "ui", "--port", "0"], tmp_path / "ui.log") as ui:
        url, experiment = printed(ui, tmp_path / "ui.log", r"MLflow: (\S+)/runs").split("/#/experiments/")
        search = {"experiment_ids": [experiment], "filter": "tags.checks = 'stale'"}
        (run,) = post(f"{url}/api/2.0/mlflow/runs/search", **search)["runs"]
        assert run["info"]["run_name"].startswith("FLAGGED benchmark")
        report = {"run_uuid": run["info"]["run_id"], "path": "report.html"}
        assert "<html" in httpx.get(f"{url}/get-artifact", params=report, trust_env=False, timeout=60).text
        assert httpx.get(f"{url}/ajax-api/3.0/mlflow/assistant/config", trust_env=False).status_code == 404
        ui.send_signal(signal.SIGINT)
        assert ui.wait(60) == 0
    assert [path.name for path in tmp_path.glob("my*")] == ["my%20home 100%"]


@pytest.mark.parametrize("command", ["serve", "ui"])
def test_when_the_port_is_taken_then_the_command_says_so(command, capsys, monkeypatch):
    monkeypatch.setattr(os, "environ", os.environ.copy())
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert main([command, "--port", str(taken.getsockname()[1])]) == 2

    assert "Choose another --port" in capsys.readouterr().err
