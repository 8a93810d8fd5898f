"""The report's first screen: the verdict, with its few figures large."""

import math
from dataclasses import dataclass

from markupsafe import Markup

from hybridload.report import page
from hybridload.scores import verdict_words as words
from hybridload.scores.ranking import METRICS
from hybridload.scores.verdict import Challenger, Estimate, Verdict


@dataclass(frozen=True)
class Figure:
    value: str
    meaning: str
    interval: str = ""


def verdict_card(verdict: Verdict, scope: str) -> Markup:
    """`scope` names the days that it rests on."""
    best = verdict.best
    figures = []
    if best:
        figures = [_error(verdict, best), _days_won(verdict, best)]
    if best and best.saving:
        figures.append(_saving(verdict, best, best.saving))
    html = page.TEMPLATES.get_template("verdict.html").render(
        verdict=verdict,
        tone=_tone(verdict),
        figures=figures,
        lines=[*words.assurance(verdict), *words.money_terms(verdict)],
        scope=scope,
    )
    return Markup(html)


def _error(verdict: Verdict, best: Challenger) -> Figure:
    change = best.improvement.value
    what = "cost" if verdict.metric == "cost" else "error"
    size = words.percent(abs(change)) if math.isfinite(change) else "Far"
    scores = (
        f"{METRICS[verdict.metric].title} {words.score_text(verdict, best.score)}, "
        f"against {words.score_text(verdict, verdict.incumbent_score)}"
    )
    value = f"{size} {'less' if change > 0 else 'more'} {what}"
    return Figure(value, scores, words.improvement_interval(best.improvement))


def _days_won(verdict: Verdict, best: Challenger) -> Figure:
    value = f"Better on {best.days_won:,} of {verdict.days:,} days"
    return Figure(value, f"{verdict.incumbent} was better on {best.days_lost:,}")


def _saving(verdict: Verdict, best: Challenger, saving: Estimate) -> Figure:
    size = words.amount(abs(saving.value), words.currency_of(verdict))
    value = f"{'Saves' if saving.value >= 0 else 'Loses'} {size}"
    return Figure(value, "a year, at the given prices", words.saving_interval(saving))


def _tone(verdict: Verdict) -> str:
    """The card's colour, as a class of page.css."""
    if verdict.outcome == "better" and verdict.best and not verdict.best.knew_more:
        return "switch"
    return "keep" if verdict.outcome == "none better" else "open"
