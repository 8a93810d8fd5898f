"""Reconcile simulated shapes of totals, and list each draw that misses a criterion."""

import argparse
import logging
import sys
import time

import pandas as pd

from tests.total_shapes import LEAST_COVERAGE, backtest, check, coverage, draw


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.total_shapes", description=__doc__)
    parser.add_argument("seeds", type=int, nargs=2, metavar="SEED", help="the first and the last")
    first, last = parser.parse_args().seeds
    if not 0 <= first <= last:
        parser.error("the first seed must be 0 or more, and the last no smaller")
    logging.getLogger("hybridload").setLevel(logging.ERROR)

    results = []
    for seed in range(first, last + 1):
        drawn = draw(seed)
        result = check(drawn)
        results.append(result)
        figures = f"error up to {result.error_ratios.max():.2f}, band from {result.coverage.min():.0%}"
        print(f"{seed} {drawn.about} ({figures}): {'; '.join(result.failures) or 'passed'}", flush=True)
        missed = result.coverage.index[result.coverage < LEAST_COVERAGE]
        if len(missed):
            alone = coverage(drawn, backtest(drawn, totals={})).reindex(missed)
            print(f"  Without totals, those bands hold {', '.join(f'{share:.0%}' for share in alone)}.")
    ratios = pd.concat([result.error_ratios for result in results])
    shares = pd.concat([result.coverage for result in results])
    summary = pd.DataFrame({"error after / before": ratios.describe(), "coverage": shares.describe()})
    failed = sum(bool(result.failures) for result in results)
    print(f"\n{summary.round(3).to_string()}\n")
    print(f"{failed} of {len(results)} simulated draws failed, in {time.process_time():.0f} s of CPU.")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
