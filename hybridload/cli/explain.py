"""`hybridload explain DAY [PRESET|FILE.yaml|RUN_DIR]`"""

import argparse
import datetime as dt
from pathlib import Path
from typing import TYPE_CHECKING

from hybridload.cli.options import add_experiment_arguments, experiment_from, overrides_from
from hybridload.errors import InputError
from hybridload.runtime.terminal import doing

if TYPE_CHECKING:
    from hybridload.config import Experiment
    from hybridload.runs import Run


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("day", metavar="DAY", type=_day, help="the day that is forecast, such as 2009-04-02")
    add_experiment_arguments(parser)
    parser.add_argument("--out", metavar="FILE", type=Path, help="the page, or its folder (explain-DAY.html)")
    parser.epilog = (
        "A run's folder may stand in place of the preset. The first of H1-H4 in --models is explained "
        "(by default H2), and the other models are drawn beside it. DAY replaces --start and --end."
    )


def run(args: argparse.Namespace) -> int:
    out = args.out or Path()
    if out.is_dir() or not out.suffix:
        out = out / f"explain-{args.day}.html"
    if out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--out {out} must end in .html, or be a folder.")
    args.start = args.end = None
    experiment, finished = _source(args)
    with doing(f"Refitting {args.day}"):
        from hybridload.explain import open_case, write_explanation
        from hybridload.explain.forecast import scores, summary

        case = open_case(experiment, args.day, experiment.models if args.models else (), run=finished)
        write_explanation(case, out)
    print(case.title + (" (simulated data)" if case.plan.data["simulated"] else ""))
    print(*summary(case), *case.notes, sep="\n")
    if len(cells := scores(case)):
        print("", cells.to_string(index=False), "", sep="\n")
    print(f"Wrote {out}")
    return 0


def _source(args: argparse.Namespace) -> tuple["Experiment", "Run | None"]:
    from hybridload.config import Experiment, revise
    from hybridload.config.loading import PRESETS
    from hybridload.runs import load_run

    folder = Path(args.preset)
    # A preset keeps its name, unless a finished run has taken it.
    is_preset = (PRESETS / f"{args.preset}.yaml").is_file() and not (folder / "run.json").is_file()
    if is_preset or not folder.is_dir():
        return experiment_from(args), None
    finished = load_run(folder)
    where = str(folder / "run.json")
    if not isinstance(config := finished.info.get("config"), dict):
        raise InputError(f"{where} is damaged: it has no config.")
    experiment = revise(
        revise(Experiment.model_validate({}), config, where),
        overrides_from(args),
        f"{where} with its overrides",
    )
    if experiment.data and not args.data and not experiment.data.exists():
        raise InputError(f"{where}: its data, {experiment.data}, is not there now. Pass --data PATH.")
    return experiment, finished


def _day(text: str) -> dt.date:
    try:
        return dt.date.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected a day such as 2009-04-02, not '{text}'") from None
