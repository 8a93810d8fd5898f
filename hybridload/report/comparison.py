"""Two runs side by side: in words and cells for the terminal, and as a page."""

import json
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from markupsafe import Markup

from hybridload.report import formats, page
from hybridload.report.leaderboard_text import UNITS
from hybridload.runs.description import RunDescription
from hybridload.runs.run import Run
from hybridload.scores.comparison import common_days, compare_days, differences
from hybridload.scores.significance import LEVEL, MIN_DAYS


@dataclass(frozen=True)
class RunComparison:
    runs: list[str]  # a line about each
    differences: pd.DataFrame  # cells
    scores: pd.DataFrame  # cells; empty where the runs share nothing
    notes: list[str]
    daily: pd.DataFrame  # `common_days`
    simulated: bool


def describe_comparison(a: Run, b: Run, subset: str = "all") -> RunComparison:
    daily = common_days(a, b, subset)
    table = compare_days(daily)
    runs = [f"A: {_about(a.description)}", f"B: {_about(b.description)}"]
    changed = differences(a, b).map(_setting).set_axis(["Setting", "A", "B"], axis=1)
    simulated = a.description.data.simulated or b.description.data.simulated
    cells = table if table.empty else _cells(table)
    return RunComparison(
        runs, changed, cells, _notes(a.description, b.description, table, subset), daily, simulated
    )


def write_comparison(comparison: RunComparison, path: Path) -> Path:
    scores = [] if comparison.scores.empty else [page.table(comparison.scores), _cumulative(comparison)]
    changed = comparison.differences
    parts = [
        page.section("Runs", *comparison.runs),
        page.section("Scores on common days", *comparison.notes, *scores),
        page.section("What differs", page.table(changed, 3) if len(changed) else "Nothing."),
    ]
    return page.write_page(path, "Two backtests compared", parts, simulated=comparison.simulated)


def _about(run: RunDescription) -> str:
    created = run.created[:16].replace("T", " ")
    return f"{run.name}, on {run.data.label}, {run.test.start} to {run.test.end}; run {created} UTC"


def _setting(value: object) -> str:
    if value is None:
        return formats.MISSING
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _cells(table: pd.DataFrame) -> pd.DataFrame:
    metric = table["metric"].iloc[0]
    digits = 3 if metric == "mape" else formats.digits_for(table["score_a"])
    name = f"{metric.upper()} {{}} ({UNITS[metric]})"
    cells = {
        "Model": table["model"],
        **({"Horizon": table["horizon"].astype(str)} if table["horizon"].max() > 1 else {}),
        "Days": formats.numbers(table["days"], 0),
        name.format("A"): formats.numbers(table["score_a"], digits),
        name.format("B"): formats.numbers(table["score_b"], digits),
        "Change (%)": [f"{value:+z.1f}" for value in table["change"]],
        "RMSE A (MW)": formats.numbers(table["rmse_a"]),
        "RMSE B (MW)": formats.numbers(table["rmse_b"]),
        "p": [formats.p_value(value) for value in table["p_value"]],
        "B is": list(map(_outcome, table["change"], table["p_value"])),
    }
    return pd.DataFrame(cells)


def _outcome(change: float, p_value: float) -> str:
    if abs(change) < 1e-9:
        return "the same"
    if p_value < LEVEL:
        return "worse" if change > 0 else "better"
    return "untested" if pd.isna(p_value) else "within chance"


def _notes(a: RunDescription, b: RunDescription, table: pd.DataFrame, subset: str) -> list[str]:
    days = "regular days" if subset == "regular" else "days"
    notes = [
        f"Each model on the {days} that both runs scored. A p below 0.05 means that the difference is more "
        "than chance. It is from a Diebold-Mariano test on daily errors, with Holm's correction, and needs "
        f"{MIN_DAYS} days."
    ]
    if table.empty:
        shared = a.models.keys() & b.models.keys()
        notes = [f"The runs have no {f'scored {days} of one series' if shared else 'model'} in common."]
    for side, run, other in (("A", a, b), ("B", b, a)):
        if alone := [name for name in run.models if name not in other.models]:
            notes.append(f"Only in {side}: {', '.join(alone)}.")
        notes += [f"Failed in {side}: {message}" for message in run.failures.values()]
    if len(table) and a.data.fingerprint != b.data.fingerprint:
        notes.append("The data differ. Each run is scored against its own load.")
    return notes


def _cumulative(comparison: RunComparison) -> Markup:
    daily = comparison.daily[comparison.daily["horizon"] == comparison.daily["horizon"].min()]
    traces = []
    for model, style in page.styles(daily["model"].unique()).items():
        sums = daily[daily["model"] == model].groupby(["run", "day"])[["loss", "count"]].sum()
        loss = sums["loss"] / sums["count"]
        total = (loss["b"] - loss["a"]).cumsum()
        traces.append(page.line(total.index, total, model, style.colour, style.dash))
    unit = "MAE differences (MW)" if comparison.daily["undefined"].any() else "MAPE differences (points)"
    title = "Running sum of B's daily error minus A's, at the first horizon. Where a line rises, B is worse."
    return page.figure(traces, "Day", f"Sum of daily {unit}", title, hovermode="x unified", showlegend=True)
