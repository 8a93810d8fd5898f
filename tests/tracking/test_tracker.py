import copy
import json
import multiprocessing
import os
import signal
import socket
import traceback

import pandas as pd
import pytest

from hybridload.errors import HybridloadError, InputError
from hybridload.runs.run import Run, save_run
from hybridload.tracking import Tracker, fetch_run

# A forked process need not import MLflow again.
forks = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")


@pytest.fixture(scope="module")
def tracker():
    return Tracker()


@pytest.fixture(scope="module")
def folder(finished, tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    save_run(finished, folder)
    (folder / "private notes.txt").write_text("not the run's")
    return folder


def named(run, name):
    return Run(run.forecasts, copy.deepcopy(run.info) | {"name": name}, run.repairs)


def statuses(tracker, name):
    experiment = tracker.client.get_experiment_by_name(name).experiment_id
    return sorted(found.info.status for found in tracker.client.search_runs([experiment]))


def children(tracker, parent):
    return {found.info.run_name: found for found in tracker.search(f"tags.mlflow.parentRunId = '{parent}'")}


def test_when_a_run_is_logged_then_mlflow_holds_it_and_gives_it_back(tracker, finished, folder):
    run_id = tracker.log_run(finished, folder)
    parent, child = tracker.client.get_run(run_id), children(tracker, run_id)["naive"]

    assert parent.data.params["horizon"] == "2"
    assert parent.data.params["data_fingerprint"] == finished.info["data"]["fingerprint"]
    assert "simulated" in parent.info.run_name.lower()
    assert {"mape", "rmse", "daily_rmse", "mae"} <= child.data.metrics.keys()
    assert len(tracker.client.get_metric_history(child.info.run_id, "by_day/rmse")) == 60
    assert "private notes.txt" not in [artifact.path for artifact in tracker.client.list_artifacts(run_id)]
    for source in (run_id, child.info.run_id, str(folder)):
        pd.testing.assert_frame_equal(fetch_run(source).forecasts, finished.forecasts)


@pytest.mark.parametrize(
    ("source", "message"), [("nowhere", "neither a run folder"), ("0" * 32, "has no run")]
)
def test_when_no_such_run_exists_then_fetching_is_refused(source, message):
    with pytest.raises(InputError, match=message):
        fetch_run(source)


def test_when_names_are_odd_and_a_model_failed_then_all_is_logged(tracker, finished, folder):
    label = "=<b>100% [mine]</b>"
    run = named(finished, "it's 5%")
    run.forecasts = run.forecasts.assign(model=label, day_type="../red (50%)")
    run.info["models"] = {label: run.info["models"]["naive"]}
    run.info["config"]["custom"] = {label: {"values": list(range(3000))}}
    run.info["failures"] = {"H2": "H2 failed on 2009-12-01: singular"}
    logged = children(tracker, tracker.log_run(run, folder))

    assert {name: found.info.status for name, found in logged.items()} == {label: "FINISHED", "H2": "FAILED"}
    assert "2009-12-01" in logged["H2"].data.tags["error"]


def test_when_a_run_is_logged_then_the_saved_leaderboard_finds_its_models_alone(tracker, finished, folder):
    for _ in range(2):
        run_id = tracker.log_run(named(finished, "viewed"), folder)
    experiment = tracker.client.get_experiment_by_name("viewed")
    view = json.loads(json.loads(experiment.tags["mlflow.sharedViewState.leaderboard"])["state"])
    (found,) = tracker.client.search_runs(
        [experiment.experiment_id], view["searchFilter"], order_by=[view["orderByKey"]]
    )

    assert found.data.tags["mlflow.parentRunId"] == run_id


def test_when_the_experiment_was_deleted_then_a_new_one_takes_the_run(tracker, finished, folder):
    tracker.client.delete_experiment(tracker.client.create_experiment("gone"))
    tracker.log_run(named(finished, "gone"), folder)

    assert statuses(tracker, "gone 2") == ["FINISHED"] * 2


def test_when_the_artifacts_cannot_be_written_then_the_run_is_closed(tracker, finished, folder):
    tracker.client.create_experiment("blocked", (folder / "run.json" / "artifacts").as_uri())
    with pytest.raises(HybridloadError, match="Cannot log to MLflow"):
        tracker.log_run(named(finished, "blocked"), folder)

    assert statuses(tracker, "blocked") == ["FAILED"]


@forks
def test_when_a_process_is_killed_while_logging_then_the_next_closes_only_its_runs(tracker, finished, folder):
    def die_while_logging():
        doomed = Tracker()
        doomed.client.set_terminated = lambda *_: os.kill(os.getpid(), signal.SIGKILL)
        doomed.log_run(named(finished, "killed"), folder)

    process = multiprocessing.get_context("fork").Process(target=die_while_logging)
    process.start()
    process.join()
    assert statuses(tracker, "killed") == ["RUNNING"] * 2
    users_own = tracker.client.create_run(tracker.client.get_experiment_by_name("killed").experiment_id)

    tracker.log_run(named(finished, "next"), folder)
    assert statuses(tracker, "killed") == ["KILLED", "KILLED", "RUNNING"]
    assert tracker.client.get_run(users_own.info.run_id).info.status == "RUNNING"


@forks
@pytest.mark.usefixtures("tracker")
def test_when_two_runs_share_a_new_home_then_both_are_logged(finished, folder, tmp_path, monkeypatch):
    monkeypatch.setenv("HYBRIDLOAD_HOME", str(tmp_path / "a home, 100% née #1"))
    fork = multiprocessing.get_context("fork")
    processes = [fork.Process(target=lambda: Tracker().log_run(finished, folder)) for _ in range(2)]
    for process in processes:
        process.start()
    for process in processes:
        process.join()

    assert [process.exitcode for process in processes] == [0, 0]
    assert statuses(Tracker(), "demo") == ["FINISHED"] * 4
    assert [path.name for path in tmp_path.iterdir()] == ["a home, 100% née #1"]


def test_when_the_server_is_down_then_one_line_says_so_without_the_password(monkeypatch, capfd, caplog):
    password = "hunter2"
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        place = f"127.0.0.1:{closed.getsockname()[1]}"
        monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://ann:{password}@{place}")
        with pytest.raises(HybridloadError, match=f"http://{place}: nothing is listening") as caught:
            Tracker()

    assert password not in "".join(
        [*traceback.format_exception(caught.value), *capfd.readouterr(), caplog.text]
    )


def test_when_the_database_is_damaged_then_the_error_names_it(tmp_path, monkeypatch):
    monkeypatch.setenv("HYBRIDLOAD_HOME", str(tmp_path))
    (tmp_path / "mlflow").mkdir()
    (tmp_path / "mlflow" / "mlflow.db").write_text("not SQLite " * 100)

    with pytest.raises(HybridloadError, match=r"mlflow\.db: file is not a database"):
        Tracker()
