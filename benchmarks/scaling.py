"""Time and memory at ten times the test days, the history and the series, on simulated data.

The library runs without Prefect and MLflow, whose fixed cost would hide how the work grows.
"""

import json
import re
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd
import psutil
from threadpoolctl import threadpool_limits

import hybridload
from benchmarks.bench import Bench, markdown
from benchmarks.measure import MEMORY, measure

# Five years give the weekly GAM its full form even at the start of the longest test window.
YEARS = 5


def run(bench: Bench) -> str:
    days = min(28, bench.options.days)
    cases = {
        "base": (days, YEARS, 1),
        "test days x10": (10 * days, YEARS, 1),
        "history x10": (days, 10 * YEARS, 1),
        "series x10": (days, YEARS, 10),
    }
    rows, results = [], []
    for name, size in cases.items():
        usage = measure([sys.executable, "-m", "benchmarks.scaling", *size], bench.env)
        seconds, before, peak = json.loads(usage.output.splitlines()[-1])
        usage.resident = max(usage.resident, peak)
        results.append((seconds, max(usage.resident - before, 1)))
        (seconds, added), (base_seconds, base_added) = results[-1], results[0]
        rows.append(
            {
                "Case (simulated)": name,
                **dict(zip(("Test days", "Years", "Series"), size, strict=True)),
                "Time, s": f"{seconds:.1f}",
                "Time ratio": f"{seconds / base_seconds:.1f}",
                "Memory added, MB": f"{added / 1e6:.0f}",
                "Memory ratio": f"{added / base_added:.1f}",
                MEMORY: usage.memory,
            }
        )
    return markdown(
        rows,
        "The paper's nine models and naive on a simulated hourly grid, on one core, from the table to the "
        "saved run and its report. Time and added memory count from the end of a warm-up that imports the "
        "code. A ratio of 10 or less is linear or better.",
    )


def _grid(years: int, series: int) -> pd.DataFrame:
    parts = [hybridload.simulate(2010 - years, 2009, step_minutes=60, seed=seed) for seed in range(series)]
    if series == 1:
        return parts[0]
    return pd.concat([part.assign(series=f"zone {seed}") for seed, part in enumerate(parts)])


def _backtest(data: pd.DataFrame, days: int, report: bool = True) -> None:
    finished = hybridload.run_backtest(data, "demo", last_days=days)
    if report:
        with tempfile.TemporaryDirectory() as folder:
            hybridload.save_run(finished, folder)


def _case(days: int, years: int, series: int) -> None:
    import hybridload.report  # noqa: F401

    with threadpool_limits(1):
        _backtest(_grid(1, 1), 1, report=False)
        before = psutil.Process().memory_info().rss
        data = _grid(years, series)
        began = time.perf_counter()
        _backtest(data, days)
        seconds = time.perf_counter() - began
    # Sampling misses brief peaks, which matters in so small a run. Linux records the true one.
    status = Path("/proc/self/status")
    peak = re.search(r"VmHWM:\s*(\d+)", status.read_text()) if status.exists() else None
    print(json.dumps([seconds, before, 1024 * int(peak[1]) if peak else 0]))


if __name__ == "__main__":
    _case(*map(int, sys.argv[1:]))
