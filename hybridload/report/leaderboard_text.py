"""A leaderboard in words and cells, the same for HTML, Markdown and LaTeX."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from hybridload.fleets.description import named
from hybridload.postprocess.guard import NOT_NEGATIVE
from hybridload.report import formats
from hybridload.report.formats import MISSING, counted, numbers
from hybridload.runs.description import RunDescription
from hybridload.runs.run import Run
from hybridload.scores.leaderboard import Leaderboard
from hybridload.scores.metrics import ranking_loss
from hybridload.scores.published import EDF, PAPER, paper_applies
from hybridload.scores.series import mean_skill
from hybridload.scores.significance import LEVEL, MIN_DAYS

KIND_TITLES = {
    "day-ahead": "Day-ahead models",
    "intraday": "Intraday models, which see the morning before forecasting the afternoon",
    "oracle": "Oracle, which sees the answer: a bound, not a forecast",
}
DOMINANT_SHARE = 0.1  # of the pooled error, and well above an equal share: one series is then named
UNITS = {"mape": "%", "mae": "MW"}


@dataclass(frozen=True)
class LeaderboardText:
    board: Leaderboard
    scope: str  # such as "343 regular days, 2009-01-03 to 2009-12-31"
    headline: str
    evidence: str
    groups: dict[str, pd.DataFrame]  # by kind, the cells; they keep the index of `board.table`
    notes: list[str]


def describe_leaderboard(
    board: Leaderboard, description: RunDescription, coverage: float | None, pooling: list[str]
) -> LeaderboardText:
    """`coverage` is the nominal coverage, in percent, of the interval that was scored."""
    series = board.daily["series"].nunique()
    days = board.by_day.index
    scope = counted(len(days), "regular day" if board.subset == "regular" else "day")
    scope += f" of {series:,} series" if series > 1 else ""
    scope += f", {days[0]:%Y-%m-%d}" + (f" to {days[-1]:%Y-%m-%d}" if len(days) > 1 else "")
    scope += f", {counted(board.horizon, 'day')} ahead" if description.settings.horizon > 1 else ""
    paper = paper_applies(description) and (board.subset, board.horizon) == ("regular", 1)
    cells = _cells(board, series, paper, coverage)
    notes = list(pooling)
    if board.metric != "mape":
        notes.append("MAPE is undefined, as the load reaches zero or below. Models are ranked by MAE.")
    if paper:
        notes.append(
            "The paper's figures (read its RMSE beside our daily RMSE) are for EDF's own series on "
            f"315 days of 2009, so they are a yardstick, not like for like. It gives {PAPER[EDF][0]}% and "
            f"{PAPER[EDF][1]} MW for EDF's operational model, which is published only and was not run here."
        )
    groups = {kind: cells[board.table["kind"] == kind] for kind in board.tests}
    headline, evidence = _verdict(board)
    leaders = board.tests[next(iter(board.tests))].index.tolist()
    evidence = " ".join([evidence, *fleet_verdict(board.daily, board.metric, leaders)]).strip()
    return LeaderboardText(board, scope, headline, evidence, groups, notes)


def pooling_notes(run: Run) -> list[str]:
    """Where series ran different models, what the pooled scores leave out."""
    notes = []
    for key, words in [("model", "they ran on too few series"), ("series", "they lack some of the models")]:
        if apart := sorted(set(run.daily[key].unique()) - set(run.pooled.daily[key].unique())):
            notes.append(f"Only in series.csv, as {words}: {named(apart)}.")
    return notes


def fleet_verdict(daily: pd.DataFrame, metric: str, models: Sequence[str]) -> list[str]:
    """Which of the `models`, best first, leads by mean skill; and any series that dominates the score."""
    count = daily["series"].nunique()
    if count < 2:
        return []
    skills = mean_skill(daily).reindex(models).dropna()
    lines = []
    if len(skills) > 1:
        also = " also" if skills.idxmax() == models[0] else ""
        lines.append(
            f"With each series counting alike, {skills.idxmax()}{also} leads: its mean skill against "
            f"naive is {skills.max():z.1f}%."
        )
    own = daily[daily["model"] == models[0]]
    losses = ranking_loss(own, metric).groupby(own["series"], observed=True).sum()
    if losses.max() > max(DOMINANT_SHARE, min(2.5 / count, 0.75)) * losses.sum():
        share = losses.max() / losses.sum()
        lines.append(f"Series {losses.idxmax()} alone makes {share:.0%} of the pooled {metric.upper()}.")
    return lines


def fallback_notes(daily: pd.DataFrame) -> dict[str, str]:
    """Words for each model that fell back on most of these days."""
    fell_back = ~daily["fallback"].isin(["", NOT_NEGATIVE])
    shares = fell_back.groupby(daily["model"], observed=True).mean()
    return {str(model): f"fell back on {share:.0%} of days" for model, share in shares.items() if share > 0.5}


def _mw_digits(board: Leaderboard) -> int:
    return formats.digits_for(board.table["mae"].iloc[0])


def _scores(board: Leaderboard, values: pd.Series) -> list[str]:
    return numbers(values, 2 if board.metric == "mape" else _mw_digits(board))


def _verdict(board: Leaderboard) -> tuple[str, str]:
    """Which model is best, by how much, and whether that is more than chance."""
    kind = next(iter(board.tests))
    ranked = board.table[board.table["kind"] == kind]
    best = ranked.iloc[0]
    metric = board.metric
    score = [text + ("%" if metric == "mape" else " MW") for text in _scores(board, ranked[metric])]
    result = f"{metric.upper()} {score[0]}"
    if note := fallback_notes(board.daily).get(best["model"]):
        result += f" (it {note})"
    skill = ""
    if best["model"] != "naive" and pd.notna(best["skill"]):
        side = "below" if best["skill"] >= 0 else "above"
        skill = f" Its error is {abs(best['skill']):.0f}% {side} that of repeating last week."
    if len(ranked) == 1:
        return f"{best['model']} is the only {kind} model: {result}", skill.strip()

    second = ranked.iloc[1]
    if second["rank"] == 1:
        return f"{best['model']} and {second['model']} tie as the best {kind} models: {result}", skill.strip()
    lead = 100 * (1 - best[metric] / second[metric])
    margin = f"That is {lead:.1f}% less error than the runner-up, {second['model']} ({score[1]})."
    if pd.isna(second["p_best"]):
        test = f"Fewer than {MIN_DAYS} days are too few to tell whether this is more than chance."
        return f"{best['model']} leads the {kind} models: {result}", f"{margin} {test}{skill}"
    close = ranked[ranked["p_best"] >= LEVEL]
    # Where the two tests disagree, prefer to name the models that neither rules out.
    rivals = close.loc[close["p_set"] >= LEVEL, "model"].tolist() or close["model"].tolist()
    p_text = "p < 0.001" if second["p_best"] < 0.001 else f"p = {second['p_best']:.3f}"
    if not rivals:
        others = ", and so is its lead over every other" if len(ranked) > 2 else ""
        test = f"The lead is significant ({p_text}){others}."
        return f"{best['model']} is the best {kind} model: {result}", f"{margin} {test}{skill}"
    shown = ", ".join(rivals[:4]) + (f" or {len(rivals) - 4} more" if len(rivals) > 4 else "")
    test = f"The lead is {'not ' if second['p_best'] >= LEVEL else ''}significant ({p_text})"
    test += "." if rivals == [second["model"]] else f"; these days cannot tell {best['model']} from {shown}."
    return f"{best['model']} leads the {kind} models, but not clearly: {result}", f"{margin} {test}{skill}"


def _in_best_set(p_value: float) -> str:
    if pd.isna(p_value):
        return MISSING
    return "yes" if p_value >= LEVEL else "no"


def _cells(board: Leaderboard, series: int, paper: bool, coverage: float | None) -> pd.DataFrame:
    table = board.table
    metric = board.metric
    ends = zip(_scores(board, table["low"]), _scores(board, table["high"]), strict=True)
    mw = _mw_digits(board)
    notes = fallback_notes(board.daily)
    cells = {
        "Model": table["model"].tolist(),
        f"{metric.upper()} ({UNITS[metric]})": [
            f"{score} ({notes[model]})" if model in notes else score
            for model, score in zip(table["model"], _scores(board, table[metric]), strict=True)
        ],
        "95% interval": [low if low == MISSING else f"{low}{MISSING}{high}" for low, high in ends],
        "RMSE (MW)": numbers(table["rmse"], mw),
        "Daily RMSE (MW)": numbers(table["daily_rmse"], mw),
        **({"MAE (MW)": numbers(table["mae"], mw)} if metric == "mape" else {}),
        **({"WAPE (%)": numbers(table["wape"], 2)} if metric == "mae" else {}),
        "Skill vs naive (%)": numbers(table["skill"], 1),
        "p vs best": [formats.p_value(value) for value in table["p_best"]],
        "In best set": [_in_best_set(p) for p in table["p_set"]],
    }
    if series > 1:
        cells["Mean skill of series (%)"] = numbers(table["mean_skill"], 1)
        cells["Series won"] = numbers(table["wins"], 0)
    if "pinball" in table:
        cells["Pinball (MW)"] = numbers(table["pinball"], mw)
    if coverage is not None:
        cells[f"{coverage:g}% band covers (%)"] = numbers(table["coverage"], 1)
        cells["Band width (MW)"] = numbers(table["width"], mw)
    cells["Time (s)"] = numbers(table["seconds"], 1)
    if paper:
        figures = [PAPER.get(name) for name in table["model"]]
        cells["The paper's MAPE / RMSE"] = [
            f"{pair[0]:.2f} / {pair[1]:,}" if pair else MISSING for pair in figures
        ]
    # With one model or few days there is nothing to test, and a column of dashes says nothing.
    return pd.DataFrame({name: column for name, column in cells.items() if set(column) != {MISSING}})
