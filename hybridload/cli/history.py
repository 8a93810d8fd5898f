"""`hybridload history`."""

import argparse
from pathlib import Path

from hybridload.cli.options import add_experiment_arguments, experiment_from
from hybridload.errors import HybridloadError, InputError
from hybridload.runtime.terminal import doing


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_experiment_arguments(parser, default="benchmark", window=False)
    add = parser.add_argument
    add(
        "--out",
        type=Path,
        metavar="FILE.html",
        help="the page to write (default: history.html in the benchmark's history folder)",
    )
    add(
        "--champion",
        metavar="MODEL",
        help="the model in use, which the others are compared with (default: the promoted one)",
    )


def run(args: argparse.Namespace) -> int:
    if args.out and args.out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--out {args.out} must end in .html.")
    experiment = experiment_from(args)
    with doing("Reading the history"):
        from hybridload.monitoring.history_page import write_history_page
        from hybridload.monitoring.older_records import open_history
        from hybridload.tracking.registry import champion_of
        from hybridload.tracking.tracker import Tracker

        history = open_history(experiment)
        if not history.nights:
            raise InputError(
                f"{experiment.schedule.folder.absolute()} has no run of '{experiment.name}' on this data. "
                "Give the experiment as `hybridload benchmark` or `serve` got it, from the same directory."
            )
        lines = []
        try:
            champion = args.champion or champion_of(Tracker(), experiment.name)
        except HybridloadError as error:
            champion = history.nights[-1].champion
            lines = [f"{error} The page shows the champion that the last benchmark recorded."]
        page = write_history_page(history, champion, args.out)
    if verdict := history.nights[-1].verdict:
        lines += [f"{verdict.headline}.", *verdict.warnings]
    lines += [f"FLAGGED: {flag.message}" for flag in history.nights[-1].open_flags()]
    print(*lines, f"Wrote {page}", sep="\n")
    return 0
