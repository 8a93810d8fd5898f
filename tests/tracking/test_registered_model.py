"""The registered model is the one that was tested, however it is loaded and however its table arrives."""

import json
import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from importlib.metadata import version
from pathlib import Path

import httpx
import numpy as np
import pandas as pd
import psutil
import pytest

from hybridload import InputError, run_backtest, save_run, simulate, simulate_archive
from hybridload.cli.main import main
from hybridload.tracking import Tracker
from hybridload.tracking.experiment_sources import open_experiment
from hybridload.tracking.registry import champion_of
from tests.homes import MLFLOW, with_stores

HOLIDAY = "2009-07-14"
OWN_MODEL = '''
import iniconfig, numpy  # hybridload needs only the second

class Witness:
    """Its forecast changes with all that a table's attributes decide, and with the weather."""

    def fit(self, view):
        pass

    def predict(self, view):
        day = view.target
        return 1000 + 100 * view.calendar.holiday[day] + 50 * view.sun[day] + view.temperature[day]
'''


@pytest.fixture(scope="module", autouse=True)
def folder(tmp_path_factory):
    """A working folder with the user's model, and a store that MLflow's own calls find too."""
    folder = tmp_path_factory.mktemp("registry")
    (folder / "witness.py").write_text(OWN_MODEL)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        patch.setenv("HYBRIDLOAD_HOME", with_stores(folder / "home", MLFLOW))
        patch.setenv("MLFLOW_TRACKING_URI", Tracker().store.uri)
        patch.setattr(sys, "path", list(sys.path))  # MLflow puts each model's code on it
        yield folder


@pytest.fixture(scope="module")
def grid():
    """Its country, zone and place come with the table, and not from any setting."""
    year = simulate(2009, 2009, step_minutes=60).drop(columns="cloud_cover")
    table = year[year["time"].between("2009-04-01", f"{HOLIDAY} 23:00")]
    table = table.assign(time=table["time"].dt.tz_localize("Europe/Paris"))
    table.attrs |= {"latitude": 43.3, "longitude": 5.4}
    return table


def promoted(name, data, **settings):
    """Backtest the holiday, and register the model. Returns the backtest's forecasts."""
    own = {"models": "own", "custom": {"own": f"{Path.cwd() / 'witness.py'}:Witness"}, "guard": False}
    settings = {"weather": "day-ahead", "quantiles.levels": [0.5], "quantiles.window_days": 28} | settings
    run = run_backtest(data, start=HOLIDAY, end=HOLIDAY, **own, **settings)
    save_run(run, name)
    assert main(["promote", name, "--name", name]) == 0
    return run.forecasts["forecast"].to_numpy()


@pytest.fixture(scope="module")
def tested(grid):
    return promoted("grid", grid)


def loaded(address):
    import mlflow.pyfunc

    return mlflow.pyfunc.load_model(address)


def files_of(address):
    import mlflow.artifacts

    return Path(mlflow.artifacts.download_artifacts(address))


def request(table):
    """As a client would send it: in UTC, without attributes, and with no load for the holiday."""
    table = table.assign(load=table["load"].where(table["time"] < HOLIDAY))
    table = table.assign(time=table["time"].dt.tz_convert("UTC"))
    table.attrs = {}
    return table


@contextmanager
def served(model):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = f"models serve --env-manager local --host 127.0.0.1 --port {port} -m".split()
    environment = os.environ | {"MLFLOW_DISABLE_TELEMETRY": "true", "DO_NOT_TRACK": "1"}
    environment["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{environment['PATH']}"
    server = subprocess.Popen([sys.executable, "-m", "mlflow", *command, model], env=environment)
    try:
        with httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=300, trust_env=False) as client:
            while server.poll() is None:
                with suppress(httpx.TransportError):
                    client.get("/ping")
                    break
                time.sleep(0.2)
            yield client
    finally:
        with suppress(psutil.NoSuchProcess):
            for child in psutil.Process(server.pid).children(recursive=True):
                child.kill()
        server.kill()
        server.wait()


def test_when_it_is_served_then_its_own_code_gives_the_backtests_forecast_and_its_notes(grid, tested, folder):
    model = shutil.copytree(files_of("models:/grid@champion"), folder / "marked")
    source = model / "code" / "hybridload" / "forecasting" / "feed_ages.py"
    source.write_text(source.read_text().replace("The load runs to", "The carried load runs to"))
    table = request(grid)
    as_csv = {"content": table.to_csv(index=False), "headers": {"Content-Type": "text/csv"}}
    as_json = {"json": {"dataframe_split": json.loads(table.to_json(orient="split", date_format="iso"))}}
    example = json.loads((model / "serving_input_example.json").read_text())

    with served(str(model)) as client:
        for body in (as_csv, as_json):
            rows = pd.DataFrame(client.post("/invocations", **body).json()["predictions"])
            np.testing.assert_allclose(rows["forecast"], tested)
            assert rows["time"][0] == f"{HOLIDAY}T00:00:00+02:00"
            assert f"The carried load runs to {HOLIDAY} 00:00" in rows["notes"][0]
        assert len(client.post("/invocations", json=example).json()["predictions"]) == 24
        as_csv["content"] = table.drop(columns="load").to_csv(index=False)
        refusal = client.post("/invocations", **as_csv)
    assert refusal.status_code == 400
    assert "needs one column named 'load'" in refusal.text and "Traceback" not in refusal.text
    assert "another version of hybridload" in loaded(str(model)).predict(table)["notes"][0]


def test_when_it_is_loaded_then_it_gives_what_its_signature_says_and_needs_no_index(grid, tested):
    model = loaded("models:/grid@champion")
    made = model.predict(request(grid))
    np.testing.assert_allclose(made["forecast"], tested)
    assert list(made) == model.metadata.get_output_schema().input_names()
    assert made["notes"][0].splitlines() == made.attrs["notes"]
    assert "another version" not in made["notes"][0]
    with pytest.raises(InputError, match="lacks temperature"):
        model.predict(request(grid)[:-24])

    needs = (files_of("models:/grid/1") / "requirements.txt").read_text().split()
    assert f"pandas=={pd.__version__}" in needs
    assert [need for need in needs if need.startswith(("iniconfig", "numpy"))] == [
        f"{name}=={version(name)}" for name in ("numpy", "iniconfig")
    ]
    assert not [need for need in needs if "hybridload" in need]
    settings = open_experiment("models:/grid")
    assert (settings.country, settings.timezone, settings.latitude) == ("FR", "Europe/Paris", 43.3)


def test_when_its_run_had_an_archive_then_the_weather_that_it_is_handed_still_counts(grid, folder):
    archive = folder / "archive.parquet"
    simulate_archive(grid, issues_a_day=1, days=2).to_parquet(archive)
    tested = promoted("archived", grid, weather="forecast", weather_archive=archive, correct_weather=False)
    model = loaded("models:/archived@champion")
    table = request(grid)
    is_ahead = table["load"].isna()

    without_weather = table.assign(temperature=table["temperature"].mask(is_ahead))
    np.testing.assert_allclose(model.predict(without_weather)["forecast"], tested)
    usual = model.predict(table)["forecast"]
    colder = table.assign(temperature=table["temperature"] - 10 * is_ahead)
    np.testing.assert_allclose(model.predict(colder)["forecast"], usual - 10)

    archive.unlink()
    elsewhere = model.predict(table)
    np.testing.assert_allclose(elsewhere["forecast"], usual)
    assert "archive.parquet, is not here" in elsewhere["notes"][0]


def test_when_a_fleets_series_are_in_different_countries_then_each_keeps_its_own(grid, folder):
    (folder / "zones").mkdir()
    for country, size in (("DE", 2), ("FR", 1)):
        zone = grid.assign(load=size * grid["load"])
        zone.attrs["country"] = country
        zone.to_parquet(folder / "zones" / f"{country}.parquet")
    tested = promoted("fleet", folder / "zones")
    assert tested[24:] - tested[:24] == pytest.approx(100)

    table = pd.concat([request(grid).assign(series=name) for name in ("DE", "FR")])
    np.testing.assert_allclose(loaded("models:/fleet@champion").predict(table)["forecast"], tested)


def test_when_the_registry_grows_then_versions_stay_and_copies_and_the_champion_are_found(grid, tested):
    first = open_experiment("models:/grid/1")
    grid.to_parquet("other.parquet")
    assert main(["promote", "grid", "--name", "grid", "--data", "other.parquet"]) == 0
    assert open_experiment("models:/grid/2").data.name == "other.parquet"
    assert open_experiment("models:/grid/1") == first

    tracker = Tracker()
    tracker.client.copy_model_version("models:/grid/1", "grid-prod")
    assert open_experiment("models:/grid-prod/1") == first
    for number in range(100):
        tracker.client.create_registered_model(f"another team {number}")
    assert champion_of(tracker, "grid") == "own"
    with pytest.raises(InputError, match="Did you mean 'grid'"):
        open_experiment("models:/grd")


def test_when_the_users_files_change_or_go_then_the_version_runs_its_own_copy(grid, folder, monkeypatch):
    source = folder / "edited"
    source.mkdir()
    monkeypatch.syspath_prepend(source)  # as the working folder is under `python -m`
    (source / "level.txt").write_text("700")
    (source / "kept_level.py").write_text(
        "from pathlib import Path\nLEVEL = float(Path(__file__).with_name('level.txt').read_text())\n"
    )
    (source / "kept.py").write_text(
        "def forecast(history, future):\n    import kept_level\n    return [kept_level.LEVEL] * len(future)\n"
    )
    (source / "kept_class.py").write_text(OWN_MODEL)
    (folder / "elsewhere.txt").write_text("")
    mine = {
        "predict": f"{source}/kept.py:forecast",
        "watch": [source / "level.txt", folder / "elsewhere.txt"],
    }
    day = {"start": HOLIDAY, "end": HOLIDAY, "guard": False, "weather": "day-ahead"}
    members = {"ensemble.members": ["mine", "kept_class:Witness"], "quantiles.window_days": 14}
    run = run_backtest(grid, models="ensemble", custom={"mine": mine}, **members, **day)
    save_run(run, "kept")
    assert main(["promote", "kept", "--name", "kept", "--model", "ensemble"]) == 0
    tested = run.forecasts.query("model == 'ensemble'")["forecast"]

    (source / "kept.py").write_text("def forecast(history, future):\n    return [900.0] * len(future)\n")
    for name in ("kept_level.py", "kept_class.py", "level.txt"):
        (source / name).unlink()
    monkeypatch.delitem(sys.modules, "kept")
    original = sys.modules["kept_level"]
    original.LEVEL = 1.0

    made = loaded("models:/kept/1").predict(request(grid))
    np.testing.assert_allclose(made["forecast"], tested)
    assert "does not carry" in made["notes"][0] and "elsewhere.txt" in made["notes"][0]
    assert sys.modules["kept_level"] is original

    by_address = run_backtest(grid, **open_experiment("models:/kept/1", day).model_dump(exclude={"data"}))
    np.testing.assert_allclose(by_address.forecasts.query("model == 'ensemble'")["forecast"], tested)

    rivals = {"old": "models:/kept/1", "new": {"predict": mine["predict"]}}
    both = run_backtest(grid, models="old,new", custom=rivals, **day)
    np.testing.assert_allclose(both.forecasts.query("model == 'old'")["forecast"], tested)
    assert set(both.forecasts.query("model == 'new'")["forecast"]) == {900}
    assert any("elsewhere.txt" in note for note in both.description.notes)


def test_when_the_settings_deliver_and_bid_then_the_version_is_fit_for_them(grid, capsys):
    deliver = [
        {"url": "s3://desk/", "models": ["EST"]},
        {"url": "postgresql://ann:${NOT_SET}@127.0.0.1/desk", "table": "bids", "models": ["EST", "naive"]},
    ]
    settings = {"models": "naive,EST", "quantiles.window_days": 14, "prices": {"under": 2, "over": 1}}
    save_run(run_backtest(grid, start=HOLIDAY, end=HOLIDAY, deliver=deliver, **settings), "bids")
    assert main(["promote", "bids", "--model", "naive", "--name", "renamed"]) == 0

    printed = capsys.readouterr().out
    assert "delivers naive to s3://desk/, in place of EST" in printed
    assert "under the name 'renamed'" in printed
    assert [each.models for each in open_experiment("models:/renamed").deliver] == [(), ("naive",)]
    needs = (files_of("models:/renamed/1") / "requirements.txt").read_text()
    assert "s3fs" in needs and "psycopg" in needs and "chronos" not in needs
    model = loaded("models:/renamed/1")
    assert list(model.predict(request(grid))) == model.metadata.get_output_schema().input_names()
    assert "bid" in model.metadata.get_output_schema().input_names()
