"""What the benchmarks share: a private home, the imported French data, and measured backtests."""

import argparse
import datetime as dt
import os
import platform
import re
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path

import psutil

from benchmarks.measure import Usage, measure
from hybridload.runs.run import Run, load_run
from hybridload.runtime.workers import worker_count

BACKTEST_METHOD = (
    "A backtest is the whole process, with the embedded Prefect server, MLflow and the report, from "
    "imported data and with `--no-cache`. An unmeasured one-day run first compiles the kernels and "
    "creates the stores."
)


class Bench:
    def __init__(self, options: argparse.Namespace, folder: Path) -> None:
        self.options, self.folder = options, folder
        # Measure the embedded services, and leave the user's own alone.
        outside = ("MLFLOW_TRACKING_URI", "PREFECT_API_URL")
        self.env = {key: value for key, value in os.environ.items() if key not in outside}
        self.env["HYBRIDLOAD_HOME"] = str(folder / "home")
        self._backtests: dict[tuple[object, ...], tuple[Usage, Run]] = {}
        self._warm, self.latest = False, folder  # the folder of the latest backtest

    def hybridload(self, *words: object) -> Usage:
        return measure([sys.executable, "-m", "hybridload", *words], self.env)

    @cached_property
    def france(self) -> tuple[Usage, Path]:
        """The measured import of RTE's and Météo-France's files, and its result."""
        source, out = self.options.france, self.folder / "france.parquet"
        return self.hybridload(
            "data", "import", source / "rte", "--weather", source / "synop", "--out", out
        ), out

    def backtest(self, *words: object) -> tuple[Usage, Run]:
        """A measured backtest. Benchmarks that ask for the same one share it."""
        if not self._warm:
            day = ("--set", "last_days=1", "--set", "simulation.first_year=2008")
            self.hybridload("backtest", "best", *day, "--no-cache", "--out", self.folder / "warm")
            self._warm = True
        if words not in self._backtests:
            self.latest = out = self.folder / f"run-{len(self._backtests)}"
            usage = self.hybridload("backtest", *words, "--no-cache", "--out", out)
            self._backtests[words] = usage, load_run(out)
        return self._backtests[words]

    def france_2009(self, preset: str, workers: int | None = None) -> tuple[Usage, Run]:
        start = dt.date(2010, 1, 1) - dt.timedelta(self.options.days)
        window = ("--start", start, "--end", "2009-12-31", "--country", "FR")
        return self.backtest(
            preset, "--data", self.france[1], *window, "--workers", workers or worker_count()
        )


def mape(run: Run, model: str, subset: str = "regular") -> float:
    return float(run.metrics.set_index(["model", "subset"])["mape"].get((model, subset), float("nan")))


def markdown(rows: Sequence[Mapping[str, object]], *notes: str) -> str:
    names = list(dict.fromkeys(name for row in rows for name in row))
    cells = [names, ["---"] * len(names), *([str(row.get(name, "")) for name in names] for row in rows)]
    return "\n\n".join(["\n".join(f"| {' | '.join(line)} |" for line in cells), *notes])


def hardware() -> str:
    processor = platform.processor() or platform.machine()
    with suppress(OSError):
        if named := re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text()):
            processor = named[1]
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return (
        f"{processor}, {cores} cores, {psutil.virtual_memory().total / 2**30:.0f} GiB, "
        f"{platform.system()} {platform.machine()}, Python {platform.python_version()}"
    )
