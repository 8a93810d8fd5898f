"""The command-line options that several commands share."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hybridload.cli.parser import warn_of_repeat
from hybridload.runtime.terminal import doing

if TYPE_CHECKING:
    from hybridload.config import Experiment
    from hybridload.config.addresses import Address

_KEYS = ("data", "models", "start", "end", "country", "timezone")


def add_experiment_arguments(
    parser: argparse.ArgumentParser, default: str = "demo", window: bool = True
) -> None:
    add = parser.add_argument
    add(
        "preset",
        nargs="?",
        default=default,
        metavar="PRESET|FILE.yaml",
        help="the settings to start from: a preset (demo, paper, best or benchmark), your experiment file, "
        "an earlier run's folder, or a promoted model as models:/NAME@champion "
        f"(default: {default})",
    )
    add(
        "--data",
        metavar="PATH",
        help="your load and weather: a file, a folder of files, or an address such as https://... "
        "(default: the experiment's, or else a simulated grid)",
    )
    add("--models", metavar="NAMES", help="the models to run, such as H2,EST,naive")
    if window:
        add("--start", metavar="DAY", help="the first test day, such as 2009-01-01")
        add("--end", metavar="DAY", help="the last test day (default: the last day of load)")
    add("--country", metavar="CODE", help="whose holidays apply, such as GB or AU-VIC")
    add("--timezone", metavar="TZ", help="the data's time zone, such as Europe/London")
    add(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="change any key of the experiment, such as horizon=2 or issue_time=10:00; may be repeated",
    )


def experiment_from(args: argparse.Namespace) -> "Experiment":
    with doing("Reading the settings"):
        from hybridload.config.stored import with_absolute_paths
        from hybridload.tracking.experiment_sources import open_experiment

        # A run stores its paths, and is opened later from anywhere.
        return with_absolute_paths(open_experiment(args.preset, overrides_from(args)), [Path.cwd()])


def overrides_from(args: argparse.Namespace) -> dict[str, Any]:
    from hybridload.config import parse_assignment
    from hybridload.config.addresses import with_secrets_exported

    assignments = [parse_assignment(text) for text in args.set]
    assignments += [(key, getattr(args, key)) for key in _KEYS if getattr(args, key, None) is not None]
    overrides: dict[str, Any] = {}
    for key, value in assignments:
        if overrides.get(key, value) != value:
            warn_of_repeat(args, key)
        overrides[key] = value
    return with_secrets_exported(overrides)


def source(text: str) -> "Path | Address":
    from hybridload.config.addresses import as_source

    return as_source(text)


def positive_integer(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"expected a whole number from 1, not '{text}'")
    return int(text)
