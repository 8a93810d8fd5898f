"""`hybridload compare A B`"""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from hybridload.errors import InputError

if TYPE_CHECKING:
    import pandas as pd
    from rich.table import Table

    from hybridload.runs.run import Run


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("a", metavar="A", help="the earlier run: its folder or MLflow run id")
    parser.add_argument("b", metavar="B", help="the later run, given likewise")
    parser.add_argument(
        "--subset",
        choices=("all", "regular"),
        default="all",
        help="the days to score; regular leaves out holidays, the days after them and rare kinds of day "
        "(default: all)",
    )
    parser.add_argument(
        "--out", metavar="FILE", type=Path, help="also write a page (.html) or the scores (.csv)"
    )


def run(args: argparse.Namespace) -> int:
    from rich.console import Console

    from hybridload.report.comparison import describe_comparison, write_comparison
    from hybridload.scores.comparison import compare_days
    from hybridload.scores.csv import write_csv

    if args.out and args.out.suffix.lower() not in (".html", ".csv"):
        raise InputError(f"--out {args.out} must end in .html or .csv.")
    comparison = describe_comparison(_open(args.a), _open(args.b), args.subset)
    console = Console(markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 160
    console.print(*comparison.runs, "", sep="\n")
    same = "The data, test days, settings and versions are the same.\n"
    console.print(same if comparison.differences.empty else _table(comparison.differences, 3))
    if not comparison.scores.empty:
        console.print(_table(comparison.scores, 1))
    console.print(*comparison.notes, sep="\n")
    if args.out:
        if args.out.suffix.lower() == ".csv":
            write_csv(compare_days(comparison.daily), args.out)
        else:
            write_comparison(comparison, args.out)
        print(f"Wrote {args.out}")
    return 0


def _open(id_or_folder: str) -> "Run":
    from hybridload.runs.run import load_run

    # Only an id is worth MLflow's import time.
    if Path(id_or_folder).exists() or not id_or_folder.isalnum():
        return load_run(Path(id_or_folder))
    from hybridload.tracking import fetch_run

    return fetch_run(id_or_folder)


def _table(cells: "pd.DataFrame", text_columns: int) -> "Table":
    from rich import box
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for index, name in enumerate(cells.columns):
        table.add_column(name, justify="left" if index < text_columns else "right", overflow="fold")
    for row in cells.to_numpy():
        table.add_row(*row)
    return table
