"""What commit 455e290 stored opens whole, and can be continued. Columns and keys may be added, none lost.

The tests share one user's folder, and use only the command line, `hybridload`'s exports, MLflow and Prefect.
"""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hybridload
from hybridload.cli.main import main
from tests.homes import PREFECT, with_stores
from tests.release.tables import assert_holds, assert_same_forecasts

FLAGGED = 3  # the exit code
ISSUED_DAY = "2009-12-01"


@pytest.fixture(scope="module", autouse=True)
def project(unpack, tmp_path_factory):
    """Work in a user's folder as the release left it. Gives the address of its Prefect server."""
    folder = tmp_path_factory.mktemp("project")
    with_stores(folder / "home", PREFECT)
    with unpack("455e290").asked("stores", folder) as answer, pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        patch.setenv("HYBRIDLOAD_HOME", str(folder / "home"))
        patch.setenv("MLFLOW_DISABLE_TELEMETRY", "true")
        shutil.copytree("runs", "runs as released")
        yield answer


@pytest.fixture(scope="module")
def python(project):
    """Runs today's code in another process, with the user's Prefect server."""
    env = os.environ | {
        "PREFECT_API_URL": project["prefect"],
        "PREFECT_HOME": str(Path("home/prefect").absolute()),
        "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
        "DO_NOT_TRACK": "true",
        "NO_PROXY": "127.0.0.1",
    }

    def run(*words, exit_code=0):
        done = subprocess.run([sys.executable, *words], env=env, capture_output=True, text=True)
        assert done.returncode == exit_code, done.stdout + done.stderr
        return done.stdout

    return run


@pytest.fixture(scope="module")
def mlflow_uri(project):
    return f"sqlite:///{Path('home/mlflow/mlflow.db').absolute()}"


@pytest.fixture(scope="module")
def client(mlflow_uri):
    from mlflow import MlflowClient

    return MlflowClient(mlflow_uri)


@pytest.fixture(scope="module")
def next_night(python):
    """A day of load comes, and today's code runs the benchmark. Gives the content of its run.json."""
    pd.read_csv("longer.csv").query("time < '2009-12-02'").to_csv("next.csv", index=False)
    shutil.move("load.parquet", "load as released.parquet")
    assert main(["data", "import", "next.csv", "--out", "load.parquet"]) == 0
    python(
        "-m", "hybridload", "benchmark", "nightly.yaml", "--out", "new", "--workers", "1", exit_code=FLAGGED
    )
    return run_json("new")


def run_json(folder):
    return json.loads(Path(folder, "run.json").read_text(encoding="utf-8"))


def ids(flags):
    return {flag["id"] for flag in flags}


def released_file(name):
    """A tidy file as the release wrote it, whether or not the next night has come."""
    kept = Path(f"{name} as released.parquet")
    return kept if kept.exists() else Path(f"{name}.parquet")


def issued_forecast(model):
    (path,) = Path("runs as released/forecasts/issued/nightly/forecasts").iterdir()
    return pd.read_parquet(path).query("model == @model")


@pytest.mark.parametrize("name", ["load", "fleet", "revised"])
def test_when_its_tidy_file_is_read_then_it_is_whole_and_unchanged(name):
    path = released_file(name)
    stored = path.read_bytes()
    assert_holds(hybridload.read_data(path), pd.read_pickle(f"{name}.pickle"), check_exact=True)
    assert path.read_bytes() == stored


def test_when_its_file_of_revised_load_is_replayed_then_each_origin_sees_the_same_version():
    assert pd.read_pickle("revised.pickle")["issued_at"].notna().sum() == 72
    run = hybridload.run_backtest("revised.parquet", models="naive", last_days=3)
    assert_same_forecasts(run.forecasts, pd.read_pickle("replayed.pickle"))


@pytest.mark.parametrize("folder", ["old", "fleet"])
def test_when_its_run_is_opened_then_tables_scores_and_facts_are_those_stored(folder):
    stored = {path: path.read_bytes() for path in Path(folder).iterdir()}
    run = hybridload.load_run(folder)
    assert_same_forecasts(run.forecasts, pd.read_parquet(f"{folder}/forecasts.parquet"))
    assert_holds(run.repairs, pd.read_parquet(f"{folder}/repairs.parquet"), check_exact=True)
    assert_holds(run.metrics.astype({"model": str}), pd.read_csv(f"{folder}/metrics.csv"), rtol=1e-5)
    assert_has_all_of(json.loads(json.dumps(dict(run.info))), run_json(folder))

    assert main(["report", folder, "--out", f"{folder} again"]) == 0
    assert "naive" in Path(f"{folder} again/leaderboard.md").read_text(encoding="utf-8")
    assert main(["compare", run.info["mlflow_run_id"], folder, "--out", f"{folder}.changes.csv"]) == 0
    np.testing.assert_allclose(pd.read_csv(f"{folder}.changes.csv")["change"], 0, atol=1e-9)
    assert {path: path.read_bytes() for path in stored} == stored


def assert_has_all_of(new, old):
    if not isinstance(old, dict):
        assert new == old
        return
    for key in old.keys() - {"format_version"}:
        assert_has_all_of(new[key], old[key])


def test_when_its_fleet_is_repeated_then_the_forecasts_and_each_series_scores_are_the_same():
    run = hybridload.run_backtest(**run_json("fleet")["config"])
    assert_same_forecasts(run.forecasts, pd.read_parquet("fleet/forecasts.parquet"))
    for each in (run, hybridload.load_run("fleet")):
        scores = each.series_metrics.astype({"series": str, "model": str})
        assert_holds(scores, pd.read_csv("fleet/series.csv"), rtol=1e-5, atol=1e-5)


def test_when_its_experiment_is_repeated_then_the_forecasts_are_the_same():
    run = hybridload.run_backtest(released_file("load"), "nightly.yaml")
    old = pd.read_parquet("old/forecasts.parquet")
    quantiles = old.filter(regex=r"^q\d\d$").columns
    assert_same_forecasts(run.forecasts, old.drop(columns=quantiles))
    # The release's intervals knew no kinds of day, so today's differ on some days.
    now, then = (table.set_index(["model", "time"])[quantiles] for table in (run.forecasts, old))
    assert ((now / then - 1).abs().mean(skipna=False) < 0.01).all()


def test_when_its_benchmark_goes_on_then_flags_stand_and_acknowledgements_hold(next_night):
    old = run_json("old")
    standing = ids(flag for flag in old["flags"] if flag["kind"] == "input")
    assert standing and old["acknowledged"]
    assert standing <= ids(next_night["flags"])
    assert ids(old["acknowledged"]) <= ids(next_night["acknowledged"])
    assert not ids(old["acknowledged"]) & ids(next_night["flags"])
    assert "baseline" not in {flag["kind"] for flag in next_night["flags"]}
    assert set(old) <= set(next_night)
    for path in Path("old").iterdir():
        assert Path("new", path.name).exists()


def test_when_its_benchmark_goes_on_then_mlflow_links_the_two_nights(next_night, client):
    old = client.get_run(run_json("old")["mlflow_run_id"])
    new = client.get_run(next_night["mlflow_run_id"])
    assert new.info.experiment_id == old.info.experiment_id
    assert new.data.tags["previous_run"] == old.info.run_id
    assert set(old.data.metrics) <= set(new.data.metrics)


def test_when_its_weather_mode_has_the_old_name_then_nothing_counts_as_changed(next_night, client, capsys):
    old = run_json("old")
    assert (old["config"]["weather"], next_night["config"]["weather"]) == ("day-ahead", "observed-day")
    problems = {client.get_run(each["mlflow_run_id"]).data.tags["benchmark"] for each in (old, next_night)}
    assert len(problems) == 1
    assert main(["compare", "old", "new"]) == 0
    differences = capsys.readouterr().out
    assert "test.end" in differences
    assert "config.weather " not in differences
    assert main(["history", "nightly.yaml", "--out", "unchanged.html"]) == 0
    assert "observed-day" not in Path("unchanged.html").read_text(encoding="utf-8")


def test_when_the_load_comes_then_its_issued_forecast_is_scored_beside_its_history(next_night, client):
    experiment = client.get_run(next_night["mlflow_run_id"]).info.experiment_id
    (nights,) = client.search_runs([experiment], "run_name LIKE 'Error across nights%'")
    assert len(client.get_metric_history(nights.info.run_id, "backtest/mape/H2")) == 14 + 1

    (scored,) = client.get_metric_history(nights.info.run_id, "issued/mape/H2")
    load = pd.read_csv("longer.csv").query("time.str.startswith(@ISSUED_DAY)")["load"].to_numpy()
    errors = issued_forecast("H2")["forecast"].to_numpy() / load - 1
    assert scored.value == pytest.approx(100 * np.abs(errors).mean())


@pytest.mark.usefixtures("next_night")
def test_when_its_history_is_shown_then_it_has_the_released_night_without_that_runs_folder(capsys):
    flag = next(flag for flag in run_json("old")["flags"] if flag["kind"] == "input")
    assert not list(Path("runs").glob("*/run.json"))
    assert main(["history", "nightly.yaml", "--out", "history.html"]) == 0
    page = Path("history.html").read_text(encoding="utf-8")
    assert flag["id"] in page
    assert "2009-11-17" in page  # a test day of the released night alone
    assert "FLAGGED" in capsys.readouterr().out


def test_when_its_issued_weather_serves_as_an_archive_then_the_issued_forecast_is_replayed():
    archive = "runs as released/forecasts/issued/nightly/weather"
    data = pd.read_csv("longer.csv").query("time < '2009-12-02'")
    settings = {"weather": "forecast", "weather_archive": archive, "correct_weather": False}
    run = hybridload.run_backtest(data, country="FR", models="H2", start=ISSUED_DAY, **settings)
    np.testing.assert_allclose(run.forecasts["forecast"], issued_forecast("H2")["forecast"], rtol=1e-6)


def assert_same_forecast_and_a_like_band(made, issued):
    """Today's bands are made more symmetric than the release's, so their edges differ a little."""
    assert_same_forecasts(made, issued.drop(columns=["q05", "q95"]))
    width = (issued["q95"] - issued["q05"]).to_numpy()
    for edge in ("q05", "q95"):
        assert (np.abs(made[edge].to_numpy() - issued[edge].to_numpy()) < width / 4).all()


def test_when_its_registered_model_is_loaded_by_mlflow_then_it_forecasts_as_it_did(mlflow_uri, monkeypatch):
    import mlflow.pyfunc

    monkeypatch.setenv("MLFLOW_TRACKING_URI", mlflow_uri)
    table = pd.read_csv("longer.csv").query("time < '2009-12-02'")
    table.loc[table["time"] >= ISSUED_DAY, "load"] = np.nan
    made = mlflow.pyfunc.load_model("models:/grid@champion").predict(table)
    issued = issued_forecast("H2")[["model", "horizon", "time", "forecast", "q05", "q95"]]
    assert_same_forecast_and_a_like_band(made, issued)


def test_when_its_registered_model_is_named_on_the_command_line_then_it_forecasts_as_it_did(python):
    options = f"--weather weather.csv --day {ISSUED_DAY} --out champion.csv --workers 1"
    python("-m", "hybridload", "forecast", "models:/grid@champion", *options.split())
    made = pd.read_csv("champion.csv")
    issued = pd.read_csv(f"runs as released/forecasts/{ISSUED_DAY}.csv").query("model == 'H2'")
    assert_same_forecast_and_a_like_band(made, issued)


RUN_DEPLOYMENT = """
from prefect.client.orchestration import get_client
from prefect.flows import load_flow_from_entrypoint

with get_client(sync_client=True) as client:
    for stored in client.read_deployments():
        flow = load_flow_from_entrypoint(stored.entrypoint)
        day = {"day": "2009-12-02"} if flow.name == "forecast" else {}
        print(flow.name, "ended as", flow(**stored.parameters, **day, return_state=True).name)
"""


@pytest.mark.usefixtures("next_night")
def test_when_its_deployments_are_run_then_they_work_and_leave_its_issued_forecasts_unchanged(python):
    printed = python("-c", RUN_DEPLOYMENT)
    assert "benchmark ended as Flagged" in printed
    assert "forecast ended as Completed" in printed
    assert len(pd.read_csv("runs/forecasts/2009-12-02.csv")) == 2 * 24
    released = list(Path("runs as released/forecasts/issued").rglob("*.parquet"))
    assert len(released) == 2
    for path in released:
        assert Path("runs", *path.parts[1:]).read_bytes() == path.read_bytes()
