"""`hybridload log`."""

import argparse
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="the folder of a finished backtest")


def run(args: argparse.Namespace) -> int:
    from hybridload.runs.run import load_run, save_info
    from hybridload.tracking import Tracker

    finished = load_run(args.folder)
    tracker = Tracker()
    if run_id := tracker.find_logged(finished):
        print(f"{args.folder} is already in MLflow at {tracker.store.address}, as run {run_id}.")
        return 0
    run_id = tracker.log_run(finished, args.folder)
    finished.update_description(mlflow_run_id=run_id)
    print(f"Logged {args.folder} to MLflow at {tracker.store.address} as run {run_id}.")
    save_info(finished, args.folder)
    return 0
