"""`hybridload backtest`."""

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from hybridload.cli.options import add_experiment_arguments, experiment_from, positive_integer
from hybridload.errors import HybridloadError

if TYPE_CHECKING:
    from hybridload.runs.run import Run

MOST_FAILURES = 20  # on the terminal


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_experiment_arguments(parser)
    add = parser.add_argument
    add("--out", type=Path, metavar="DIR", help="the folder for the results (default: a new one under runs/)")
    add("--overwrite", action="store_true", help="replace the results that are already in --out")
    add(
        "--workers",
        type=positive_integer,
        metavar="N",
        help="how many processes run models at once (default: one for each core, up to 8)",
    )
    add(
        "--cluster",
        metavar="ADDRESS",
        help="run the models on the Dask cluster whose scheduler has this address",
    )
    add(
        "--no-cache",
        action="store_true",
        help="compute everything afresh, and save nothing for later runs to reuse",
    )


def run(args: argparse.Namespace) -> int:
    from hybridload.flows.backtest import RunKept, run_backtest
    from hybridload.runs.folders import fresh_folder

    experiment = experiment_from(args)
    if args.cluster and args.workers:
        print("warning: --workers is not used, as the cluster has its own.", file=sys.stderr)
    out = args.out or fresh_folder(experiment.name)
    try:
        finished = run_backtest(
            experiment,
            out,
            workers=args.workers,
            cluster=args.cluster,
            cache=not args.no_cache,
            overwrite=args.overwrite,
        )
    except RunKept as error:
        _print_summary(error.run, out)
        raise
    _print_summary(finished, out)
    if failures := finished.description.failure_lines():
        lines = failures[:MOST_FAILURES]
        if len(failures) > MOST_FAILURES:
            lines.append(f"And {len(failures) - MOST_FAILURES} more.")
        raise HybridloadError("\n".join([*lines, f"Details are in {out / 'failures.log'}."]))
    return 0


def _print_summary(finished: "Run", out: Path) -> None:
    from hybridload.report.summary import print_summary

    print_summary(finished, out)
