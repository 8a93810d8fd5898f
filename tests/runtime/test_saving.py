from pathlib import Path

from hybridload import run_backtest, simulate
from hybridload.config import load_experiment
from hybridload.runtime.saving import claim_day_file, unscored_notes


def test_when_a_days_file_was_made_from_other_data_then_the_run_warns(tmp_path):
    grid = simulate(2009, 2009, step_minutes=60)[-2400:]
    day_file = tmp_path / "2009-12-31.csv"
    warned = []
    for name in ("north", "north", "south"):
        grid.to_parquet(tmp_path / f"{name}.parquet")
        run = run_backtest(tmp_path / f"{name}.parquet", models="naive", last_days=1)
        claim_day_file(run, day_file)
        day_file.touch()
        warned.append("made from other data" in " ".join(run.info["warnings"]))
    assert warned == [False, False, True]


def test_when_a_delivered_forecast_is_kept_where_no_benchmark_reads_then_a_note_says_so():
    experiment = load_experiment("benchmark", {"deliver": "desk"})
    assert unscored_notes(experiment, Path("runs/forecasts").absolute()) == []
    for out in ("next.csv", "forecasts"):
        assert "--out runs/forecasts" in unscored_notes(experiment, Path(out))[0]
