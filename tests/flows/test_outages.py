"""Checks, forecasts and alerts go on while Prefect or MLflow is down, from cron and under `serve`."""

import json
import os
import signal
import subprocess
import sys
from contextlib import closing
from urllib.parse import urlparse

import pytest

from hybridload.runtime.orchestrator import Orchestrator
from tests.flows.servers import Relay, eventually, printed, running, webhook
from tests.monitoring.nights import load_before

EXPERIMENT = """
data: load.parquet
models: [naive]
last_days: 10
schedule: {cron: null, forecast_cron: "* * * * * */3", max_data_age_hours: null}
"""
# Both commands in one process, as its imports are much of this test's time.
FROM_CRON = """
from hybridload.cli.main import main

options = ["nightly.yaml", "--workers", "1"]
print(main(["benchmark", *options, "--out", "night"]), main(["forecast", *options, "--no-quantiles"]))
"""


@pytest.fixture
def project(tmp_path):
    """An experiment whose thermometer is frozen. Gives the address of a webhook, and what it has taken."""
    load = load_before("2009-11-20")
    load.loc[load["time"] >= "2009-11-16", "temperature"] = 7.0
    load.to_parquet(tmp_path / "load.parquet")
    (tmp_path / "nightly.yaml").write_text(EXPERIMENT)
    with webhook() as hook:
        yield hook


def test_when_prefect_and_mlflow_are_down_then_commands_do_their_work_and_tell_once(project, tmp_path):
    url, received = project
    env = {
        "HYBRIDLOAD_NOTIFY": url,
        "PREFECT_API_URL": f"{url}/refuse/api",
        "MLFLOW_TRACKING_URI": f"{url}/refuse".replace("//", "//ann:s3cret@"),
    }
    command = [sys.executable, "-P", "-c", FROM_CRON]
    done = subprocess.run(command, cwd=tmp_path, env=os.environ | env, capture_output=True, text=True)

    assert done.stdout.endswith("1 1\n") and "Traceback" not in done.stderr, done.stdout + done.stderr
    assert [(each["type"], each["title"]) for each in received] == [
        ("failure", "nightly: Prefect is down"),
        ("warning", "nightly: flagged"),
        ("failure", "nightly: the benchmark failed"),
    ]
    assert "MLflow" in received[2]["message"] and "s3cret" not in str(received)
    assert json.loads((tmp_path / "night" / "run.json").read_text())["flags"][0]["check"] == "frozen"
    assert (tmp_path / "forecasts" / "2009-11-20.csv").is_file()


def test_when_serve_loses_prefect_then_runs_go_on_and_both_ends_are_told(project, tmp_path):
    url, received = project
    command = [sys.executable, "-P", "-m", "hybridload", "serve", "nightly.yaml", "--workers", "1"]
    log = tmp_path / "serve.log"
    # This server has no scheduler, so every run is one that `serve` started by itself.
    with Orchestrator() as prefect, closing(Relay(urlparse(prefect.url()).port)) as relay:
        env = {
            "HYBRIDLOAD_NOTIFY": url,
            "PREFECT_API_URL": f"http://127.0.0.1:{relay.port}/api",
            "PREFECT_RUNNER_POLL_FREQUENCY": "1",
            "PREFECT_CLIENT_MAX_RETRIES": "0",
        }
        with running(command, log, **env) as serve:
            printed(serve, log, "(Ctrl-C) stops serving")
            eventually(lambda: relay.has_passed(b"get_scheduled_flow_runs"))
            relay.is_cut = True
            eventually(lambda: list(tmp_path.glob("runs/forecasts/*.csv")) or serve.poll() is not None)
            relay.is_cut = False
            printed(serve, log, r"server is (back)")
            eventually(lambda: len(received) > 1)
            family = serve.children(recursive=True)
            serve.send_signal(signal.SIGINT)
            assert serve.wait(120) == 0
            eventually(lambda: not [p for p in family if p.is_running() and p.status() != "zombie"], 20)

    assert [each["title"] for each in received] == ["nightly: Prefect is down", "nightly: Prefect is back"]


def test_when_prefects_runner_has_no_client_to_watch_then_serve_warns_and_goes_on(capsys):
    from hybridload.flows.schedules import scheduled_flows
    from hybridload.flows.server_watch import ServerWatch

    ServerWatch(scheduled_flows("benchmark", {}, workers=1)).guard(None)
    assert "cannot watch its server" in capsys.readouterr().out
