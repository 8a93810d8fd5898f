"""`hybridload benchmark`."""

import argparse
from contextlib import ExitStack

from hybridload.cli.options import add_experiment_arguments, experiment_from, overrides_from, positive_integer
from hybridload.errors import HybridloadError
from hybridload.runtime.terminal import doing


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_experiment_arguments(parser, default="benchmark")
    parser.add_argument(
        "--out", metavar="DIR", help="the folder for the results (default: a new one under runs/)"
    )
    parser.add_argument(
        "--workers", type=positive_integer, metavar="N", help="how many processes run models at once"
    )
    parser.epilog = (
        "Each run is compared with the one before. The exit code is 3 if a model has got worse, or "
        "if the data is too old or looks faulty."
    )


def run(args: argparse.Namespace) -> int:
    from hybridload.runtime.notifications import FailureNotifier, PrefectDownNotifier
    from hybridload.runtime.orchestrator import Orchestrator
    from hybridload.runtime.stand_in_server import connected_or_standing_in

    overrides = {}
    with ExitStack() as stack:
        try:
            overrides = overrides_from(args)
            experiment_from(args)  # a wrong setting is refused before any server starts
            orchestrator = stack.enter_context(Orchestrator())
        except HybridloadError as error:  # from here on, the flow tells of its own failures
            FailureNotifier("benchmark", args.preset, overrides).failed(error)
            raise
        with doing("Starting Prefect"):
            from hybridload.flows.benchmark import FLAGGED, benchmark

        with connected_or_standing_in(orchestrator, PrefectDownNotifier(args.preset, overrides)):
            state = benchmark(args.preset, overrides, args.out, args.workers, return_state=True)
            if state.name != FLAGGED and not state.is_completed():
                state.result()  # raises what the flow raised
    return 3 if state.name == FLAGGED else 0
