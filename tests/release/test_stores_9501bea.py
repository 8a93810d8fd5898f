"""What commit 9501bea stored opens whole, and can be continued. Columns and keys may be added, none lost."""

import json
import shutil
import subprocess
import sys

import pandas as pd
import pytest

import hybridload
from hybridload.cli.main import main
from tests.homes import MLFLOW, PREFECT, with_stores
from tests.release.tables import assert_holds, assert_same_forecasts

KEYS = ["model", "horizon", "time"]


@pytest.fixture(scope="module")
def project(unpack, tmp_path_factory):
    """A user's folder, as the release left it, and the content of its run.json."""
    folder = tmp_path_factory.mktemp("project")
    with_stores(folder / "home", PREFECT)
    with unpack("9501bea").asked("stores", folder) as info, pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        patch.setenv("HYBRIDLOAD_HOME", str(folder / "home"))
        yield folder, info


def test_when_its_tidy_file_is_read_then_it_is_whole_and_unchanged(project):
    folder, _ = project
    stored = (folder / "load.parquet").read_bytes()
    assert_holds(hybridload.read_data("load.parquet"), pd.read_pickle("as_read.pickle"), check_exact=True)
    assert main(["data", "check", "load.parquet"]) == 0
    assert (folder / "load.parquet").read_bytes() == stored


def test_when_its_run_folder_is_opened_then_tables_scores_and_facts_are_those_stored(project):
    _, info = project
    run = hybridload.load_run("old")
    assert_holds(run.forecasts, pd.read_parquet("old/forecasts.parquet"), check_exact=True)
    assert_holds(run.repairs, pd.read_parquet("old/repairs.parquet"), check_exact=True)
    assert_holds(run.metrics.astype({"model": str}), pd.read_csv("old/metrics.csv"), rtol=1e-5)
    assert set(info) <= set(run.info)
    for key in ("name", "created", "mlflow_run_id"):
        assert run.info[key] == info[key]
    assert info["test"].items() <= run.info["test"].items()


def test_when_its_run_is_reported_and_explained_then_its_files_stay_as_they_are(project):
    folder, _ = project
    stored = {path: path.read_bytes() for path in (folder / "old").iterdir()}
    assert main(["report", "old", "--out", "again"]) == 0
    assert "H2" in (folder / "again" / "leaderboard.md").read_text(encoding="utf-8")
    assert main(["explain", "2009-11-25", "old", "--out", "why.html"]) == 0
    assert "2009" in (folder / "why.html").read_text(encoding="utf-8")
    assert {path: path.read_bytes() for path in stored} == stored


def test_when_its_experiment_is_repeated_then_the_forecasts_are_the_same(project):
    _, info = project
    old = pd.read_parquet("old/forecasts.parquet").drop(columns=["q05", "q95"])
    assert_same_forecasts(hybridload.run_backtest(preset="nightly.yaml").forecasts, old)
    assert_same_forecasts(hybridload.run_backtest(**info["config"]).forecasts, old)


def test_when_its_forecast_is_repeated_then_it_is_the_same(project):
    old, grid = pd.read_pickle("forecast.pickle"), hybridload.simulate(2008, 2009, step_minutes=60)
    new = hybridload.run_forecast(grid, models="H2,naive", day="2009-12-15")
    assert set(old.columns) <= set(new.columns)
    assert_same_forecasts(new, old[[*KEYS, "day", "slot", "origin", "forecast"]])


def test_when_its_benchmark_goes_on_then_the_next_night_is_compared_with_its_own(project):
    from hybridload.tracking import Tracker

    folder, info = project
    pd.read_csv("longer.csv").query("time < '2009-12-02'").to_csv("next.csv", index=False)
    shutil.move("load.parquet", "kept.parquet")
    try:
        assert main(["data", "import", "next.csv", "--out", "load.parquet"]) == 0
        command = [sys.executable, "-m", "hybridload", "benchmark", "nightly.yaml", "--out", "new"]
        done = subprocess.run([*command, "--workers", "1"], capture_output=True, text=True)
    finally:
        shutil.move("kept.parquet", "load.parquet")
    assert (done.returncode, done.stderr) == (0, ""), done.stdout

    new_info = json.loads((folder / "new" / "run.json").read_text(encoding="utf-8"))
    assert set(info) <= set(new_info) and set(info["timings"]) <= set(new_info["timings"])
    assert {path.name for path in (folder / "old").iterdir()} <= {p.name for p in (folder / "new").iterdir()}
    assert set(pd.read_csv("old/metrics.csv")) <= set(pd.read_csv("new/metrics.csv"))

    client = Tracker().client
    old, new = (client.get_run(each["mlflow_run_id"]) for each in (info, new_info))
    assert new.info.experiment_id == old.info.experiment_id
    assert (new.data.tags["previous_run"], new.data.tags["checks"]) == (old.info.run_id, "passed")
    assert set(old.data.metrics) <= set(new.data.metrics)

    def metrics_by_model(parent):
        found = client.search_runs(
            [parent.info.experiment_id], f"tags.`mlflow.parentRunId` = '{parent.info.run_id}'"
        )
        return {(child.data.params["model"], name) for child in found for name in child.data.metrics}

    assert ("H2", "all_days/mape") in metrics_by_model(old)
    assert metrics_by_model(old) <= metrics_by_model(new)

    for first in ("old", old.info.run_id):
        assert main(["compare", first, "new", "--out", "changes.csv"]) == 0
        changes = pd.read_csv("changes.csv").set_index("model")
        assert changes["days"].to_dict() == {"H2": 27, "naive": 27}
        assert changes.loc["naive", "change"] == pytest.approx(0, abs=1e-6)


def test_when_its_run_is_logged_to_another_store_then_it_comes_back_whole(project, tmp_path, monkeypatch):
    from hybridload.tracking import fetch_run

    monkeypatch.setenv("HYBRIDLOAD_HOME", with_stores(tmp_path / "home", MLFLOW))
    copy = shutil.copytree("old", tmp_path / "copy")
    assert main(["log", str(copy)]) == 0
    fetched = fetch_run(hybridload.load_run(copy).info["mlflow_run_id"])
    assert_holds(fetched.forecasts, pd.read_parquet("old/forecasts.parquet"), check_exact=True)
