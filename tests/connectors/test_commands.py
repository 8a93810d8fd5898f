"""What the commands do around a forecast: its folder, its record, its champion, and `serve`'s checks."""

import os
from pathlib import Path

import pandas as pd
import pytest

from hybridload import load_run
from tests.connectors.commands import commands
from tests.connectors.services import API_KEY, files_with_secrets, holds_secret, open_meteo
from tests.homes import with_stores
from tests.monitoring.nights import night

DAY = "2009-12-15"
EXAMPLE = Path(__file__).parents[2] / "examples" / "own_model.py"


@pytest.fixture(scope="module")
def _shell(tmp_path_factory):
    folder = tmp_path_factory.mktemp("commands")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        patch.setenv("HYBRIDLOAD_HOME", with_stores(folder / "home"))
        patch.setenv("HYBRIDLOAD_RETRY_SECONDS", "0")
        with commands() as shell:
            yield shell, folder


@pytest.fixture
def shell(_shell, _surroundings):
    shell, folder = _shell
    os.chdir(folder)
    return shell


def experiment(name, load, more="", schedule=""):
    load[load["time"] < DAY][["time", "load"]].to_parquet(f"{name}.parquet")
    Path(f"{name}.yaml").write_text(
        f"data: {name}.parquet\nmodels: [naive]\nquantiles: {{window_days: 14}}\n{more}\n"
        f"schedule: {{cron: null, forecast_cron: '0 7 * * *', {schedule}}}\n"
    )


def test_when_two_experiments_are_served_from_one_folder_then_the_first_keeps_its_paths(shell, grid):
    experiment("north", grid)
    experiment("south", grid.assign(load=grid["load"] / 100))
    Path("runs/forecasts/issued/north").mkdir(parents=True)  # as an earlier release left it

    assert [shell.run("scheduled", f"{name}.yaml", DAY) for name in ("south", "north")] == [0, 0]

    means = {path.as_posix(): pd.read_csv(path)["forecast"].mean() for path in Path("runs").rglob("*.csv")}
    mean = grid["load"][grid["time"] < DAY][-168:-144].mean()
    expected = {f"runs/forecasts/{DAY}.csv": mean, f"runs/forecasts/south/{DAY}.csv": mean / 100}
    assert means == pytest.approx(expected)


def test_when_two_grids_have_one_name_then_each_has_its_files_and_its_benchmark_scores_its_own(shell, grid):
    loads = {"large": grid, "small": grid.assign(load=grid["load"] / 100)}
    for name, load in loads.items():
        experiment(name, load, "name: best\nlast_days: 3", "folder: one")
        assert shell.run("scheduled", f"{name}.yaml", DAY) == 0
    first, second = sorted(Path("one/forecasts/issued").iterdir())
    latest = [pd.read_csv(Path("one/forecasts", folder, "latest")) for folder in ("", second.name)]
    assert first.name == "best"
    assert latest[0]["forecast"].sum() == pytest.approx(100 * latest[1]["forecast"].sum())

    for name, load in loads.items():  # the next day's load comes, in another file
        come = load[load["time"] < "2009-12-16"]
        result = night(come, f"{name} next.parquet", name="best", **{"schedule.folder": "one"})
        week_before = come["load"].to_numpy()[-192:-168]
        assert result.issued_losses["signed"].tolist() == pytest.approx(
            [(week_before - come["load"][-24:]).sum()]
        )


def test_when_the_forecasts_file_cannot_be_written_then_it_is_not_kept_as_issued(shell, grid):
    experiment("blocked", grid)
    Path(f"blocked/{DAY}.csv").mkdir(parents=True)
    assert shell.run("forecast", "blocked.yaml", "--out", "blocked", "--workers", "1") == 1
    assert f"Cannot write blocked/{DAY}.csv" in shell.printed
    assert not Path("blocked/issued").exists()


def test_when_a_run_on_an_address_is_promoted_then_its_champion_alone_is_delivered(shell, grid, web):
    web.answer = lambda path, options: grid.to_parquet() if options["key"] == API_KEY else (401, b"", {})
    Path("east.yaml").write_text(
        f"models: [mine, naive]\ncustom: {{mine: '{EXAMPLE}:SameWeekday'}}\nlast_days: 7\ndeliver: desk\n"
    )
    written_out = ("--data", f"{web.url}/load?key={API_KEY}")
    quick = ("--day", DAY, "--no-quantiles", "--workers", "1")

    assert shell.run("benchmark", "east.yaml", *written_out, "--out", "first", "--workers", "1") in (0, 3)
    assert len(web.requests) == 1  # the night's checks read the backtest's copy
    variable = {load_run("first").info["config"]["data"].partition("${")[2].rstrip("}"): API_KEY}
    assert shell.run("promote", "first", "--model", "naive", **variable) == 0, shell.printed
    assert shell.run("forecast", "first", *quick, **variable) == 0, shell.printed

    assert set(pd.read_csv("desk/east/latest.csv")["model"]) == {"naive"}
    assert files_with_secrets(Path()) == []
    assert not holds_secret(shell.transcript)


@pytest.mark.parametrize(
    ("more", "schedule", "code", "message"),
    [
        ("", "forecast_weather: '{web}/lost'", 2, "/lost: it answered 404"),
        ("", "forecast_weather: '{web}/down'", 1, "/down: it answered 503"),
        ("deliver: {{url: '{database}', table: lost.forecasts}}", "", 2, 'schema "lost" does not exist'),
        ("deliver: {{url: '{database}', table: readings}}", "", 2, "has no column experiment"),
        ("deliver: west.yaml/desk", "forecast_weather: '{web}/weather'", 1, "Cannot write"),
    ],
)
def test_when_a_source_or_a_destination_is_wrong_then_serve_does_not_start(
    shell, grid, web, postgres, more, schedule, code, message
):
    answers = {"/lost": (404, b"", {}), "/down": (503, b"", {}), "/weather": open_meteo(grid[-500:])}
    web.answer = lambda path, options: answers[path]
    postgres.run("CREATE TABLE IF NOT EXISTS readings (time timestamp, load float8)")
    places = {"web": web.url, "database": postgres.url("${DB_PASSWORD}")}
    experiment("west", grid, more.format(**places), schedule.format(**places))
    assert shell.run("serve", "west.yaml", DB_PASSWORD=postgres.password) == code
    assert message in shell.printed
