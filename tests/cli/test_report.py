from hybridload.cli.main import main
from hybridload.runs.run import save_run
from tests.made_runs import made_run


def test_when_a_run_is_saved_then_its_report_is_rebuilt_the_same_each_time(tmp_path):
    save_run(made_run(days=20), tmp_path / "run")
    assert main(["report", str(tmp_path / "run")]) == 0
    assert main(["report", str(tmp_path / "run"), "--out", str(tmp_path / "again")]) == 0
    for name in ("report.html", "leaderboard.md", "leaderboard.tex"):
        text = (tmp_path / "run" / name).read_bytes()
        assert b"18 regular days" in text
        assert text == (tmp_path / "again" / name).read_bytes()


def test_when_the_folder_is_no_run_then_the_error_names_it(tmp_path, capsys):
    assert main(["report", str(tmp_path)]) == 2
    assert str(tmp_path) in capsys.readouterr().err
