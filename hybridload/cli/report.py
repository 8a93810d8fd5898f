"""`hybridload report DIR`"""

import argparse
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=Path, help="a backtest's output folder")
    parser.add_argument("--out", metavar="DIR", type=Path, help="write here instead of into the run's folder")


def run(args: argparse.Namespace) -> int:
    from hybridload.report import write_report
    from hybridload.runs.run import load_run

    path = write_report(load_run(args.folder), args.out or args.folder)
    print(f"Wrote {path}, with leaderboard.md and leaderboard.tex beside it.")
    return 0
