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
    add(
        "--day",
        help="the first day to forecast: YYYY-MM-DD, today, tomorrow or due. due goes by the clock: it "
        "means tomorrow once the experiment's issue_time (the time of day at which you forecast) has "
        "passed, and today before then or if there is no issue_time (default: the day after the load "
        "ends)",
    )
    add(
        "--at",
        metavar="TIME",
        help="forecast the rest of a day again, from the load up to this time: now, 12:00, "
        "2026-03-01T12:00 or due. due goes by the clock: if the experiment has updates: [06:00, 12:00] "
        "and it is 13:10, it means 12:00",
    )
    add(
        "--days",
        type=positive_integer,
        metavar="N",
        help="how many days to forecast, counting the first (default: the experiment's horizon)",
    )
    add(
        "--weather",
        type=source,
        nargs="+",
        default=[],
        metavar="FILE",
        help="the weather forecast for those days: files or addresses",
    )
    add(
        "--out",
        type=_local_path,
        default=Path("forecasts"),
        metavar="FILE.csv",
        help="the file to write, or a folder that gets DAY.csv; a page with a plot goes beside it "
        "(default: forecasts/)",
    )
    add("--no-quantiles", action="store_true", help="leave out the band of uncertainty, which is faster")
    add(
        "--workers",
        type=positive_integer,
        metavar="N",
        help="how many processes run models at once (default: one for each core, up to 8)",
    )
    add(
        "--no-cache",
        action="store_true",
        help="compute everything afresh, and save nothing for later runs to reuse",
    )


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
