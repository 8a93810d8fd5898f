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
    from hybridload.explain import Explanation, HybridExplanation
    from hybridload.runs.run import Run


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("day", metavar="DAY", type=_day, help="the day that is forecast, such as 2009-04-02")
    add_experiment_arguments(parser)
    parser.add_argument(
        "--out",
        metavar="FILE",
        type=Path,
        help="the page to write, or its folder (default: explain-DAY.html)",
    )
    parser.epilog = (
        "A run's folder may stand in place of the preset. The first of --models is explained "
        "(by default a run's winner, else the ensemble, else H2), and the others are drawn beside it. "
        "DAY replaces --start and --end."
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
        from hybridload.explain import summary, write_explanation
        from hybridload.explain.forecast_sections import scores

        result = _open(experiment, args.day, experiment.models if args.models else (), finished)
        write_explanation(result, out)
    print(result.title + (" (simulated data)" if result.plan.data.simulated else ""))
    print(*summary(result), *result.notes, sep="\n")
    if len(cells := scores(result)):
        print("", cells.to_string(index=False), "", sep="\n")
    print(f"Wrote {out}")
    return 0


def _open(
    experiment: "Experiment", day: dt.date, asked: tuple[str, ...], finished: "Run | None"
) -> "HybridExplanation | Explanation":
    """The paper's hybrids have a page of their own."""
    from hybridload.explain import explain_hybrid, explain_model
    from hybridload.explain.hybrid import HYBRIDS, REFERENCES
    from hybridload.models.registry import resolve

    known = finished.description.models if finished else {}
    names = [name if name in known else resolve(name, experiment)[0] for name in asked or experiment.models]
    if asked:
        label = next((name for name in names if name not in REFERENCES), None)
    elif finished and (best := finished.ranking.winner):
        label = best
    elif "ensemble" in names:
        label = "ensemble"
    else:
        label = None if set(names) & set(HYBRIDS) else names[0]
    if label is None or label in (*HYBRIDS, *REFERENCES):
        chosen = [label] if label else []
        return explain_hybrid(experiment, day, names if asked else chosen, run=finished)
    beside = tuple(name for name in names if asked and name != label)
    return explain_model(experiment, day, label, beside, run=finished)


def _source(args: argparse.Namespace) -> tuple["Experiment", "Run | None"]:
    from hybridload.config.stored import is_preset, stored_experiment
    from hybridload.runs.run import load_run

    folder = Path(args.preset).expanduser()
    # A preset keeps its name, unless a finished run has taken it.
    if not folder.is_dir() or (is_preset(args.preset) and not (folder / "run.json").is_file()):
        return experiment_from(args), None
    finished = load_run(folder)
    where = str(folder / "run.json")
    return stored_experiment(finished.description.config, overrides_from(args), where, folder), finished


def _day(text: str) -> dt.date:
    try:
        return dt.date.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected a day such as 2009-04-02, not '{text}'") from None
