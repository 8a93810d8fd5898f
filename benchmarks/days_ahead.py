"""Print what a week ahead costs beside a day ahead, and the ensemble's error by days ahead."""

import argparse
import logging
import os
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor, wait
from contextlib import ExitStack
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path

import pandas as pd
import psutil

from benchmarks.bench import hardware, markdown
from benchmarks.grids import GRIDS, read_grid
from hybridload import run_backtest, simulate

WEEK = 7
TURN_SECONDS = {1: 0.5, WEEK: 1.5}  # by horizon: about as the costs are, so that both runs end together
RESIDENT_UNIT = 1 if sys.platform == "darwin" else 1024  # bytes, of `ru_maxrss`


@dataclass(frozen=True)
class Measurement:
    cpu_seconds: float
    peak_bytes: int
    mape: pd.Series  # the ensemble's, by days ahead, on all days


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.days_ahead", description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds france/, tidy/ and field/")
    parser.add_argument("--grid", choices=GRIDS, default="GEFCom2014-E", metavar="NAME")
    parser.add_argument("--start", default="2014-01-01")
    parser.add_argument("--end", default="2014-12-31")
    parser.add_argument("--ensemble-only", action="store_true", help="run only the ensemble and its members")
    options = parser.parse_args()

    day, week = _in_turns(options)
    costs = [
        {
            "horizon": horizon,
            "CPU, s": f"{measured.cpu_seconds:.1f}",
            "Times a day ahead": f"{measured.cpu_seconds / day.cpu_seconds:.2f}",
            "Peak memory, GB": f"{measured.peak_bytes / 1e9:.2f}",
        }
        for horizon, measured in ((1, day), (WEEK, week))
    ]
    errors = {str(ahead): f"{mape:.3f}" for ahead, mape in week.mape.items()}
    print(markdown(costs), markdown([{"Days ahead": "MAPE %"} | errors]), sep="\n\n")
    print(f"\nHardware: {hardware()}.")


def _in_turns(options: argparse.Namespace) -> list[Measurement]:
    """Measure each horizon in its own process. They take short turns, as a shared machine's speed varies."""
    with ExitStack() as stack:
        runs = []
        for horizon, turn in TURN_SECONDS.items():
            pool = stack.enter_context(ProcessPoolExecutor(1, get_context("spawn")))
            process = psutil.Process(pool.submit(_warm_up).result())
            process.suspend()
            stack.callback(process.resume)
            runs.append((process, pool.submit(_measure, options, horizon), turn))
        while not all(result.done() for _, result, _ in runs):
            for process, result, turn in runs:
                process.resume()
                wait([result], timeout=turn)
                process.suspend()
        return [result.result() for _, result, _ in runs]


def _warm_up() -> int:
    """Load the code and compile the kernels, by forecasting a day. Returns this process's id."""
    logging.getLogger("hybridload").setLevel(logging.ERROR)
    brief = {"ensemble.window_days": 14, "quantiles.window_days": 14}
    run_backtest(simulate(2009, 2009, 60), "best", last_days=1, **brief)
    return os.getpid()


def _measure(options: argparse.Namespace, horizon: int) -> Measurement:
    """`best` through the Python API, from the table to the scores."""
    frame, settings = read_grid(options.data, options.grid)
    if options.ensemble_only:
        settings = settings | {"models": "ensemble"}
    began = time.process_time()
    run = run_backtest(frame, "best", start=options.start, end=options.end, horizon=horizon, **settings)
    scores = run.metrics.query("model == 'ensemble' and subset == 'all'")
    seconds = time.process_time() - began
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * RESIDENT_UNIT
    return Measurement(seconds, peak, scores.set_index("horizon")["mape"])


if __name__ == "__main__":
    main()
