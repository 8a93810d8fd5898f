"""The memory that reading a fleet takes from PostgreSQL, against Parquet."""

import sys

import pandas as pd

from benchmarks.bench import Bench, markdown
from benchmarks.measure import measure
from benchmarks.postgres import postgres_server, programs
from hybridload import simulate

SERIES = 100
PASSWORD = "made-up"
# The kernel's own peak of the process, which no sampling can miss. ru_maxrss would count its parent's too.
READ = """
import re, sys
from hybridload.config import load_experiment
from hybridload.data.sources import open_data

fleet = open_data(load_experiment("demo", dict(zip(("data", "query"), sys.argv[1:]))))
rows = sum(len(fleet.take(series).frame()) for series in fleet.readers)
print(rows, re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


def run(bench: Bench) -> str:
    if not programs():
        raise ChildProcessError("PostgreSQL is not installed")
    grid = simulate(2008, 2009)[["time", "load", "temperature"]]
    grid.attrs = {}
    parts = [grid.assign(series=f"s{n:03}", load=grid["load"] * (1 + n) / SERIES) for n in range(SERIES)]
    file = bench.folder / "fleet.parquet"
    pd.concat(parts).to_parquet(file, index=False)
    rows = []
    with postgres_server(PASSWORD) as server:
        server.run("CREATE TABLE fleet (time timestamp, load float8, temperature float8, series text)")
        for part in parts:
            server.append("fleet", part)
        for source, words in {"Parquet": [file], "PostgreSQL": [server.url(PASSWORD), "TABLE fleet"]}.items():
            usage = measure([sys.executable, "-c", READ, *words], bench.env)
            count, kilobytes = map(int, usage.output.split())
            figures = {
                "CPU time, s": f"{usage.cpu_seconds:.1f}",
                "Peak memory, MB": kilobytes * 1024 // 10**6,
            }
            rows.append({"Source": source, "Rows": f"{count:,}", **figures})
    method = (
        f"{SERIES} simulated series of two half-hourly years, each read and checked in turn, in one process. "
        "The database server's own time and memory are not counted."
    )
    return markdown(rows, method)
