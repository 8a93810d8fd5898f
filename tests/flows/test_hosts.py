"""A cluster across hosts: network namespaces that the test makes, joined only to one another."""

import json
import os
import shutil
import subprocess
import sys
from contextlib import ExitStack

import pandas as pd
import pytest

from hybridload import run_backtest
from tests.fleets import stacked, with_sum, zones
from tests.flows.servers import printed, running

SCHEDULER = "tcp://192.0.2.1:8786"  # an address kept for examples, which exists only inside the namespaces
MODEL = """
import os, time

class Yesterday:
    def fit(self, view):
        pass

    def predict(self, view):
        if os.environ.get("DOOMED"):
            print("at work", flush=True)
            time.sleep(600)
        return view.load[view.target - 1] ** 1.001
"""
EXPERIMENT = """
data: zones.parquet
start: 2009-12-20
models: [naive, mine]
custom: {mine: "hosted.py:Yesterday"}
totals: {ab: [a, b]}
"""
TWICE = f"""
import os
from hybridload.cli.main import main
from hybridload.runtime.orchestrator import Orchestrator

with Orchestrator() as orchestrator:
    os.environ["PREFECT_API_URL"] = orchestrator.url()
    for out in ("first", "second"):
        assert main(["backtest", "fleet.yaml", "--cluster", "{SCHEDULER}", "--out", out]) == 0
"""


class Host:
    """Its own network and mounts, which last as long as one idle process."""

    def __init__(self, stack):
        command = ["unshare", "--net", "--mount", "sh", "-c", "echo ready; exec cat"]
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        holder = stack.enter_context(subprocess.Popen(command, text=True, **pipes))
        if not holder.stdout.readline():
            pytest.skip(f"namespaces cannot be made here: {holder.stderr.read().strip()}")
        self.pid, self.enter = holder.pid, ["nsenter", f"--target={holder.pid}", "--net", "--mount"]
        self.do("ip link set lo up")

    def do(self, *lines):
        for line in lines:
            words = line.split() if isinstance(line, str) else line
            if (done := subprocess.run([*self.enter, *words], capture_output=True, text=True)).returncode:
                pytest.skip(f"the hosts cannot be set up here: `{line}` says {done.stderr.strip()}")


def test_when_hosts_share_no_folder_and_one_is_cut_off_then_the_fleet_is_that_of_a_local_run(tmp_path):
    if lacking := [name for name in ("ip", "unshare", "nsenter") if not shutil.which(name)]:
        pytest.skip(f"needs Linux's {', '.join(lacking)}")
    stacked(with_sum(zones("abc"), "ab", "ab")).to_parquet(tmp_path / "zones.parquet")
    (tmp_path / "hosted.py").write_text(MODEL)
    (tmp_path / "fleet.yaml").write_text(EXPERIMENT)
    python = [sys.executable, "-P"]

    with ExitStack() as stack:
        hub, sound, doomed = Host(stack), Host(stack), Host(stack)
        hub.do("ip link add lan type bridge", "ip address add 192.0.2.1/24 dev lan", "ip link set lan up")
        scheduler = [*python, "-m", "distributed.cli.dask_scheduler", "--host=192.0.2.1", "--no-dashboard"]
        scheduler += ["--dashboard-address=127.0.0.1:0"]
        quick = {"DASK_DISTRIBUTED__COMM__TIMEOUTS__TCP": "11s"}
        stack.enter_context(running([*hub.enter, *scheduler], tmp_path / "scheduler.log", **quick))

        def join(number, host):
            hub.do(f"ip link add to{number} type veth peer name wire netns {host.pid}")
            hub.do(f"ip link set to{number} master lan up")
            host.do(f"ip address add 192.0.2.{number}/24 dev wire", "ip link set wire up")
            for hidden in (tmp_path, os.environ["HYBRIDLOAD_HOME"]):
                host.do(["mount", "-t", "tmpfs", "private", hidden])
            worker = [*python, "-m", "distributed.cli.dask_worker", SCHEDULER, f"--host=192.0.2.{number}"]
            worker += ["--nthreads=1", "--no-nanny", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
            log, env = (
                tmp_path / f"worker{number}.log",
                {"DOOMED": "yes" * (host is doomed), "TMPDIR": tmp_path},
            )
            process = stack.enter_context(running([*host.enter, *worker], log, **env))
            printed(process, log, "(Registered to)")
            return process, log

        # The sound worker joins later, or it might do all the work before the other had any.
        lost = join(3, doomed)
        log = tmp_path / "client.log"
        client = stack.enter_context(running([*hub.enter, f"--wd={tmp_path}", *python, "-c", TWICE], log))
        printed(*lost, "(at work)")
        join(2, sound)
        hub.do("ip link set to3 down")
        assert client.wait(200) == 0, log.read_text()
        assert lost[0].poll() in (None, 0)  # it was not killed, though in time it gives up by itself

    expected = run_backtest(preset=tmp_path / "fleet.yaml").forecasts
    for out in ("first", "second"):
        found = pd.read_parquet(tmp_path / out / "forecasts.parquet")
        pd.testing.assert_frame_equal(found, expected, check_exact=True)
    first, second = (
        json.loads((tmp_path / out / "run.json").read_text())["blocks"] for out in ("first", "second")
    )
    assert second == {"cached": first["computed"], "computed": 0}
