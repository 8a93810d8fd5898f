"""`hybridload promote`."""

import argparse
import shlex
from pathlib import Path

from hybridload.errors import InputError
from hybridload.runtime.terminal import doing


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("source", metavar="RUN", help="the folder or the MLflow id of a finished backtest")
    add("--model", help="as the leaderboard names it (default: the best day-ahead model)")
    add("--name", help="its name in MLflow's registry (default: the experiment's)")
    add("--data", type=Path, metavar="PATH", help="the data that it will read, if the run's has moved")


def run(args: argparse.Namespace) -> int:
    with doing("Registering"):
        from hybridload.config.stored import stored_experiment, with_absolute_paths
        from hybridload.monitoring.history import winner
        from hybridload.tracking.registry import CHAMPION, promote
        from hybridload.tracking.tracker import Tracker, fetch_run

        finished, folder = fetch_run(args.source), Path(args.source).expanduser()
        info, moved = finished.info, {"data": args.data} if args.data else {}
        experiment = with_absolute_paths(
            stored_experiment(info["config"], moved, args.source, folder), [Path.cwd()]
        )
        if not (label := args.model or winner(finished)):
            raise InputError(f"{args.source} has no scored day-ahead model to promote.")
        label = next((each for each in info["models"] if each.casefold() == label.casefold()), label)
        tracker, name = Tracker(), args.name or info["name"]
        if folder.is_dir():
            info["mlflow_run_id"] = tracker.logged(finished) or tracker.log_run(finished, folder)
        version = promote(tracker, finished, experiment, label, name)
    address = f"models:/{name}@{CHAMPION}"
    print(f"{label} is version {version} of {name}, and its champion, in MLflow at {tracker.store.address}.")
    print(f"Use it with: hybridload forecast {shlex.quote(address)}")
    return 0
