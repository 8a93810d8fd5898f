"""`hybridload forecast`."""

import argparse
from pathlib import Path

from hybridload.cli.options import add_experiment_arguments, experiment_from, positive_integer
from hybridload.errors import InputError
from hybridload.runtime.terminal import doing


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_experiment_arguments(parser, default="best", window=False)
    add = parser.add_argument
    add("--day", help="YYYY-MM-DD, today, tomorrow or due (default: the day after the load ends)")
    add("--days", type=positive_integer, metavar="N", help="how many days, from --day on (default: 1)")
    add("--weather", type=Path, nargs="+", default=[], metavar="FILE", help="the weather forecast")
    add(
        "--out",
        type=Path,
        default=Path("forecasts"),
        metavar="FILE.csv",
        help="the plot goes beside it; a folder gets DAY.csv (default: forecasts/)",
    )
    add("--no-quantiles", action="store_true", help="skip the quantiles and the past days that feed them")
    add("--workers", type=positive_integer, metavar="N", help="worker processes (default: one a core)")
    add("--no-cache", action="store_true", help="neither read nor write the cache of finished blocks")


def run(args: argparse.Namespace) -> int:
    from hybridload.runtime.orchestrator import Orchestrator

    experiment = experiment_from(args)
    _check_out(args.out, [experiment.data, *args.weather, *(own.file for own in experiment.custom.values())])
    with Orchestrator() as orchestrator:
        with doing("Loading the data"):
            from hybridload.data.sources import open_data
            from hybridload.forecasting import ForecastRequest, prepare_forecast

            request = ForecastRequest(args.day, args.days, not args.no_quantiles, tuple(args.weather))
            job = prepare_forecast(experiment, open_data(experiment), request)
        with doing("Starting Prefect"):
            from hybridload.flows.forecast import forecast_once

            orchestrator.url()
        with orchestrator.connected():
            forecast_once(job, args.out, args.workers, not args.no_cache)
    return 0


def _check_out(out: Path, inputs: list[Path | None]) -> None:
    is_csv = out.suffix.lower() == ".csv"
    if out.is_dir() if is_csv else out.is_file() or (out.suffix and not out.is_dir()):
        raise InputError(f"--out {out}: name a .csv file, or a folder.")
    if blocker := next((parent for parent in out.parents if parent.is_file()), None):
        raise InputError(f"--out {out}: {blocker} is a file, not a folder.")
    for source in filter(None, inputs):
        if out.resolve().is_relative_to(source.resolve()):
            raise InputError(f"--out {out} would write over or into {source}, which is an input.")
