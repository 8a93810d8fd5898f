"""A run as a notebook shows it: its verdict, its leaderboard and its notes."""

from typing import TYPE_CHECKING

import pandas as pd
from markupsafe import Markup

from hybridload.scores.ranking import METRICS

if TYPE_CHECKING:
    from hybridload.runs.run import Run

# Models of different kinds know different things, so each kind is listed apart, in this order.
_KINDS = {
    "day-ahead": "a day ahead",
    "intraday": "half a day ahead",
    "oracle": "after seeing the answer",
}
_SCORES = ("mape", "mae", "peak_mape", "cost")  # shown beside the one that ranks, where they are defined


def run_as_html(run: "Run") -> str:
    """HTML with no script and no style, so that it suits any notebook's theme. Every name is escaped."""
    description = run.description
    test = description.test
    parts = [_tag("h3", f"{description.name} on {description.data.label}, {test.start} to {test.end}")]
    verdict = run.verdict
    if verdict:
        parts.append(_tag("h4", verdict.headline))
        parts += [_tag("p", f"Warning: {line}") for line in verdict.warnings]
        parts += [_tag("p", line) for line in verdict.details]
    parts += [_tag("p", f"Flagged: {flag.message}") for flag in description.flags]
    parts += [_tag("p", f"Failed: {line}") for line in description.failure_lines()]
    parts += [_tag("p", f"Warning: {line}") for line in description.warnings]
    parts.append(_leaderboard(run))
    notes = [_tag("li", note) for note in description.notes if note not in description.warnings]
    if notes:
        parts.append(Markup("<details><summary>Notes</summary><ul>{}</ul></details>").format(_joined(notes)))
    return str(_tag("div", _joined(parts)))


def _leaderboard(run: "Run") -> Markup:
    ranking = run.ranking
    if ranking.scores.empty:
        return _tag("p", "Nothing is scored: no interval has both a load and every model's forecast.")
    description = run.description
    metrics = run.metrics
    scores = metrics[(metrics["subset"] == ranking.subset) & (metrics["horizon"] == 1)]
    scores = scores.astype({"model": str}).set_index("model")
    models = [
        name for kind in _KINDS for name in ranking.scores.index if description.models[name].kind == kind
    ]
    table = pd.DataFrame(index=models)
    table["Model"] = [f"{name} (incumbent)" if name == description.incumbent else name for name in models]
    table["Forecast made"] = [_KINDS[description.models[name].kind] for name in models]
    for key in dict.fromkeys([ranking.metric, *_SCORES]):
        if key in scores and scores[key].notna().all():
            metric = METRICS[key]
            title = f"{metric.title} ({metric.unit})" if metric.unit else metric.title
            table[title] = scores[key].map(_number)
    caption = _tag("p", f"Ranked by {ranking.title}. Lower is better.")
    return caption + Markup(table.to_html(index=False, escape=True, border=0))


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:#.3g}"


def _tag(name: str, content: str) -> Markup:
    return Markup("<{0}>{1}</{0}>").format(name, content)


def _joined(parts: list[Markup]) -> Markup:
    return Markup("\n").join(parts)
