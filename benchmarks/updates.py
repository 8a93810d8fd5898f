"""What updates within the day gain on real grids, how their bands hold, and what they cost.

python -m benchmarks.updates DATA_FOLDER [CASE ...]
"""

import argparse
import logging
import time
from pathlib import Path

import pandas as pd

from benchmarks.grids import read_grid
from hybridload import run_backtest
from hybridload.report.formats import markdown_table

UPDATES = ["06:00", "12:00", "18:00"]
# By name: the grid, the year and the score.
CASES = {
    "France 2019": ("France", 2019, "MAPE"),
    "Victoria 2014": ("Victoria", 2014, "MAPE"),
    "GEFCom2014-E": ("GEFCom2014-E", 2014, "MAPE"),
    "Devon 2019": ("Devon", 2019, "MAE"),
}


def measure(name: str, folder: Path) -> dict[str, str]:
    """One row of the table: the ensemble from midnight and once updated, against the raw load."""
    grid, year, metric = CASES[name]
    frame, settings = read_grid(folder, grid)
    table = run_backtest(frame, "best", models="ensemble", years=year, updates=UPDATES, **settings).forecasts
    table = table[(table["model"] == "ensemble") & (table["horizon"] == 0)]
    table = table.merge(frame[["time", "load"]].drop_duplicates("time").dropna())
    size = table["load"] / 100 if metric == "MAPE" else 1
    errors = table[["before_update", "forecast"]].sub(table["load"], axis=0).abs().div(size, axis=0)
    update = table["origin"].dt.strftime("%H:%M")
    held = 100 * table["load"].between(table["q05"], table["q95"])
    first_hour = table["time"] - table["origin"] < pd.Timedelta(hours=1)
    cells = {"Case": name, "Score": metric}
    for at, scores in errors.groupby(update).mean().iterrows():
        cells[f"From {at}"] = f"{scores['before_update']:#.3g} to {scores['forecast']:#.3g}"
    cells["90% band holds"] = _span(held.groupby(update).mean())
    cells["In the first hour"] = _span(held[first_hour].groupby(update).mean())
    return cells


def cost(folder: Path) -> str:
    """The processor time of `best` on France 2019, in one process, without and with the updates."""
    frame, settings = read_grid(folder, "France")
    run_backtest(frame, "best", start="2018-06-01", end="2018-06-01", quantiles={"levels": []}, **settings)
    seconds = []
    for updates in ([], UPDATES):
        began = time.process_time()
        assert len(run_backtest(frame, "best", years=2019, updates=updates, **settings).metrics)
        seconds.append(time.process_time() - began)
    without, with_updates = seconds
    added = with_updates / without - 1
    return f"`best` takes {without:.0f} s, and {with_updates:.0f} s with them: {added:+.0%}."


def _span(percents: pd.Series) -> str:
    ends = dict.fromkeys(f"{end:.0f}%" for end in (percents.min(), percents.max()))
    return " to ".join(ends)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("cases", nargs="*", default=[*CASES, "cost"], help=f"of {', '.join(CASES)} and cost")
    args = parser.parse_args()
    logging.getLogger("hybridload").setLevel(logging.ERROR)
    if rows := [measure(name, args.folder) for name in args.cases if name != "cost"]:
        print(markdown_table(pd.DataFrame(rows)))
    if "cost" in args.cases:
        print(cost(args.folder))


if __name__ == "__main__":
    main()
