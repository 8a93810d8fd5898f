import re

import pandas as pd
import pytest

from hybridload.cli.main import main
from hybridload.runs.run import save_run
from tests.made_runs import made_run


def compare(folder, other, *options):
    save_run(made_run({"=[red]x": 10, "EST": 20, "base": 40}, days=30), folder / "a")
    save_run(other, folder / "b")
    return main(["compare", str(folder / "a"), str(folder / "b"), *options])


def test_when_two_folders_are_compared_then_changes_and_differences_are_shown(tmp_path, capsys):
    other = made_run({"=[red]x": 20, "EST": 10}, days=30, seed=1)
    other.info["config"]["refit_every"] = 7
    assert compare(tmp_path, other, "--out", str(tmp_path / "scores.csv")) == 0
    out = capsys.readouterr().out
    for pattern in (
        r"refit_every +1 +7",
        r"=\[red\]x .* worse",
        "EST .* better",
        "Only in A: base",
        "simulated",
    ):
        assert re.search(pattern, out), pattern
    assert pd.read_csv(tmp_path / "scores.csv")["model"].tolist() == ["'=[red]x", "EST"]


def test_when_runs_share_no_day_then_it_says_so(tmp_path, capsys):
    assert compare(tmp_path, made_run(days=3, start="2011-01-01"), "--out", str(tmp_path / "both.html")) == 0
    assert "no scored days" in capsys.readouterr().out


@pytest.mark.parametrize(("options", "named"), [([], "runs/typo"), (["--out", "both.pdf"], "both.pdf")])
def test_when_an_argument_is_wrong_then_the_error_names_it(options, named, capsys):
    assert main(["compare", "runs/typo", "runs/b", *options]) == 2
    assert named in capsys.readouterr().err
