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
    "backtest": "run a rolling backtest and score its models",
    "forecast": "forecast the next day or days, with quantiles",
    "data": "download, import or check load and weather files",
    "report": "rebuild a run's report without refitting",
    "explain": "show why one day's forecast came out as it did",
    "compare": "set two runs side by side",
    "ui": "open the MLflow UI",
    "benchmark": "run the benchmark once and check it against the previous run",
    "serve": "run benchmarks on a schedule",
    "history": "write the page of a benchmark's nights, flags and issued forecasts",
    "notify": "send a test message to the addresses that flags and failures go to",
    "promote": "register a run's model in MLflow, for forecast and serve to use",
    "log": "log a finished run folder to MLflow",
    "cache": "inspect or prune the cache of finished blocks",
}


def parse(words: list[str]) -> argparse.Namespace:
    """Only the chosen command's module is imported."""
    parser = Parser(
        prog="hybridload",
        description="Backtest day-ahead electricity load forecasts.",
        epilog="Exit codes: 0 done; 1 a model or service failed; 2 bad input; 3 a benchmark is flagged.",
    )
    parser.add_argument("--version", action="version", version=f"hybridload {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        if words[:1] == [name]:
            module = importlib.import_module(f"hybridload.cli.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser.parse_args(words)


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
