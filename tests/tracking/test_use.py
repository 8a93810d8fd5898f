"""From a logged run to its use: ranking, homes and the registry."""

import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest

from hybridload import run_backtest, run_forecast, simulate
from hybridload.cli.main import main
from hybridload.errors import InputError
from hybridload.runs.run import save_run
from hybridload.tracking import Tracker, fetch_run
from hybridload.tracking.experiment_sources import open_experiment
from hybridload.tracking.run_contents import backtest_content, model_contents
from tests.homes import MLFLOW, with_stores
from tests.made_runs import made_run


@pytest.fixture
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("HYBRIDLOAD_HOME", with_stores(tmp_path / "home", MLFLOW))
    return tmp_path / "home"


def logged(run, folder):
    run.info.setdefault("timings", {})
    save_run(run, folder)
    run.info["mlflow_run_id"] = Tracker().log_run(run, folder)


def test_when_few_days_are_regular_then_mlflow_ranks_by_all_days_as_the_report_does():
    run = made_run({"H2": 10, "EST": 20, "oracle": 1})
    table, run.info["timings"] = run.forecasts, {}
    table["regular"] = table["day"] < "2009-10-10"
    table.loc[(table["model"] == "H2") & ~table["regular"], "forecast"] += 50
    parent, children = backtest_content(run), model_contents(run)
    points = {point.key: point.value for point in parent.points}

    errors = (100 * (table["forecast"] / table["actual"] - 1).abs()).groupby(
        [table["model"], table["regular"]]
    )
    assert (parent.tags["best_day_ahead"], parent.tags["ranked_by"]) == ("EST", "MAPE, all days")
    assert points["best_day_ahead_ranked_score"] == pytest.approx(
        errors.sum()["EST"].sum() / (len(table) / 3)
    )
    assert points["best_day_ahead_mape"] == pytest.approx(errors.mean()["H2", True])
    assert {child.name: child.tags["rank"] for child in children} == {"H2": "2", "EST": "1", "oracle": "1"}
    assert "made.csv" in parent.name


@pytest.mark.parametrize("relocate", [shutil.move, shutil.copytree])
def test_when_a_home_is_relocated_then_old_and_new_runs_keep_their_files_in_it(
    relocate, home, tmp_path, monkeypatch
):
    old, new = made_run({"H2": 10}, days=2), made_run({"H2": 20}, days=2)
    logged(old, tmp_path / "old")
    relocate(home, tmp_path / "moved")
    left_behind = sorted(home.rglob("*"))
    monkeypatch.setenv("HYBRIDLOAD_HOME", str(tmp_path / "moved"))
    logged(new, tmp_path / "new")

    assert sorted(home.rglob("*")) == left_behind
    shutil.rmtree(home, ignore_errors=True)
    for run in (old, new):
        fetched = fetch_run(run.info["mlflow_run_id"])
        np.testing.assert_array_equal(fetched.forecasts["forecast"], run.forecasts["forecast"])
    shown_in_the_ui = Tracker().client.list_artifacts(new.info["mlflow_run_id"])
    assert "run.json" in [artifact.path for artifact in shown_in_the_ui]


def test_when_a_link_leads_to_the_moved_home_then_its_experiment_goes_on(home, tmp_path, monkeypatch):
    old, new = made_run({"H2": 10}, days=2), made_run({"H2": 20}, days=2)
    logged(old, tmp_path / "old")
    home.symlink_to(home.rename(tmp_path / "moved"))
    monkeypatch.setenv("HYBRIDLOAD_HOME", str(tmp_path / "moved"))
    logged(new, tmp_path / "new")

    client = Tracker().client
    assert len({client.get_run(run.info["mlflow_run_id"]).info.experiment_id for run in (old, new)}) == 1


def test_when_mlflow_refuses_the_saved_views_then_the_run_is_logged_whole(home, tmp_path):
    with closing(sqlite3.connect(home / "mlflow" / "mlflow.db")) as database:
        database.execute(
            "CREATE TRIGGER no_views BEFORE INSERT ON experiment_tags WHEN NEW.key LIKE '%ViewState%' "
            "BEGIN SELECT RAISE(ABORT, 'refused'); END"
        )
    run = made_run({"H2": 10}, days=2)
    run.info["name"] = "without views"
    logged(run, tmp_path / "run")

    client = Tracker().client
    experiment = client.get_experiment_by_name("without views")
    assert not [tag for tag in experiment.tags if "ViewState" in tag]
    assert [found.info.status for found in client.search_runs([experiment.experiment_id])] == ["FINISHED"] * 2
    assert len(fetch_run(run.info["mlflow_run_id"]).forecasts) == len(run.forecasts)


def test_when_two_users_share_a_database_then_each_writes_to_their_own_home(home, tmp_path, monkeypatch):
    monkeypatch.setenv(
        "MLFLOW_TRACKING_URI", f"sqlite:///{shutil.move(home / 'mlflow' / 'mlflow.db', tmp_path)}"
    )
    for user in ("ann", "bob"):
        monkeypatch.setenv("HYBRIDLOAD_HOME", str(tmp_path / user))
        logged(made_run({"H2": 10}, days=2), tmp_path / "run")
    assert [len(list((tmp_path / user).rglob("run.json"))) for user in ("ann", "bob")] == [1, 1]


def test_when_a_model_is_promoted_then_its_forecasts_are_the_backtests(home, tmp_path, monkeypatch):
    import mlflow.pyfunc

    monkeypatch.chdir(tmp_path)
    grid, day = simulate(2008, 2009, step_minutes=60), "2009-12-15"
    grid.to_parquet("load.parquet")
    settings = {"models": "H2,naive,oracle", "grid": {"hybrid.dimension": [1, 3]}, "start": day, "end": day}
    run = run_backtest("load.parquet", weather="day-ahead", **settings)
    save_run(run, tmp_path / "runs" / "a")
    expected = run.forecasts.loc[run.forecasts["model"] == "H2 dimension=3", "forecast"]
    monkeypatch.chdir(home)
    folder = str(tmp_path / "runs" / "a")

    assert main(["log", folder]) == main(["log", folder]) == 0
    assert main(["promote", folder, "--model", "oracle dimension=1"]) == 2
    assert main(["promote", folder, "--model", "naive", "--name", "grid"]) == 0
    assert main(["promote", folder, "--model", "H2 dimension=3", "--name", "grid"]) == 0
    tracker = Tracker()
    assert len(tracker.search("tags.level = 'backtest' AND params.test_end = '2009-12-15'")) == 1
    assert open_experiment("models:/grid/1").models == ("naive",)
    with pytest.raises(InputError, match="'grid'"):
        open_experiment("models:/grd@champion")
    for source in (folder, "models:/grid@champion"):
        made = run_forecast(day=day, with_quantiles=False, **open_experiment(source).model_dump())
        np.testing.assert_allclose(made.loc[made["model"] == "H2 dimension=3", "forecast"], expected)

    # The home then moves, and both hybridload and MLflow still find the model.
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HYBRIDLOAD_HOME", str(home.rename(tmp_path / "moved")))
    assert open_experiment("models:/grid/1").models == ("naive",)
    assert open_experiment("models:/grid/latest").models == ("H2",)
    assert main(["promote", folder, "--model", "naive", "--name", "other"]) == 0
    assert open_experiment("models:/other").models == ("naive",)
    assert not home.exists()

    monkeypatch.setenv("MLFLOW_TRACKING_URI", Tracker().store.uri)
    table = grid[grid["time"] < "2009-12-16"]
    made = mlflow.pyfunc.load_model("models:/grid@champion").predict(
        table.assign(load=table["load"].where(table["time"] < day))
    )
    np.testing.assert_allclose(made["forecast"], expected)
