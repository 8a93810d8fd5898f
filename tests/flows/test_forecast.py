import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from hybridload import run_backtest, simulate
from hybridload.cli.main import main

EXAMPLE = Path(__file__).parents[2] / "examples" / "own_model.py"
DAY = "2009-12-15"
# One process and one server for both ways in, as starting them is most of this test's time.
SCRIPT = f"""
import os, pytest
from hybridload.cli.main import main
from hybridload.runtime.orchestrator import Orchestrator
from hybridload import InputError

with Orchestrator() as orchestrator, orchestrator.connected():
    from prefect.settings import get_current_settings
    from hybridload.flows.forecast import forecast, update
    from hybridload.flows.schedules import scheduled_flows

    os.environ["PREFECT_API_URL"] = str(get_current_settings().api.url)
    words = "--data history.parquet --weather weather.csv --models own_model:SameWeekday,naive --workers 1"
    assert main(["forecast", *words.split(), "--day", "{DAY}", "--out", "next.csv"]) == 0
    overrides = dict(data="measured.parquet", models="naive")
    forecast("best", overrides, "scheduled", day=None, workers=1)
    with pytest.raises(InputError, match="stale"):
        forecast("best", overrides, "scheduled")

    overrides = dict(data="morning.parquet", models="naive", updates="06:00,12:00", deliver="desk")
    update("best", overrides, "scheduled", at="12:00", workers=1)
    overrides["schedule.forecast_cron"] = "0 0 * * *"
    *_, updates = scheduled_flows("best", overrides, 1, "Asia/Tokyo")
    assert updates.flow is update
    assert [(each.cron, each.timezone) for each in updates.schedules] == [
        ("0 6 * * *", "Asia/Tokyo"),
        ("0 12 * * *", "Asia/Tokyo"),
    ]
"""


def test_when_the_command_and_the_scheduled_flow_run_then_they_write_the_backtests_forecast(tmp_path):
    grid = simulate(2009, 2009, step_minutes=60)
    history = grid[grid["time"] < DAY]
    history.to_parquet(tmp_path / "history.parquet")
    history.attrs = {}
    history.to_parquet(tmp_path / "measured.parquet")
    morning = grid.loc[grid["time"] < f"{DAY} 12:00", ["time", "load"]]
    morning.attrs = {}
    morning.to_parquet(tmp_path / "morning.parquet")
    grid[grid["time"].dt.normalize() == DAY].drop(columns="load").to_csv(
        tmp_path / "weather.csv", index=False
    )
    shutil.copy(EXAMPLE, tmp_path)

    done = subprocess.run([sys.executable, "-P", "-c", SCRIPT], cwd=tmp_path, capture_output=True, text=True)

    assert (done.returncode, done.stderr) == (0, "")
    assert "next.html" in done.stdout
    assert done.stdout.count("This is an update") == 1
    assert "The weather from weather.csv does not say when it was issued." in done.stdout
    assert "<figcaption>Temperature</figcaption>" in (tmp_path / "next.html").read_text(encoding="utf-8")
    assert "90% interval" in (tmp_path / "next.html").read_text(encoding="utf-8")
    custom = {"mine": f"{EXAMPLE}:SameWeekday"}
    expected = run_backtest(grid, "best", models="mine,naive", custom=custom, start=DAY, end=DAY).forecasts
    made, columns = pd.read_csv(tmp_path / "next.csv"), ["forecast", "q05", "q95"]
    np.testing.assert_allclose(made[columns], expected[columns], equal_nan=False)
    assert made["simulated"].all()
    scheduled = pd.read_csv(tmp_path / "scheduled" / f"{DAY}.csv")
    np.testing.assert_allclose(scheduled["forecast"], history["load"].iloc[-168:-144])
    updated = pd.read_csv(tmp_path / "scheduled" / f"{DAY}-update-1200.csv")
    assert updated["slot"].tolist() == list(range(12, 24))
    assert len(pd.read_csv(tmp_path / "scheduled" / "latest")) == 24
    assert pd.read_csv(tmp_path / "desk" / "best" / "latest-update.csv").equals(updated)
    assert len(list((tmp_path / "scheduled" / "issued" / "best" / "forecasts").iterdir())) == 2


@pytest.mark.parametrize(
    ("out", "message"),
    [("load.csv", "is an input"), ("next.parquet", "name a .csv"), ("load.csv/next.csv", "is a file")],
)
def test_when_out_is_unfit_then_it_is_refused_and_the_data_kept(tmp_path, capsys, out, message):
    (tmp_path / "load.csv").write_text("mine")
    assert main(["forecast", "--data", str(tmp_path / "load.csv"), "--out", str(tmp_path / out)]) == 2
    assert message in capsys.readouterr().err
    assert (tmp_path / "load.csv").read_text() == "mine"
