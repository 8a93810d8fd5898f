"""`hybridload forecast`."""

import argparse
from pathlib import Path

from hybridload.cli.options import (
    add_experiment_arguments,
    experiment_from,
    overrides_from,
    positive_integer,
    source,
)
from hybridload.errors import InputError
from hybridload.runtime.terminal import doing


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_experiment_arguments(parser, default="best", window=False)
    add = parser.add_argument
    add("--day", help="YYYY-MM-DD, today, tomorrow or due (default: the day after the load ends)")
    add(
        "--at",
        metavar="TIME",
        help="forecast the rest of a day from this time: now, 12:00, 2026-03-01T12:00, "
        "or due for the latest of the experiment's updates",
    )
    add(
        "--days",
        type=positive_integer,
        metavar="N",
        help="how many days, counting the first (default: the experiment's horizon)",
    )
    add(
        "--weather",
        type=source,
        nargs="+",
        default=[],
        metavar="FILE",
        help="the weather forecast: files or addresses",
    )
    add(
        "--out",
        type=_local_path,
        default=Path("forecasts"),
        metavar="FILE.csv",
        help="the plot goes beside it; a folder gets DAY.csv (default: forecasts/)",
    )
    add("--no-quantiles", action="store_true", help="skip the quantiles and the past days that feed them")
    add("--workers", type=positive_integer, metavar="N", help="worker processes (default: one a core)")
    add("--no-cache", action="store_true", help="neither read nor write the cache of finished blocks")


def run(args: argparse.Namespace) -> int:
    from hybridload.runtime.notifications import failure_told

    with failure_told("update" if args.at else "forecast", args.preset, overrides_from(args)):
        _forecast(args)
    return 0


def _forecast(args: argparse.Namespace) -> None:
    from hybridload.runtime.notifications import PrefectDownNotifier
    from hybridload.runtime.orchestrator import Orchestrator
    from hybridload.runtime.stand_in_server import connected_or_standing_in

    experiment = experiment_from(args)
    _check_out(args.out)
    with Orchestrator() as orchestrator:
        with doing("Loading the data"):
            from hybridload.forecasting import ForecastRequest, open_forecast
            from hybridload.forecasting.delivery import check_not_an_input

            check_not_an_input(args.out, f"--out {args.out}", experiment, args.weather)
            request = ForecastRequest(
                args.day, args.days, not args.no_quantiles, tuple(args.weather), at=args.at
            )
            job = open_forecast(experiment, request)
        with doing("Starting Prefect"):
            from hybridload.flows.forecast import forecast_once

        with connected_or_standing_in(orchestrator, PrefectDownNotifier(args.preset, overrides_from(args))):
            forecast_once(job, args.out, args.workers, not args.no_cache)


def _check_out(out: Path) -> None:
    is_csv = out.suffix.lower() == ".csv"
    if out.is_dir() if is_csv else out.is_file() or (out.suffix and not out.is_dir()):
        raise InputError(f"--out {out}: name a .csv file, or a folder.")
    if blocker := next((parent for parent in out.parents if parent.is_file()), None):
        raise InputError(f"--out {out}: {blocker} is a file, not a folder.")


def _local_path(text: str) -> Path:
    if "://" in text:
        raise argparse.ArgumentTypeError("expected a path on this machine; an address goes under `deliver`")
    return Path(text)
