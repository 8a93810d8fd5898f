"""The `hybridload` command: picks a subcommand and turns errors into exit codes."""

import argparse
import atexit
import gc
import importlib
import sys
from collections.abc import Sequence

from hybridload import __version__
from hybridload.cli.parser import Parser
from hybridload.errors import HybridloadError
from hybridload.runtime.quiet import take_over
from hybridload.runtime.terminal import make_tolerant

COMMANDS = {
    "backtest": "forecast past days from what was known at the time, and rank the models by their errors",
    "forecast": "forecast the coming days, or the rest of today",
    "data": "download, import or check load and weather files",
    "report": "write a finished backtest's report again, without running its models",
    "explain": "show why one day's forecast came out as it did",
    "compare": "show how two backtests differ in their settings and their errors",
    "ui": "browse your backtests in MLflow's web pages",
    "benchmark": "backtest the latest days, and flag faulty data and models that have got worse",
    "serve": "keep running, and start the benchmark, the forecast and its updates at their scheduled times",
    "history": "write a page of a benchmark's past runs: their errors, flags and issued forecasts",
    "notify": "send a test message to the addresses that flags and failures go to",
    "promote": "save a backtest's model in MLflow as the one in use, for forecast and serve to run",
    "log": "record a finished backtest's folder in MLflow",
    "cache": "show or delete the saved results that make a repeated backtest fast",
    "schema": "print the JSON schema of an experiment file, so that your editor can complete its keys",
}


def make_parser(chosen: str | None) -> Parser:
    """It lists every command, but imports only the `chosen` one's module and knows only its options."""
    parser = Parser(
        prog="hybridload",
        description="Test electricity load forecasts on past days, and make them for the coming days.",
        epilog="`hybridload COMMAND --help` lists a command's options. Exit codes: 0, done; "
        "1, a model or a service failed; 2, bad input; 3, a benchmark has flagged something.",
    )
    parser.add_argument("--version", action="version", version=f"hybridload {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        if name == chosen:
            module = importlib.import_module(f"hybridload.cli.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser


def parse(words: list[str]) -> argparse.Namespace:
    return make_parser(words[0] if words else None).parse_args(words)


def main(argv: Sequence[str] | None = None) -> int:
    make_tolerant()
    args = parse(list(sys.argv[1:] if argv is None else argv))
    take_over()
    # Imports make millions of lasting objects. Searching them for cycles, now or at exit, costs seconds.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    try:
        return int(args.run(args))
    except HybridloadError as error:
        print(f"error: {error}", file=sys.stderr)
        return error.exit_code
    except KeyboardInterrupt:
        print("Stopped.", file=sys.stderr)
        return 130
