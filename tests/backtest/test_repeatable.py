"""Python orders a set of names anew in each process. No forecast or cache key may follow that order."""

import os
import subprocess
import sys

SCRIPT = """
import numpy as np
from hybridload import simulate
from tests.plans import run_plan
from tests.plans import block_keys
from hybridload.backtest.plan import make_plan
from hybridload.config import load_experiment

grid = simulate(2009, 2009, 60).head(24 * 90)
noise = np.random.default_rng(0).random((3, len(grid)))
grid = grid.assign(dew_point=grid["temperature"] - noise[0], price=noise[1], flow=noise[2])
settings = {"models": "adaptive,pooled", "last_days": 1, "inputs": {"price": "ahead", "flow": "past"}}
plan = make_plan(load_experiment("demo", settings), grid)
print(block_keys(plan), run_plan(plan).forecasts["forecast"].round(4).tolist())
"""


def test_when_a_backtest_is_repeated_in_other_processes_then_it_is_the_same():
    printed = {
        subprocess.check_output(
            [sys.executable, "-P", "-c", SCRIPT], env=os.environ | {"PYTHONHASHSEED": seed}, text=True
        )
        for seed in "123"
    }
    assert len(printed) == 1
