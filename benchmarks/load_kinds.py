"""Backtest the ensemble on simulated kinds of load, and list each draw that misses a criterion."""

import argparse
import logging
import sys
import time

import pandas as pd

from tests.load_kinds import check, draw


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.load_kinds", description=__doc__)
    parser.add_argument("--draws", type=int, default=300, metavar="N", help="default: 300")
    parser.add_argument("--first-seed", type=int, default=0, metavar="N", help="default: 0")
    options = parser.parse_args()
    if options.draws < 1 or options.first_seed < 0:
        parser.error("--draws must be 1 or more, and --first-seed 0 or more")
    logging.getLogger("hybridload").setLevel(logging.ERROR)

    figures = []
    failed = 0
    for seed in range(options.first_seed, options.first_seed + options.draws):
        drawn = draw(seed)
        result = check(drawn)
        failed += bool(result.failures)
        figures.append({"kept": result.kept, "error / last week's": result.error_ratio, **result.coverage})
        print(f"{seed} {' + '.join(drawn.kinds)}: {'; '.join(result.failures) or 'passed'}", flush=True)
    summary = pd.DataFrame(figures).agg(["min", "median", "mean", "max"]).T
    print(f"\n{summary.round(3).to_string()}\n")
    print(f"{failed} of {options.draws} simulated draws failed, in {time.process_time():.0f} s of CPU.")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
