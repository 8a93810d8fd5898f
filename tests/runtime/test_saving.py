from pathlib import Path

from hybridload.config import load_experiment
from hybridload.runtime.saving import copy_to_latest, unscored_notes


def test_when_days_are_saved_then_latest_is_the_last_and_a_users_own_file_stays(tmp_path):
    for day in ("2009-12-30", "2009-12-31", "2009-12-29", "2009-12-31-update-1200"):
        (tmp_path / f"{day}.csv").write_text(f"model,origin,forecast\n{day}")
        copy_to_latest(tmp_path / f"{day}.csv")
    assert (tmp_path / "latest").read_text().endswith("2009-12-31")
    (tmp_path / "latest").write_text("mine")
    copy_to_latest(tmp_path / "2009-12-31.csv")
    assert (tmp_path / "latest").read_text() == "mine"


def test_when_a_delivered_forecast_is_kept_where_no_benchmark_reads_then_a_note_says_so():
    experiment = load_experiment("benchmark", {"deliver": "desk"})
    assert unscored_notes(experiment, Path("runs/forecasts").absolute()) == []
    for out in ("next.csv", "forecasts"):
        assert "--out runs/forecasts" in unscored_notes(experiment, Path(out))[0]
