"""`hybridload promote`."""

import argparse
import shlex
from pathlib import Path

from hybridload.cli.options import source
from hybridload.errors import InputError
from hybridload.runtime.terminal import doing


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("source", metavar="RUN", help="the folder or the MLflow id of a finished backtest")
    add(
        "--model",
        help="the model to promote, as the leaderboard names it (default: the best day-ahead model)",
    )
    add(
        "--name",
        help="the NAME by which you will run it, as models:/NAME@champion (default: the experiment's name)",
    )
    add(
        "--data",
        type=source,
        metavar="PATH",
        help="where the data is now, if it has moved since the backtest",
    )


def run(args: argparse.Namespace) -> int:
    with doing("Registering"):
        from hybridload.config.stored import stored_experiment, with_absolute_paths
        from hybridload.tracking.promoted_delivery import delivery_changes
        from hybridload.tracking.registry import CHAMPION, promote, promoted_experiment
        from hybridload.tracking.tracker import Tracker, fetch_run

        finished = fetch_run(args.source)
        description = finished.description
        folder = Path(args.source).expanduser()
        moved = {"data": args.data} if args.data else {}
        experiment = stored_experiment(description.config, moved, args.source, folder)
        experiment = with_absolute_paths(experiment, [Path.cwd()])
        label = args.model or finished.ranking.winner
        if not label:
            raise InputError(f"{args.source} has no scored day-ahead model to promote.")
        label = next((each for each in description.models if each.casefold() == label.casefold()), label)
        tracker = Tracker()
        name = args.name or description.name
        if folder.is_dir():
            run_id = tracker.find_logged(finished) or tracker.log_run(finished, folder)
            finished.update_description(mlflow_run_id=run_id)
        version = promote(tracker, finished, experiment, label, name)
    address = f"models:/{name}@{CHAMPION}"
    print(f"{label} is version {version} of {name}, and its champion, in MLflow at {tracker.store.address}.")
    if verdict := finished.verdict:
        print(f"The backtest's verdict: {verdict.headline}.")
    for note in delivery_changes(experiment, promoted_experiment(finished, experiment, label, name), label):
        print(note)
    print(f"Use it with: hybridload forecast {shlex.quote(address)}")
    return 0
