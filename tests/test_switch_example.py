"""examples/switch.yaml, run as its first lines say, with the real libraries. `.ci/pandas2` runs this."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from hybridload import load_run
from tests.homes import with_stores
from tests.optional import library

EXAMPLES = Path(__file__).parents[1] / "examples"


def test_when_the_example_runs_then_five_kinds_of_model_are_compared(tmp_path):
    for name in ("statsforecast", "mlforecast", "lightgbm"):
        library(name)
    for name in ("switch.yaml", "switch_data.py"):
        shutil.copy(EXAMPLES / name, tmp_path)

    def python(*words):
        environment = {**os.environ, "HYBRIDLOAD_HOME": with_stores(tmp_path / "home")}
        done = subprocess.run(
            [sys.executable, *words], cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    python("switch_data.py")
    shorter = [
        "--set",
        "last_days=3",
        "--set",
        "ensemble.window_days=7",
        "--set",
        "quantiles.window_days=14",
    ]
    printed = python(
        "-m", "hybridload", "backtest", "switch.yaml", "--out", "run", "--workers", "1", *shorter
    )

    run = load_run(tmp_path / "run")
    assert run.description.data.simulated
    mape = run.metrics.query("subset == 'all'").set_index("model")["mape"]
    assert (mape[["vendor", "mstl", "lightgbm", "logged", "ensemble"]] < 15).all()
    vendor = pd.read_csv(tmp_path / "switch-data" / "vendor.csv")["forecast"].tail(72)
    load = pd.read_parquet(tmp_path / "switch-data" / "load.parquet")["load"].tail(72)
    np.testing.assert_allclose(mape["vendor"], 100 * (vendor / load - 1).abs().mean())
    error = vendor - load
    cost = run.metrics.query("subset == 'all'").set_index("model")["cost"]
    np.testing.assert_allclose(cost["vendor"], np.where(error < 0, -80 * error, 20 * error).sum())
    assert "vendor" in printed and "EUR" in printed
    assert "models:/example-load/1" in (tmp_path / "run" / "report.html").read_text()
    assert {path.name for path in tmp_path.iterdir()} == {
        "switch.yaml",
        "switch_data.py",
        "switch-data",
        "home",
        "run",
    }
