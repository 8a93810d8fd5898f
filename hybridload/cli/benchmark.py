"""`hybridload benchmark`."""

import argparse

from hybridload.cli.options import add_experiment_arguments, experiment_from, overrides_from, positive_integer
from hybridload.errors import HybridloadError
from hybridload.runtime.notifications import failure_told
from hybridload.runtime.terminal import doing


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_experiment_arguments(parser, default="benchmark")
    parser.add_argument("--out", metavar="DIR", help="the run's folder (default: a new one under runs/)")
    parser.add_argument("--workers", type=positive_integer, metavar="N", help="worker processes")
    parser.epilog = "Exits with 3 if a model got worse, or the data is stale or looks faulty."


def run(args: argparse.Namespace) -> int:
    from hybridload.runtime.orchestrator import Orchestrator

    try:
        experiment_from(args)  # a wrong setting is refused before any server starts
    except HybridloadError:
        with failure_told("benchmark", args.preset):
            raise
    with Orchestrator() as orchestrator:
        with doing("Starting Prefect"):
            from hybridload.flows.benchmark import FLAGGED, benchmark

            orchestrator.url()

        with orchestrator.connected():
            state = benchmark(args.preset, overrides_from(args), args.out, args.workers, return_state=True)
            if state.name == FLAGGED:
                return 3
            if not state.is_completed():
                state.result()  # raises what the flow raised
    return 0
