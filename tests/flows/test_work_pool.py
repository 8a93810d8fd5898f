"""Deployments on a team's server, run by a real process worker."""

import sys

import httpx

from hybridload.cli.main import main
from hybridload.runtime.orchestrator import Orchestrator
from hybridload.runtime.quiet import own_environment
from tests.flows.servers import eventually, post, running
from tests.flows.trials import Trial

WORKER = (sys.executable, "-m", "prefect", "worker", "start", "--pool", "team", "--run-once")
LEAP_DAY = "0 9 29 2 *"


def test_when_a_pools_run_is_killed_then_the_next_one_runs_and_its_folder_is_kept(tmp_path, monkeypatch):
    project, elsewhere = tmp_path / "project", tmp_path / "worker"
    for folder in (project, elsewhere):
        folder.mkdir()
    trial = Trial(project, "moody_pool")
    monkeypatch.chdir(project)
    monkeypatch.setattr(sys, "path", list(sys.path))
    deploy = ["serve", "trial.yaml", "--work-pool", "team", "--workers", "1"]
    deploy += ["--set", f"schedule.cron={LEAP_DAY}", "--set", "custom.Moody.watch=[notes.txt]"]
    (project / "notes.txt").touch()

    with Orchestrator() as server:
        monkeypatch.setenv("PREFECT_API_URL", api := server.url())
        post(f"{api}/work_pools/", name="team", type="process")

        def read(path):
            return httpx.get(f"{api}/{path}", trust_env=False, timeout=60).raise_for_status().json()

        def new_run():
            deployment = read("deployments/name/benchmark/trial")["id"]
            return "flow_runs/" + post(f"{api}/deployments/{deployment}/create_flow_run")["id"]

        assert main([*deploy, "--set", f"schedule.forecast_cron={LEAP_DAY}"]) == 0
        assert read("deployments/name/forecast/trial")["schedules"]
        trial.signal("hang")
        killed, log = new_run(), elsewhere / "log"
        with running(WORKER, log, **own_environment()) as worker:
            eventually(lambda: (project / "hanging").exists() or worker.poll() is not None)
            assert main(deploy) == 0
            assert read(killed)["state_name"] == "Running", log.read_text()
        assert not read("deployments/name/forecast/trial")["schedules"]

        assert main(deploy) == 0
        assert read(killed)["state_name"] == "Crashed"
        assert not post(f"{api}/flow_runs/filter", flow_runs={"state": {"type": {"any_": ["RUNNING"]}}})

        (project / "hang").unlink()
        second = new_run()
        with running(WORKER, log, **own_environment()) as worker:
            worker.wait(300)
        assert read(second)["state_name"] == "Completed", log.read_text()

    (finished,) = project.glob("runs/*/run.json")
    trial.assert_right(finished.parent)
    assert list(elsewhere.iterdir()) == [log]
