"""The rows that each case gives to the tables of docs/accuracy.md. Every score is against the raw load."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from benchmarks import accuracy_cases as cases
from benchmarks.accuracy_cases import Case
from benchmarks.accuracy_windows import mase, scaled_quantile_loss
from benchmarks.grids import GRIDS
from hybridload.data.regions import days_off
from hybridload.scores import metrics
from hybridload.scores.published import EDF, PAPER

SHOWN = ("ensemble", "GP", "adaptive", "GBM", "pooled", "H5", "H2", "SARIMA", "GSARIMA", "EST", "naive")
LEAST_DAYS = 28  # of a season, for its coverage to be given
NOT_RUN = "not run"

Row = dict[str, object]


@dataclass(frozen=True)
class Result:
    case: Case
    ours: pd.DataFrame
    openstef: pd.DataFrame | None = None


def paper(result: Result) -> list[Row]:
    table = result.ours
    names = _operator_names(result.case)
    # Scored apart, so that the few intervals which RTE's forecast lacks still count for our models.
    parts = [metrics.score(part) for _, part in table.groupby(table["model"].isin(names))]
    scores = pd.concat(parts).set_index(["subset", "model"])
    rows: list[Row] = []
    for model in [*scores.loc["all"].index, EDF]:
        row: Row = {"Model": names.get(model, model)}
        if model != EDF:
            regular = scores.loc["regular", model]
            row |= {
                "MAPE %, regular days": f"{regular['mape']:.2f}",
                "Daily RMSE, MW": round(regular["daily_rmse"]),
            }
            row["MAPE %, all days"] = f"{scores.loc[('all', model), 'mape']:.2f}"
        if model in PAPER:
            row |= {"The paper's MAPE %": f"{PAPER[model][0]:.2f}", "The paper's RMSE, MW": PAPER[model][1]}
        rows.append(row)
    return rows


def untuned(result: Result) -> list[Row]:
    """A row for each score, with the others' beside the ensemble's."""
    case = result.case
    table = result.ours
    if case in cases.FEV_BENCH:
        last_day = {"the last day repeated": mase(table, "last_day")}
        return [
            _beside_others(case, "MASE", mase(table), last_day),
            _beside_others(case, "SQL", scaled_quantile_loss(table), {}),
        ]
    scores = _scores(case, table)["score"]
    return [_beside_others(case, case.metric, scores["ensemble"], _operators(case, scores))]


def openstef(result: Result) -> list[Row]:
    case = result.case
    ours = _scores(case, result.ours).loc["ensemble"]
    theirs = None if result.openstef is None else _scores(case, result.openstef).iloc[0]
    row: Row = {"Case": case.name}
    for title, score in [(case.metric, "score"), ("Pinball", "pinball")]:
        row[f"{title}: ensemble"] = _figure(ours[score])
        row[f"{title}: OpenSTEF"] = NOT_RUN if theirs is None else _figure(theirs[score])
    return [row]


def rte(result: Result) -> list[Row]:
    scores = _scores(result.case, result.ours)["score"]
    shown = {"ensemble": scores["ensemble"], **_operators(result.case, scores)}
    return [{"Case": result.case.name} | {name: _figure(score) for name, score in shown.items()}]


def fleets(result: Result) -> list[Row]:
    """Each series' MAE over that of its load a week before, on the hours that have both."""
    rows = result.ours.dropna(subset=["load", "week_before", "forecast"])
    errors = rows[["forecast", "week_before"]].sub(rows["load"], axis=0).abs()
    mae = errors.groupby([rows["series"], rows["model"]], observed=True).mean()
    ratios = (mae["forecast"] / mae["week_before"]).unstack()
    ensemble = ratios["ensemble"]
    behind = ensemble / ratios[list(result.ours.attrs["members"])].min(axis=1) - 1
    row = {
        "Case": result.case.name,
        "Series": len(ensemble),
        "Mean": f"{ensemble.mean():.3f}",
        "Worst series": f"{ensemble.max():.2f} ({ensemble.idxmax()})",
        "Furthest behind its best member": f"{behind.max():+.1%} ({behind.idxmax()})",
    }
    return [row]


def holidays(result: Result) -> list[Row]:
    case = result.case
    table = result.ours
    days = np.arange(np.datetime64(case.start) - 1, np.datetime64(case.end) + 2)
    holiday = days[days_off(GRIDS[case.grid][1]["country"], days).holiday]
    near = table["day"].isin(pd.to_datetime(np.r_[holiday - 1, holiday, holiday + 1]))
    subsets = {"All days": table, "Holidays and the day either side": table[near], "Other days": table[~near]}
    scores = {title: _figure(_scores(case, rows).loc["ensemble", "score"]) for title, rows in subsets.items()}
    return [{"Case": case.name, **scores}]


def every_model(result: Result) -> list[Row]:
    scores = _scores(result.case, result.ours)["score"]
    behind = scores["ensemble"] / scores[list(result.ours.attrs["members"])].min() - 1
    row: Row = {"Case": result.case.name, "Score": result.case.metric}
    row |= {name: _figure(scores[name]) if name in scores else "" for name in SHOWN}
    return [row | {"Against the best member": f"{behind:+.1%}"}]


def intervals(result: Result) -> list[Row]:
    """The share of the load inside the ensemble's 90% interval, in percent."""
    rows = result.ours[result.ours["model"] == "ensemble"].dropna(subset="load")
    inside = 100 * rows["load"].between(rows["q05"], rows["q95"])
    season = rows["day"].dt.month % 12 // 3
    quarter = 4 * rows["slot"] // (rows["slot"].max() + 1)
    long = rows["day"].groupby(season).transform("nunique") >= LEAST_DAYS

    def spread(*keys: pd.Series) -> str:
        shares = inside[long].groupby([key[long] for key in keys]).mean()
        return " to ".join(dict.fromkeys(f"{share:.0f}" for share in np.quantile(shares, [0, 1])))

    parts = {
        "By season": spread(season),
        "By quarter of the day": spread(quarter),
        "By both": spread(season, quarter),
    }
    return [{"Case": result.case.name, "All": f"{inside.mean():.1f}", **parts}]


WITH_INTERVALS = (cases.CONTEST, *cases.NEW_YORK, cases.SPAIN, *cases.HOLIDAYS, *cases.EVERY_MODEL)
# By the heading under which the docs hold a table: its cases, and what gives a case's rows.
TABLES: dict[str, tuple[tuple[Case, ...], Callable[[Result], list[Row]]]] = {
    "The paper's models": ((cases.PAPER,), paper),
    "Untuned, against others": (cases.UNTUNED, untuned),
    "Against OpenSTEF": (cases.BESIDE_OPENSTEF, openstef),
    "Against RTE": (cases.FRANCE, rte),
    "Real fleets": (cases.FLEETS, fleets),
    "Holidays": (cases.HOLIDAYS, holidays),
    "Every model": (cases.EVERY_MODEL, every_model),
    "Intervals": (WITH_INTERVALS, intervals),
}


def _scores(case: Case, table: pd.DataFrame) -> pd.DataFrame:
    """By model. A load of zero has no percentage error."""
    rows = table.assign(actual=table["load"]).dropna(subset=["actual", "forecast"])
    rows = rows[rows["actual"] > 0] if case.metric == "MAPE" else rows
    scores = metrics.score_by(rows, ["model"]).set_index("model")
    return scores.assign(score=scores[case.metric.lower()])


def _operator_names(case: Case) -> dict[str, str]:
    if not case.operator:
        return {}
    return {"operator": case.operator, "operator_corrected": f"{case.operator}, corrected"}


def _operators(case: Case, scores: pd.Series) -> dict[str, float]:
    return {name: scores[model] for model, name in _operator_names(case).items()}


def _beside_others(case: Case, metric: str, ours: float, scored_here: dict[str, float]) -> Row:
    published = {f"{name} (published)": score for name, score in case.published.get(metric, {}).items()}
    others = published | scored_here
    figure = "{:.3f}".format if case in cases.FEV_BENCH else _figure  # as fev gives its own
    return {
        "Case": case.name,
        "Score": metric,
        "ensemble": figure(ours),
        "Others": "; ".join(f"{name} {figure(score)}" for name, score in others.items()),
        "Against the best of them": f"{ours / min(others.values()) - 1:+.1%}",
    }


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:#.3g}"
