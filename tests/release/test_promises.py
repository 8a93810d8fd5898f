"""Every import, command, flag and setting that a release offered is still there."""

import inspect
import pkgutil
import re
import shlex
import sys

import numpy as np
import pytest

import hybridload
from hybridload.cli.main import parse
from hybridload.config import load_experiment

CHOICES = {
    "weather": ["observed", "day-ahead", "forecast"],
    "country": ["GB", "AU-VIC", "DE-BY"],
    "issue_time": ["10:00"],
    "years": ["2007,2008"],
    "calendar.hemisphere": ["south"],
    "calendar.weekend": [["Fri", "Sat"]],
    "calendar.segments": [[[11, 12, 1, 2], [3, 4, 5], [6, 7, 8], [9, 10]]],
    "calendar.special_days": [{"tariff": ["2024-01-09"]}],
    "trend.form": ["seasonal", "additive"],
    "hybrid.dimension": ["ratio", "IC1", "IC2", 6],
    "hybrid.vote_grid": ["geometric", "even"],
    "hybrid.selection": ["all", "AIC"],
    "hybrid.basis": ["svd", "karhunen-loeve", "whitened"],
    "schedule.cron": [None],
    "schedule.max_data_age_hours": [None],
    "schedule.forecast_cron": ["0 7 * * *"],
    "schedule.forecast_weather": [["weather.csv"]],
    "schedule.acknowledged": ["temperature-shift-2024-05-01", ["2024-03-31"]],
    "schedule.keep_runs_days": [30],
    "simulation.issues_a_day": [4],
    "series": ["A,B"],
    "totals": [{"total": ["north", "south"]}],
    "load_delay": ["2h", "1d"],
    "inputs": [{"price": "ahead", "flow": "past"}],
    "floor": [0, {"north": 120}],
    "cap": [900, {"north": 120}],
    "grid": [{"hybrid.dimension": ["IC2", 4]}],
    "custom.mine": [
        {"use": "a:B", "params": {}, "refit_every": 7, "needs": ["temperature", "operator_forecast"]},
        {"use": "a.py:B", "watch": ["c"], "folder": "d", "knows": "e", "per_slot": False, "train_days": 99},
        {"file": "vendor.csv", "column": "mw", "timezone": "UTC"},
    ],
}


@pytest.fixture(scope="module", params=["9501bea", "455e290"])
def release(unpack, request):
    return unpack(request.param)


@pytest.fixture(scope="module")
def surface(release, tmp_path_factory):
    with release.asked("surface", tmp_path_factory.mktemp("surface")) as answer:
        return answer


def blocks(release, language, pages="docs/*.md"):
    text = "\n".join(page.read_text(encoding="utf-8") for page in sorted(release.folder.glob(pages)))
    found = re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)
    assert found
    return found


def flattened(settings, prefix=""):
    for key, value in settings.items():
        if isinstance(value, dict) and value:
            yield from flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def test_when_its_documented_imports_are_run_then_they_work(release, surface):
    lines = {line for block in blocks(release, "python") for line in block.splitlines()}
    imports = {line for line in lines if re.match(r"(from|import) (hybridload|flows)", line)}
    assert len(imports) >= 6
    exec("\n".join([*imports, f"from hybridload import {', '.join(surface['names'])}"]), {})
    assert issubclass(hybridload.InputError, ValueError)
    assert issubclass(hybridload.InputError, hybridload.HybridloadError)
    assert issubclass(pkgutil.resolve_name("hybridload.flows.backtest:RunKept"), hybridload.HybridloadError)


def test_when_its_functions_are_called_as_before_then_the_arguments_fit(surface):
    for name, parameters in surface["parameters"].items():
        today = inspect.signature(pkgutil.resolve_name(name))
        named = [(key, kind, required) for key, kind, required in parameters if not kind.startswith("VAR")]
        positional = [key for key, kind, _ in named if kind != "KEYWORD_ONLY"]
        assert list(today.bind_partial(*positional).arguments) == positional, name
        assert {key for key, _, _ in named} <= set(today.parameters), name
        today.bind(**{key: None for key, _, required in named if required})


def test_when_its_python_examples_are_run_then_they_work(release, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    random = np.random.default_rng(0)
    names = {"x": random.normal(size=(60, 24)), "y": random.normal(size=(60, 24)), "new_x": np.zeros(24)}
    for page in ("python", "method", "explain"):
        for block in blocks(release, "python", f"docs/{page}.md"):
            exec(block, names)
    assert len(names["ahead"]) == 48
    assert (tmp_path / "runs" / "notebook" / "report.html").is_file()
    assert (tmp_path / "explain.html").is_file()


def test_when_a_users_model_reads_its_view_then_all_that_was_documented_is_there(release):
    page = (release.folder / "docs" / "own-models.md").read_text(encoding="utf-8")
    table = page.partition("| `view.` |")[2].partition("\n\n")[0]
    first_cells = " ".join(re.findall(r"^\|(.*?)\|", table, re.MULTILINE))
    names = re.findall(r"`(\w+)`", first_cells)
    assert len(names) > 8

    class Reader:
        def fit(self, view):
            pass

        def predict(self, view):
            for name in names:
                getattr(view, name)
            for name in ("days", "weekday", "day_of_year", "weekend", "holiday", "bridge", "special"):
                getattr(view.calendar, name)
            return view.load[view.target - 1 : view.target]

    grid = hybridload.simulate(2009, 2009, step_minutes=60)
    run = hybridload.run_backtest(grid, models="naive", custom={"reader": Reader}, last_days=1)
    assert "reader" in set(run.forecasts["model"])


def test_when_its_own_model_example_is_run_then_it_works(release, monkeypatch):
    monkeypatch.setattr(sys, "path", [entry for entry in sys.path if not entry.endswith("examples")])
    monkeypatch.delitem(sys.modules, "own_model", raising=False)
    try:
        run = hybridload.run_backtest(preset=release.folder / "examples" / "own_model.yaml", last_days=2)
    finally:
        sys.modules.pop("own_model", None)
    assert set(run.forecasts["model"]) == {"mine", "ridge", "H2", "naive"}


def test_when_its_documented_commands_are_typed_then_they_are_understood(release, surface):
    pages = [release.folder / "README.md", *release.folder.glob("docs/*.md")]
    text = "\n".join(page.read_text(encoding="utf-8") for page in pages).replace("\\\n", " ")
    names = "|".join(surface["flags"])
    commands = re.findall(rf"^(?: {{4}})?hybridload ((?:{names})\b.*)", text, re.MULTILINE)
    assert len(commands) > 30
    for command in commands:
        assert parse(shlex.split(command, comments=True)).run, command


def test_when_a_commands_help_is_read_then_it_has_every_flag_and_choice_that_it_had(surface, capsys):
    assert len(surface["flags"]) >= 14
    for command, flags in surface["flags"].items():
        with pytest.raises(SystemExit, match="0"):
            parse([*command.split(), "--help"])
        words = set(re.findall(r"[\w-]+", capsys.readouterr().out))
        offered = {*flags, *(choice for choices in flags.values() for choice in choices or ())}
        assert offered - {".", ","} <= words, command  # these two are shown as point and comma


def test_when_each_of_its_settings_is_set_then_it_is_taken(surface):
    settings = dict(flattened(surface["settings"]))
    today = dict(flattened(load_experiment("demo", settings).model_dump(mode="json")))
    assert len(settings) > 50
    assert settings["weather"] == "observed"
    settings["weather"] = "observed-week"  # its true name
    assert {key: today[key] for key in settings if settings[key] != {}} == {
        key: value for key, value in settings.items() if value != {}
    }
    for key, values in CHOICES.items():
        for value in values:
            load_experiment("demo", {key: value, "models": "H2"})


def test_when_its_experiment_files_are_read_then_they_are_valid(release, tmp_path):
    for path in release.folder.glob("conf/*.yaml"):
        assert set(load_experiment(path).models) <= set(load_experiment(path.stem).models)
    for block in blocks(release, "yaml"):
        (tmp_path / "mine.yaml").write_text(block, encoding="utf-8")
        load_experiment(tmp_path / "mine.yaml")
