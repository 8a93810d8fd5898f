import datetime as dt

import numpy as np
import pandas as pd
import pytest

from hybridload import run_backtest, simulate
from hybridload.cli.main import main
from hybridload.config import Experiment
from hybridload.explain import explain_model
from hybridload.runs.run import save_run

DAY = dt.date(2009, 4, 2)
PEAKY = """
class Peaky:
    def fit(self, view):
        pass

    def predict(self, view):
        return view.load[view.target - 7 : view.target].max(axis=0)  # a total's is not its parts' sum
"""


class Heating:
    """Last week's load, less `slope` MW for each degree."""

    def __init__(self, slope):
        self.slope = slope

    def fit(self, view):
        pass

    def predict(self, view):
        return view.load[view.target - 7] - self.slope * view.temperature[view.target]


@pytest.fixture(scope="module")
def grid():
    return simulate(2008, 2009, step_minutes=60)


def test_when_an_ensemble_is_explained_then_each_group_added_what_its_members_formulas_say(grid):
    load, temperature = (grid[name].to_numpy().reshape(-1, 24) for name in ("load", "temperature"))
    custom = {name: {"use": Heating, "params": {"slope": slope}} for name, slope in (("a", 10), ("b", 50))}
    experiment = Experiment(custom=custom, ensemble={"members": ["a", "b"]}, guard=False)
    explained = explain_model(experiment, DAY, "ensemble", frame=grid)

    row, weights = explained.row, explained.members.pivot(index="slot", columns="model", values="weight")
    warmer = temperature[row] - temperature[row - 375 : row - 354].mean(axis=0)
    assert explained.added["Temperature"] == pytest.approx(-warmer * (10 * weights["a"] + 50 * weights["b"]))
    usual = np.median(load[row - 35 : row - 7 : 7], axis=0)
    assert explained.added["The last week's load"] == pytest.approx(load[row - 7] - usual)
    assert not explained.added["Cloud cover"].any()


def test_when_a_past_day_had_the_same_inputs_then_it_is_the_most_similar(grid):
    table, row = grid.copy(), (DAY - dt.date(2008, 1, 1)).days
    twin = row - 364
    table.iloc[24 * (twin - 1) : 24 * (twin + 1), 1:] = grid.iloc[
        24 * (row - 1) : 24 * (row + 1), 1:
    ].to_numpy()
    similar = explain_model(Experiment(), DAY, "naive", frame=table).similar
    assert similar[0] == twin and similar.max() < row


def test_when_a_run_is_explained_from_elsewhere_then_it_is_its_winner(grid, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    grid.to_parquet("load.parquet")
    run = run_backtest("load.parquet", models="naive,adaptive", start=DAY - dt.timedelta(6), end=DAY)
    save_run(run, tmp_path / "runs" / "a")
    monkeypatch.chdir(tmp_path / "runs")

    assert main(["explain", str(DAY), "a"]) == 0
    said = capsys.readouterr().out
    assert said.startswith("adaptive on Thursday") and "temperature" in said and "differs" not in said


@pytest.mark.parametrize("model", ["H1", "own"])
def test_when_a_run_has_totals_then_it_names_the_reconciling_and_no_changed_code(
    grid, tmp_path, capsys, model
):
    recent = grid[grid["time"].between("2008-11-01", "2009-04-03")]
    noise = np.random.default_rng(0).normal(0, 500, len(recent))
    loads = {"a": recent["load"] + noise, "b": recent["load"][::-1].to_numpy() / 2}
    loads["total"] = loads["a"] + loads["b"]
    fleet = pd.concat(recent.assign(series=name, load=load) for name, load in loads.items())
    fleet.to_parquet(tmp_path / "fleet.parquet")
    (tmp_path / "own.py").write_text(PEAKY)
    custom = {"own": f"{tmp_path / 'own.py'}:Peaky"} if model == "own" else {}
    settings = {"models": model, "custom": custom, "totals": {"total": "a,b"}, "guard": False}
    save_run(run_backtest(tmp_path / "fleet.parquet", start=DAY, end=DAY, **settings), tmp_path / "run")

    options = ["--set", "series=a", "--out", str(tmp_path)]
    assert main(["explain", str(DAY), str(tmp_path / "run"), *options]) == 0
    said = capsys.readouterr().out
    assert said.count("To make its totals add up") == 1 and "have changed" not in said


def test_when_a_total_is_built_from_its_parts_then_they_are_named_to_explain_instead(grid, tmp_path, capsys):
    pd.concat(grid[-240:].assign(series=name) for name in "abc").to_parquet(tmp_path / "fleet.parquet")
    options = ["--data", str(tmp_path / "fleet.parquet"), "--set", "totals={west: [a, b], land: [west, c]}"]
    assert main(["explain", str(DAY), "demo", *options, "--set", "series=land"]) == 2
    assert "the sum of those of c, a, b. Explain one of these" in capsys.readouterr().err
