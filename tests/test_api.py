import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hybridload

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="module")
def grid():
    return hybridload.simulate(2009, 2009, step_minutes=60)


def test_when_the_api_is_used_then_neither_prefect_nor_mlflow_is_imported():
    script = """
import sys, hybridload
assert not {"numpy", "pandas", "pydantic"} & set(sys.modules)
grid = hybridload.simulate(2009, 2009, step_minutes=60)
hybridload.run_backtest(grid, models=["naive"], last_days=2).metrics
hybridload.run_forecast(grid, models=["naive"])
[getattr(hybridload, name) for name in hybridload.__all__]
assert not {"prefect", "mlflow", "flows", "tasks"} & set(sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, cwd=ROOT)
    assert done.returncode == 0, done.stderr


def test_when_a_frame_is_indexed_by_time_and_unsorted_then_it_is_scored_and_left_unchanged(grid):
    given = grid.set_index("time").sample(frac=1, random_state=0)
    before = given.copy()
    run = hybridload.run_backtest(given, models="naive", last_days=10)
    error = (grid["load"].shift(168) / grid["load"] - 1).abs().tail(240)
    assert run.metrics.set_index("subset").loc["all", "mape"] == pytest.approx(100 * error.mean())
    pd.testing.assert_frame_equal(given, before)


def test_when_a_run_is_saved_then_it_loads_again_and_is_not_overwritten(grid, tmp_path):
    class Flat:
        def fit(self, view):
            pass

        def predict(self, view):
            return np.full((view.horizon, view.slots), 5e4)

    run = hybridload.run_backtest(grid, models=["naive"], custom={"flat": Flat}, last_days=3)
    assert "flat" in hybridload.save_run(run, tmp_path).read_text(encoding="utf-8")
    pd.testing.assert_frame_equal(hybridload.load_run(tmp_path).metrics, run.metrics)
    with pytest.raises(hybridload.InputError, match="already holds a run"):
        hybridload.save_run(run, tmp_path)


def test_when_input_is_wrong_then_the_cause_is_named(grid):
    with pytest.raises(hybridload.InputError, match="Did you mean 'horizon'"):
        hybridload.run_backtest(grid, horizont=2)
    with pytest.raises(hybridload.InputError, match="one column named 'load'"):
        hybridload.run_backtest(grid.drop(columns="load"))
    with pytest.raises(hybridload.InputError, match="Polars or Arrow table, not Series"):
        hybridload.run_backtest(grid["load"])


def test_when_a_name_is_public_then_the_docs_describe_it():
    described = re.findall(
        r"^\| `(\w+)", (ROOT / "docs/reference/python.md").read_text(encoding="utf-8"), re.M
    )
    assert set(hybridload.__all__) <= set(described)
