"""Run benchmarks one after another, and print each as a Markdown table with the hardware."""

import argparse
import sys
import tempfile
from pathlib import Path

from benchmarks import archive, database, peers, scaling, timings, zones
from benchmarks.bench import Bench, hardware

PARTS = {
    "peers": (peers.run, ("france", "peers_python")),
    "help": (timings.help_text, ()),
    "import": (timings.french_import, ("france",)),
    "paper": (timings.paper, ("france",)),
    "workers": (timings.workers, ("france",)),
    "best": (timings.best, ("france",)),
    "archive": (archive.run, ()),
    "database": (database.run, ()),
    "scaling": (scaling.run, ()),
    "zones": (zones.run, ("gefcom",)),
}


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    add = parser.add_argument
    add("parts", nargs="+", choices=PARTS, metavar="PART", help=", ".join(PARTS))
    add("--france", type=Path, metavar="DIR", help="the folder that `hybridload data download france` fills")
    add("--gefcom", type=Path, metavar="FILE", help="GEFCom2012's Load_history.csv, zipped or not")
    add("--peers-python", type=Path, metavar="PATH", help="a Python that has benchmarks/requirements.txt")
    add("--peers", nargs="+", choices=peers.NAMES, default=list(peers.NAMES), help="default: all")
    add("--mstl-refits", type=int, metavar="N", help="time N refits spread over the year, and extrapolate")
    add("--pygam-refits", type=int, metavar="N", help="likewise for pyGAM's weekly grid searches")
    add("--days", type=int, default=365, metavar="N", help="test days, for a quick trial (default: 365)")
    options = parser.parse_args()
    for part in options.parts:
        for need in PARTS[part][1]:
            if not (path := getattr(options, need)) or not path.exists():
                parser.error(f"{part} needs --{need.replace('_', '-')}, with a path that exists")
    if not 1 <= options.days <= 365:
        parser.error("--days must be from 1 to 365")
    if any(count is not None and count < 2 for count in (options.mstl_refits, options.pygam_refits)):
        parser.error("a sample needs at least 2 refits")

    failed = False
    with tempfile.TemporaryDirectory(prefix="hybridload-benchmarks-") as folder:
        bench = Bench(options, Path(folder))
        for part in dict.fromkeys(options.parts):
            try:
                print(f"## {part}\n\n{PARTS[part][0](bench)}\n\nHardware: {hardware()}.\n", flush=True)
            except ChildProcessError as error:
                print(f"error: {part}: {error}", file=sys.stderr)
                failed = True
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
