"""Whole backtests on real Prefect, MLflow and Dask, with each fault that they must survive."""

import json
import os
import shutil
import signal
import socket
import sqlite3
import subprocess
import sys
import uuid
from contextlib import closing
from pathlib import Path

import pandas as pd
import psutil
import pytest

from hybridload.cache.blocks import BlockCache
from hybridload.cli.main import main
from hybridload.config import load_experiment
from hybridload.runtime.orchestrator import Orchestrator
from hybridload.runtime.quiet import quietly
from hybridload.tracking import Tracker
from tests.fleets import stacked, zones
from tests.flows.trials import BLOCKS, Trial, alive, wait_until


@pytest.fixture(scope="module")
def first_runs(tmp_path_factory):
    """Two commands at once on a new home, which the other tests then share."""
    folder = tmp_path_factory.mktemp("first")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HYBRIDLOAD_HOME", str(folder / "home"))
        trial = Trial(folder, "moody_first")
        forked = trial.start("--models", "naive", "--set", "name=forked", out=folder / "forked", workers=2)
        commands = [trial.start(workers=2), forked]
        yield trial, [(*command.communicate(), command.returncode) for command in commands]


@pytest.fixture(scope="module")
def server(first_runs):
    with Orchestrator() as orchestrator:
        yield orchestrator.url()


@pytest.fixture
def trial(server, tmp_path, monkeypatch):
    monkeypatch.setenv("PREFECT_API_URL", server)
    monkeypatch.setattr(sys, "path", list(sys.path))
    shutil.rmtree(BlockCache().folder, ignore_errors=True)
    return Trial(tmp_path, f"moody_{uuid.uuid4().hex}")


@pytest.fixture
def dead_port():
    """Ours, and not listening."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]


def query(database, sql):
    with closing(sqlite3.connect(Path(os.environ["HYBRIDLOAD_HOME"], database))) as connection:
        return connection.execute(sql).fetchall()


def test_when_two_runs_share_a_new_home_then_both_succeed_quietly(first_runs):
    trial, results = first_runs
    for output, errors, code in results:
        assert (code, errors) == (0, "")
        assert "Simulated" in output
        assert "naive: the load a week earlier" in output
    trial.assert_right()
    assert not list(trial.out.glob(".*"))
    assert trial.info()["timings"]["total_seconds"] > trial.info()["timings"]["forecast_seconds"] > 0
    assert (trial.info()["mlflow_run_id"], "FINISHED") in query(
        "mlflow/mlflow.db", "select run_uuid, status from runs"
    )
    tasks = query("prefect/prefect.db", "select name, state_name from task_run")
    assert ("Moody 2009-11-09..2009-12-06", "Completed") in tasks
    assert tasks.count(("log to MLflow", "Completed")) >= 2


def test_when_only_our_models_run_on_forked_workers_then_prefect_records_just_the_settings(first_runs):
    trial, _ = first_runs
    trial.assert_right(trial.folder / "forked", models="naive")
    ((recorded,),) = query("prefect/prefect.db", "select parameters from flow_run where name = 'forked'")
    assert set(json.loads(recorded)) == {"name", "settings"}


@pytest.mark.parametrize(("how", "code"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_when_stopped_midway_then_no_process_is_left_and_a_rerun_resumes(trial, monkeypatch, how, code):
    trial.signal("hang")
    with monkeypatch.context() as patch:
        patch.delenv("PREFECT_API_URL")
        command = trial.start()
    wait_until(lambda: (trial.folder / "hanging").exists() and len(list(BlockCache().entries())) >= 3)
    children = command.children(recursive=True)
    assert len(children) == 2  # the server and the worker
    command.send_signal(how)
    _, errors = command.communicate(timeout=120)
    assert (command.returncode, errors) == (code, "Stopped.\n" if how == signal.SIGINT else "")
    wait_until(lambda: not any(map(alive, children)))

    (trial.folder / "hang").unlink()
    assert main(trial.words()) == 0
    assert 3 <= trial.info()["blocks"]["cached"] < BLOCKS
    trial.assert_right()
    assert not query("mlflow/mlflow.db", "select 1 from runs where status = 'RUNNING'")


def test_when_a_run_is_repeated_then_only_damaged_or_edited_work_is_redone(trial, capsys):
    trial.signal("die once")
    assert main(trial.words()) == 0
    assert not (trial.folder / "die once").exists()
    before = (trial.out / "run.json").read_bytes()
    assert main(trial.words()) == 2
    assert "add --overwrite" in capsys.readouterr().err
    assert (trial.out / "run.json").read_bytes() == before

    next(entry for entry in BlockCache().entries() if entry.model == "naive").path.write_bytes(b"PK")
    trial.model.write_text(trial.model.read_text() + "# edited\n")
    trial.signal("edit")  # and once more while it runs, so that its new blocks cannot be trusted
    assert main(trial.words("--overwrite")) == 0
    assert trial.info()["blocks"]["computed"] == 1 + BLOCKS // 2
    assert len(list(BlockCache().entries())) == BLOCKS
    trial.assert_right()


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("raise", "Moody failed on 2009-12-20: ZeroDivisionError: on purpose"),
        ("die", "Moody failed in 2009-12-07..2009-12-31: its worker process died (exit code 7)"),
    ],
)
def test_when_a_model_fails_then_it_is_named_and_the_others_finish(trial, capfd, fault, message):
    trial.signal(fault)
    assert main(trial.words("--no-cache")) == 1
    errors = capfd.readouterr().err
    assert message in errors
    assert "Traceback" not in errors
    assert ("in predict" in (trial.out / "failures.log").read_text()) == (fault == "raise")
    assert not list(BlockCache().entries())
    trial.assert_right(models="naive")


def test_when_a_fleet_has_a_dead_series_then_the_rest_finish_in_a_task_each(trial, capfd):
    parts = zones(["north", "south"])
    data = trial.folder / "zones.parquet"
    stacked(parts | {"dead": parts["north"].assign(load=0.0)}).to_parquet(data)
    trial.signal("die once")
    assert main(trial.words("--data", data)) == 1
    assert "Series dead failed: zones dead is a dead meter" in capfd.readouterr().err
    assert "dead meter" in (trial.out / "failures.log").read_text()
    trial.assert_right(data=data, series="north,south")
    assert set(pd.read_csv(trial.out / "series.csv")["series"]) == set(parts)
    named = "select count(*) from task_run where name like '%north%'"
    wait_until(lambda: query("prefect/prefect.db", named) == [(1,)])

    frame = pd.read_parquet(data)
    frame.assign(load=frame["load"].where(frame["time"] < "2009-12-31")).to_parquet(data)
    words = ["forecast", "--data", data, "--models", "naive", "--workers", 1, "--out", trial.folder / "next"]
    assert main(list(map(str, words))) == 1
    assert "dead meter" in capfd.readouterr().err
    made = pd.read_csv(trial.folder / "next" / "2009-12-31.csv").set_index("series")["forecast"]
    assert made["south"].tolist() == pytest.approx(parts["south"]["load"].iloc[-192:-168].tolist())
    for kept in ("forecasts", "weather"):
        (path,) = trial.folder.glob(f"next/issued/*/{kept}/*.parquet")
        assert set(pd.read_parquet(path)["series"]) == set(parts)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs Linux's always-full device")
def test_when_the_disk_is_full_then_it_says_so_and_a_subflow_later_refits_nothing(trial, monkeypatch, capsys):
    write = pd.DataFrame.to_csv
    with monkeypatch.context() as patch:
        patch.setattr(pd.DataFrame, "to_csv", lambda table, _, **options: write(table, "/dev/full"))
        assert main(trial.words()) == 1
    assert "metrics.csv: No space left on device" in capsys.readouterr().err
    assert not (trial.out / "run.json").exists()

    from prefect import flow

    from hybridload.flows.backtest import run_backtest

    with Orchestrator() as orchestrator, orchestrator.connected():
        blocks = flow(
            lambda: run_backtest(load_experiment(trial.file), trial.out).info["blocks"], name="outer"
        )()
    assert (blocks["computed"], blocks["cached"]) == (0, BLOCKS)
    trial.assert_right()


def test_when_mlflow_is_down_then_the_run_is_kept_without_its_password_and_logged_later(
    trial, monkeypatch, capfd, dead_port
):
    with monkeypatch.context() as patch:
        patch.setenv("MLFLOW_TRACKING_URI", f"http://ann:s3cr3t@127.0.0.1:{dead_port}")
        assert main(trial.words()) == 1
    output, errors = capfd.readouterr()
    assert f"hybridload log {trial.out}" in errors
    assert "MAPE" in output
    stored = [
        path.read_bytes()
        for path in [*trial.out.iterdir(), *BlockCache().folder.parents[1].glob("prefect/*.db*")]
    ]
    assert not any(b"s3cr3t" in text for text in [output.encode(), errors.encode(), *stored])
    assert main(["log", str(trial.out)]) == 0
    assert (trial.info()["mlflow_run_id"],) in query("mlflow/mlflow.db", "select run_uuid from runs")


@pytest.mark.parametrize("service", ["Prefect server", "Dask scheduler"])
def test_when_a_server_is_unreachable_then_one_line_says_so(trial, monkeypatch, capsys, dead_port, service):
    more = []
    if service == "Prefect server":
        monkeypatch.setenv("PREFECT_API_URL", f"http://ann:s3cr3t@127.0.0.1:{dead_port}/api")
    else:
        monkeypatch.setattr("hybridload.runtime.cluster_executor.CONNECT_SECONDS", 0.2)
        more = ["--cluster", f"tcp://127.0.0.1:{dead_port}"]
    assert main(trial.words(*more)) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith(f"error: Cannot reach the {service} at ")
    assert "s3cr3t" not in line
    assert not trial.out.exists()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--models", "H22"], "Did you mean 'H2'?"),
        (["--set", "horizn=2"], "Did you mean 'horizon'?"),
        (["--start", "2015-01-01"], "2015-01-01 is outside"),
        (["--data", "absent.parquet"], "absent.parquet"),
    ],
)
def test_when_input_is_bad_then_it_exits_2_and_leaves_nothing(trial, monkeypatch, capfd, words, message):
    monkeypatch.delenv("PREFECT_API_URL")
    children = set(psutil.Process().children())
    assert main(trial.words(*words)) == 2
    (line,) = capfd.readouterr().err.splitlines()
    assert message in line
    assert not trial.out.exists()
    assert set(psutil.Process().children()) <= children


def test_when_help_is_asked_for_then_nothing_heavy_is_imported():
    command = [sys.executable, "-X", "importtime", "-m", "hybridload", "backtest", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "--cluster" in done.stdout
    assert "hybridload.cli.options" in imported
    assert not imported & {"numpy", "pydantic", "prefect", "mlflow"}


def test_when_a_cluster_worker_is_killed_midway_then_the_forecasts_are_those_of_a_local_run(
    trial, monkeypatch
):
    from distributed import Client, LocalCluster, WorkerPlugin

    def traces(dask_worker):
        ours = {name: os.environ.get(name) for name in ("DO_NOT_TRACK", "NO_PROXY", "OMP_NUM_THREADS")}
        return ours, set(dask_worker.plugins), list(sys.path), [m for m in sys.modules if "moody" in m]

    options = {"n_workers": 0, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(**options, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}) as cluster:
        elsewhere = trial.folder / "elsewhere"
        elsewhere.mkdir()
        env = {**os.environ, "HYBRIDLOAD_HOME": str(elsewhere), "PREFECT_HOME": str(elsewhere)}
        del env["PREFECT_API_URL"]
        env.pop("DO_NOT_TRACK", None)
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        command += [
            "--nthreads=1",
            "--no-nanny",
            "--no-dashboard",
            "--host=127.0.0.1",
            "--dashboard-address=127.0.0.1:0",
        ]
        workers = [subprocess.Popen(command, cwd=elsewhere, env=env) for _ in range(2)]
        try:
            wait_until(lambda: len(cluster.scheduler.workers) == 2)
            trial.signal("die once")
            with Client(cluster, set_as_default=False) as client:
                before, plugins = client.run(traces), set(cluster.scheduler.worker_plugins)
                client.register_plugin(WorkerPlugin(), name="hybridload-Client-that-was-killed")
                assert main(trial.words("--cluster", cluster.scheduler_address)) == 0
                ((survivor, after),) = client.run(traces).items()
            assert after == before[survivor]
            assert set(cluster.scheduler.worker_plugins) == plugins
            assert [worker.poll() for worker in workers].count(-9) == 1
            shipped = {move[0] for move in cluster.scheduler.transition_log if move[0].startswith("dataset-")}
            assert len(shipped) == 1
            assert not list(elsewhere.glob("cache"))
            trial.assert_right()

            # As on a cluster of other machines, which cannot report to a Prefect server on this one.
            monkeypatch.setattr(
                "hybridload.runtime.cluster_executor._is_loopback", lambda url: url.startswith("http")
            )
            trial.model.write_text(trial.model.read_text().replace("target - 1]", "target - 1] + 1000"))
            del sys.modules[trial.model.stem]
            assert main(trial.words("--cluster", cluster.scheduler_address, "--overwrite")) == 0
            trial.assert_right()
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def test_when_a_member_and_a_logged_model_run_on_a_cluster_then_both_are_sent_to_it(trial):
    import mlflow.pyfunc
    from distributed import LocalCluster

    def yesterday(model_input):
        return model_input["load"].shift(24)

    with quietly():
        mlflow.pyfunc.save_model(trial.folder / "saved", python_model=yesterday, pip_requirements=[])
        client = Tracker().client
        client.create_registered_model("yesterday")
        client.create_model_version("yesterday", (trial.folder / "saved").as_uri())
    (trial.folder / "own_sent.py").write_text(
        "def forecast(history, future):\n    return history['load'].tail(168).head(24)\n"
    )
    trial.file.write_text(
        "simulation: {first_year: 2009, step_minutes: 60}\nlast_days: 2\nmodels: [ensemble]\n"
        "ensemble: {members: [sent, logged], window_days: 14}\n"
        "custom: {sent: {predict: 'own_sent.py:forecast'}, logged: 'models:/yesterday/latest'}\n"
    )
    elsewhere = {"HYBRIDLOAD_HOME": str(trial.folder / "elsewhere")}
    options = {"n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    scheduler = {"dashboard_address": "127.0.0.1:0"}
    with LocalCluster(**options, env=elsewhere, scheduler_kwargs=scheduler) as cluster:
        assert main(trial.words("--cluster", cluster.scheduler_address)) == 0
    assert not (trial.folder / "elsewhere" / "mlflow").exists()
    trial.assert_right()
