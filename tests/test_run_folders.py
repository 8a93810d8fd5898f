import pytest

from hybridload.errors import InputError
from hybridload.runs.folders import claim, fresh_folder, replacing


def test_when_a_folder_is_in_use_then_a_second_run_is_refused(tmp_path):
    with (
        claim(tmp_path),
        pytest.raises(InputError, match="Another backtest"),
        claim(tmp_path, overwrite=True),
    ):
        pass


def test_when_writing_was_interrupted_then_a_rerun_replaces_only_the_runs_own_files(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(KeyboardInterrupt), claim(tmp_path), replacing(tmp_path):
        (tmp_path / "run.json").touch()
        raise KeyboardInterrupt
    with claim(tmp_path), replacing(tmp_path):
        (tmp_path / "metrics.csv").touch()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["metrics.csv", "notes.txt"]
    with pytest.raises(InputError, match="already holds"), claim(tmp_path):
        pass


def test_when_an_overwriting_run_fails_early_then_the_old_run_stands(tmp_path):
    (tmp_path / "run.json").write_text("old")
    with pytest.raises(ZeroDivisionError), claim(tmp_path, overwrite=True):
        raise ZeroDivisionError
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_when_out_is_a_file_then_it_is_refused(tmp_path):
    (tmp_path / "out").touch()
    with pytest.raises(InputError, match="it is a file"), claim(tmp_path / "out"):
        pass


def test_when_no_folder_is_named_then_each_run_gets_its_own_under_runs():
    first, second = fresh_folder("../a b"), fresh_folder("../a b")
    assert first != second
    assert first.parts[:-1] == ("runs",)
    assert first.name.startswith("a-b-")
