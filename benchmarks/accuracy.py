"""Print the tables of accuracy as the docs hold them, from the folder of public data."""

import argparse
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import pandas as pd

from benchmarks.accuracy_cases import CASES, Case
from benchmarks.accuracy_runs import openstef, ours
from benchmarks.accuracy_tables import TABLES, Result
from benchmarks.bench import hardware, markdown
from hybridload.runtime.workers import worker_count


def main() -> None:
    names = [case.name for case in CASES]
    parser = argparse.ArgumentParser(prog="python -m benchmarks.accuracy", description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds france/, tidy/ and field/")
    parser.add_argument("--openstef-python", type=Path, help="a Python with requirements-openstef.txt")
    parser.add_argument(
        "--cases", nargs="+", choices=names, default=names, metavar="NAME", help=f"of: {'; '.join(names)}"
    )
    parser.add_argument(
        "--keep", type=Path, metavar="DIR", help="keep forecasts here, and reuse those that are"
    )
    parser.add_argument("--workers", type=int, default=worker_count())
    options = parser.parse_args()
    chosen = [case for case in CASES if case.name in options.cases]
    with ProcessPoolExecutor(options.workers) as pool:
        results = list(pool.map(partial(_result, options=options), chosen))

    for heading, (cases, rows_of) in TABLES.items():
        rows = [row for result in results if result.case in cases for row in rows_of(result)]
        if rows:
            print(f"## {heading}\n\n{markdown(rows)}\n")
    for result in results:
        seconds = f"{result.case.name}: {result.ours.attrs['seconds']:.0f} s of processor time"
        if result.openstef is not None:
            seconds += f", and {result.openstef.attrs['seconds']:.0f} s for OpenSTEF"
        print(f"{seconds}.")
    print(f"Hardware: {hardware()}.")


def _result(case: Case, options: argparse.Namespace) -> Result:
    def kept(who: str, make: Callable[[], pd.DataFrame]) -> pd.DataFrame:
        if not options.keep:
            return make()
        path = options.keep / f"{who} {case.name.replace(':', '')}.parquet"
        if not path.exists():
            options.keep.mkdir(parents=True, exist_ok=True)
            make().to_parquet(path)
        return pd.read_parquet(path)

    table = kept("hybridload", lambda: ours(case, options.data))
    if not (options.openstef_python and case.openstef_refit_days):
        return Result(case, table)
    theirs = kept("OpenSTEF", lambda: openstef(case, options.data, options.openstef_python, table))
    return Result(case, table, theirs)


if __name__ == "__main__":
    main()
