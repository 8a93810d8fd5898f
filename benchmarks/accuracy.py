"""Print every table of accuracy in the docs, from the folder of public data."""

import argparse
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.accuracy_cases import CASES, Case, openstef, ours
from benchmarks.bench import hardware, markdown
from hybridload.runtime.workers import worker_count
from hybridload.scores import metrics
from hybridload.scores.published import EDF, PAPER

BASELINES = ("naive", "SARIMA", "GSARIMA", "EST")
NAMES = {"operator": "RTE", "operator_corrected": "RTE, corrected"}
SHOWN = ("ensemble", "GP", "adaptive", "GBM", "pooled", "H5", "H2", *BASELINES[1:], "naive")
LEAST_DAYS = 28  # of a season, for its coverage to be given

Row = dict[str, object]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.accuracy", description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds france/, tidy/ and field/")
    parser.add_argument("--openstef-python", type=Path, help="a Python with requirements-openstef.txt")
    parser.add_argument("--cases", nargs="+", choices=[case.name for case in CASES], metavar="NAME")
    parser.add_argument(
        "--keep", type=Path, metavar="DIR", help="keep forecasts here, and reuse those that are"
    )
    parser.add_argument("--workers", type=int, default=worker_count())
    options = parser.parse_args()
    cases = [case for case in CASES if case.name in (options.cases or [case.name])]
    with ProcessPoolExecutor(options.workers) as pool:
        tables = dict(
            zip(
                (case.name for case in cases),
                pool.map(_forecasts, cases, [options] * len(cases)),
                strict=True,
            )
        )
    if "paper" in tables:
        print("## The paper's models\n", markdown(_paper(tables["paper"][0])), sep="\n", end="\n\n")
    cases = [case for case in cases if case.preset == "best"]
    for title, describe in [("Every model", _models), ("Against others", _others), ("Intervals", _intervals)]:
        rows = [{"Case": case.name} | row for case in cases if (row := describe(case, *tables[case.name]))]
        print(f"## {title}\n", markdown(rows), sep="\n", end="\n\n")
    print(f"Hardware: {hardware()}.")


def _forecasts(case: Case, options: argparse.Namespace) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    def kept(who: str, make: Callable[[], pd.DataFrame]) -> pd.DataFrame:
        if not options.keep:
            return make()
        path = options.keep / f"{who} {case.name.replace(':', '')}.parquet"
        if not path.exists():
            options.keep.mkdir(parents=True, exist_ok=True)
            make().to_parquet(path)
        return pd.read_parquet(path)

    table = kept("hybridload", lambda: ours(case, options.data))
    if not (options.openstef_python and case.openstef_refit_days):
        return table, None
    return table, kept("OpenSTEF", lambda: openstef(case, options.data, options.openstef_python, table))


def _scores(case: Case, table: pd.DataFrame) -> pd.DataFrame:
    """By model, against the raw load. A load of zero has no percentage error."""
    rows = table.assign(actual=table["load"]).dropna(subset=["actual", "forecast"])
    rows = rows[rows["actual"] > 0] if case.metric == "MAPE" else rows
    scores = metrics.score_by(rows, ["model"]).set_index("model")
    return scores.assign(score=scores[case.metric.lower()])


def _figure(value: float) -> str:
    return f"{value:#.3g}".rstrip(".")


def _paper(table: pd.DataFrame) -> list[Row]:
    # Scored apart, so that the few intervals which RTE's forecast lacks still count for our models.
    parts = [metrics.score(part) for _, part in table.groupby(table["model"].isin(NAMES))]
    scores = pd.concat(parts).set_index(["subset", "model"])
    rows: list[Row] = []
    for model in [*scores.loc["all"].index, EDF]:
        row: Row = {"Model": NAMES.get(model, model)}
        if model != EDF:
            regular, everyday = scores.loc["regular", model], scores.loc["all", model]
            row |= {
                "MAPE %, regular days": f"{regular['mape']:.2f}",
                "Daily RMSE, MW": round(regular["daily_rmse"]),
            }
            row["MAPE %, all days"] = f"{everyday['mape']:.2f}"
        if model in PAPER:
            row |= {"The paper's MAPE %": f"{PAPER[model][0]:.2f}", "The paper's RMSE, MW": PAPER[model][1]}
        rows.append(row)
    return rows


def _models(case: Case, table: pd.DataFrame, theirs: pd.DataFrame | None) -> Row:
    scores = _scores(case, table)["score"]
    behind = scores["ensemble"] / scores[list(table.attrs["members"])].min() - 1
    row: Row = {"Score": case.metric} | {
        name: _figure(scores[name]) if name in scores else "" for name in SHOWN
    }
    return row | {"Against the best member": f"{behind:+.1%}"}


def _others(case: Case, table: pd.DataFrame, theirs: pd.DataFrame | None) -> Row:
    scores = _scores(case, table)
    row: Row = {
        name: _figure(scores.loc[model, "score"]) for model, name in NAMES.items() if model in scores.index
    }
    if theirs is not None:
        peer = _scores(case, theirs).iloc[0]
        row["OpenSTEF"] = _figure(peer["score"])
        row["Pinball: ours, OpenSTEF's"] = (
            f"{_figure(scores.loc['ensemble', 'pinball'])}, {_figure(peer['pinball'])}"
        )
        row["Processor seconds: ours, OpenSTEF's"] = (
            f"{table.attrs['seconds']:.0f}, {theirs.attrs['seconds']:.0f}"
        )
    return row and {"Score": case.metric, "ensemble": _figure(scores.loc["ensemble", "score"])} | row


def _intervals(case: Case, table: pd.DataFrame, theirs: pd.DataFrame | None) -> Row:
    """The share of the load inside the ensemble's 90% interval, in percent."""
    rows = table[table["model"] == "ensemble"].dropna(subset="load")
    inside = 100 * rows["load"].between(rows["q05"], rows["q95"])
    season, quarter = rows["day"].dt.month % 12 // 3, 4 * rows["slot"] // (rows["slot"].max() + 1)
    long = rows["day"].groupby(season).transform("nunique") >= LEAST_DAYS

    def spread(*keys: pd.Series) -> str:
        shares = inside[long].groupby([key[long] for key in keys]).mean()
        return " to ".join(dict.fromkeys(f"{share:.0f}" for share in np.quantile(shares, [0, 1])))

    parts = {
        "By season": spread(season),
        "By quarter of the day": spread(quarter),
        "By both": spread(season, quarter),
    }
    return {"All": f"{inside.mean():.1f}", **parts}


if __name__ == "__main__":
    main()
