"""A leaderboard in words and cells, the same for HTML, Markdown and LaTeX."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from hybridload.fleets.description import named
from hybridload.report import formats
from hybridload.report.fallbacks import fallback_notes, fallback_sentences
from hybridload.report.formats import MISSING, counted, numbers
from hybridload.runs.run import Run
from hybridload.scores.leaderboard import Leaderboard
from hybridload.scores.metrics import ranking_loss
from hybridload.scores.published import EDF, PAPER, paper_applies
from hybridload.scores.ranking import METRICS
from hybridload.scores.series import mean_skill
from hybridload.scores.significance import LEVEL, MIN_DAYS
from hybridload.scores.verdict import Verdict

KIND_TITLES = {
    "day-ahead": "Day-ahead models",
    "intraday": "Intraday models, which see the morning before forecasting the afternoon",
    "oracle": "Oracle, which sees the answer: a bound, not a forecast",
}
DOMINANT_SHARE = 0.1  # of the pooled error, and well above an equal share: one series is then named
UNITS = {name: metric.unit for name, metric in METRICS.items()}


@dataclass(frozen=True)
class LeaderboardText:
    board: Leaderboard
    scope: str  # such as "343 regular days, 2009-01-03 to 2009-12-31"
    verdict: Verdict | None  # against the incumbent, if the run has one
    headline: str
    evidence: str
    groups: dict[str, pd.DataFrame]  # by kind, the cells; they keep the index of `board.table`
    notes: list[str]


def describe_leaderboard(board: Leaderboard, run: Run, coverage: float | None) -> LeaderboardText:
    """`coverage` is the nominal coverage, in percent, of the interval that was scored."""
    description = run.description
    settings = description.settings
    series = board.daily["series"].nunique()
    days = board.by_day.index
    scope = counted(len(days), "regular day" if board.subset == "regular" else "day")
    scope += f" of {series:,} series" if series > 1 else ""
    scope += f", {days[0]:%Y-%m-%d}" + (f" to {days[-1]:%Y-%m-%d}" if len(days) > 1 else "")
    scope += f", {counted(board.horizon, 'day')} ahead" if settings.horizon > 1 else ""
    paper = paper_applies(description) and (board.subset, board.horizon) == ("regular", 1)
    currency = settings.prices.currency if settings.prices else ""
    cells = _cells(board, series, paper, coverage, currency)
    notes = fallback_sentences(board.daily) + pooling_notes(run)
    if board.metric != "mape":
        ranked = f"Models are ranked by {METRICS[board.ranked_by].title}."
        notes.append(f"MAPE is undefined, as the load reaches zero or below. {ranked}")
    if paper:
        notes.append(
            "The paper's figures (read its RMSE beside our daily RMSE) are for EDF's own series on "
            f"315 days of 2009, so they are a yardstick, not like for like. It gives {PAPER[EDF][0]}% and "
            f"{PAPER[EDF][1]} MW for EDF's operational model, which is published only and was not run here."
        )
    groups = {kind: cells[board.table["kind"] == kind] for kind in board.tests}
    headline, evidence = _leader(board, currency)
    leaders = board.tests[next(iter(board.tests))].index.tolist()
    evidence = " ".join([evidence, *fleet_verdict(board.daily, board.metric, leaders)]).strip()
    verdict = run.verdict_at(board.horizon, board.subset)
    return LeaderboardText(board, scope, verdict, headline, evidence, groups, notes)


def pooling_notes(run: Run) -> list[str]:
    """Where series ran different models, what the pooled scores leave out."""
    notes = []
    for key, words in [("model", "they ran on too few series"), ("series", "they lack some of the models")]:
        if apart := sorted(set(run.daily[key].unique()) - set(run.pooled.daily[key].unique())):
            notes.append(
                f"Left out of these scores and shown only in series.csv, as {words}: {named(apart)}."
            )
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


def _mw_digits(board: Leaderboard) -> int:
    return formats.digits_for(board.table["mae"].iloc[0])


def score_cells(metric: str, values: pd.Series, mw_digits: int) -> list[str]:
    """A column of one metric's scores."""
    digits = {"%": 2, "MW": mw_digits, "min": 0}.get(METRICS[metric].unit, 3)
    return numbers(values, None if metric == "cost" else digits)


def _title(metric: str, currency: str) -> str:
    """A metric's column heading, such as `Peak MAPE (%)`."""
    title = METRICS[metric].title
    unit = currency if metric == "cost" else METRICS[metric].unit
    return title[0].upper() + title[1:] + (f" ({unit})" if unit else "")


def _leader(board: Leaderboard, currency: str) -> tuple[str, str]:
    """Which model is best, by how much, and whether that is more than chance."""
    kind = next(iter(board.tests))
    ranked = board.table[board.table["kind"] == kind]
    best = ranked.iloc[0]
    metric = board.ranked_by
    unit = currency if metric == "cost" else METRICS[metric].unit
    cells = score_cells(metric, ranked[metric], _mw_digits(board))
    score = [f"{text}%" if unit == "%" else f"{text} {unit}".strip() for text in cells]
    result = f"{METRICS[metric].title} {score[0]}"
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
    lead = 100 * (second[metric] - best[metric]) / (abs(second[metric]) or abs(best[metric]))
    what = "cost" if metric == "cost" else "error"
    margin = f"That is {lead:.1f}% less {what} than the runner-up, {second['model']} ({score[1]})."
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


def _cells(
    board: Leaderboard, series: int, paper: bool, coverage: float | None, currency: str
) -> pd.DataFrame:
    table = board.table
    ranked_by = board.ranked_by
    mw = _mw_digits(board)
    ends = zip(*(score_cells(ranked_by, table[end], mw) for end in ("low", "high")), strict=True)
    notes = fallback_notes(board.daily)

    def columns(*metrics: str) -> dict[str, list[str]]:
        shown = [metric for metric in metrics if metric in table and metric != ranked_by]
        return {_title(metric, currency): score_cells(metric, table[metric], mw) for metric in shown}

    cells = {
        "Model": table["model"].tolist(),
        _title(ranked_by, currency): [
            f"{score} ({notes[model]})" if model in notes else score
            for model, score in zip(table["model"], score_cells(ranked_by, table[ranked_by], mw), strict=True)
        ],
        "95% interval": [low if low == MISSING else f"{low}{MISSING}{high}" for low, high in ends],
        **columns(board.metric, "cost"),
        "RMSE (MW)": numbers(table["rmse"], mw),
        **columns("daily_rmse", "mae" if board.metric == "mape" else "wape"),
        "Skill vs naive (%)": numbers(table["skill"], 1),
        "p vs best": [formats.p_value(value) for value in table["p_best"]],
        "In best set": [_in_best_set(p) for p in table["p_set"]],
        **columns("peak_mape", "peak_minutes", "mase"),
    }
    if "bid_cost" in table:
        cells["Cost of best bid"] = numbers(table["bid_cost"])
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
