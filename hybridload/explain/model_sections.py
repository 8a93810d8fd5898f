"""The sections that explain any model: its members, its groups of inputs, and the most similar days."""

import numpy as np
import pandas as pd
from markupsafe import Markup

from hybridload.explain.any_model import Explanation
from hybridload.explain.drawing import TIME, mw, nth_line, time_axis
from hybridload.explain.effects import RECENT_LOAD, USUAL_WEEKS
from hybridload.models.registry import knowledge
from hybridload.report import page


def summary(day: Explanation) -> list[str]:
    """In words: what the model knew, its members, what moved it most, and the days most like it."""
    spec = day.plan.variants[day.model].spec
    dataset = day.dataset
    lines = [f"{day.model} knew: {knowledge(spec, day.experiment, bool(dataset.inputs))}."]
    if len(day.members):
        lines.append(f"Its weights: {', '.join(f'{m} {w:.0%}' for m, w in _weights(day).items())}.")
    if moved := [f"{name.lower()} {mw(y.mean(), day.level, '+')} MW" for name, y in _moved(day)]:
        lines.append(f"Against usual values, over the day: {', '.join(moved)}.")
    lines.append(f"The most similar past days: {', '.join(map(str, dataset.curves.days[day.similar]))}.")
    return lines


def sections(day: Explanation) -> list[Markup]:
    return [*([_members(day)] if len(day.members) else []), _inputs(day), _similar(day)]


def _weights(day: Explanation) -> pd.Series:
    return day.members.groupby("model")["weight"].mean().sort_values(ascending=False)


def _moved(day: Explanation) -> list[tuple[str, np.ndarray]]:
    moved = [(name, y) for name, y in day.added.items() if np.abs(y).max() > 1e-9 * day.level]
    return sorted(moved, key=lambda pair: -np.abs(pair[1]).mean())


def _hours(day: Explanation) -> np.ndarray:
    return np.arange(day.dataset.curves.slots) * day.dataset.curves.step / 60


def _members(day: Explanation) -> Markup:
    hours = _hours(day)
    weights = _weights(day)
    rows = day.members
    traces = []
    cells = []
    for name, style in page.styles(weights.index).items():
        own = rows[rows["model"] == name]
        traces.append(
            page.line(hours[own["slot"]], 100 * own["weight"], name, style.colour, stackgroup="all")
        )
        means = own["forecast"].mean(), (own["weight"] * own["forecast"]).mean()
        cells.append((name, f"{100 * weights[name]:.1f}", *(mw(each, day.level) for each in means)))
    names = ["Member", "Mean weight (%)", "Its mean forecast (MW)", "Its part (MW)"]
    return page.section(
        "The members and their weights",
        "The weights were learnt from the members' errors on earlier days.",
        page.columns(
            page.figure(traces, TIME, "Weight (%)", "Weights through the day", xaxis=time_axis(hours)),
            page.table(pd.DataFrame(cells, columns=names)),
        ),
    )


def _inputs(day: Explanation) -> Markup:
    title = "What each group of inputs added"
    hours = _hours(day)
    if not (moved := _moved(day)):
        return page.section(title, "No group of inputs that can be varied here moves this forecast.")
    own = day.own
    peak = own.iloc[int(np.argmax(own["forecast"].fillna(-np.inf)))]
    cells = [(n, *(mw(v, day.level, "+") for v in (y.mean(), y[peak["slot"]]))) for n, y in moved]
    names = ["Group", "Day's mean (MW)", f"At the peak, {peak['time']:%H:%M} (MW)"]
    traces = [nth_line(index, hours, y, name) for index, (name, y) in enumerate(moved)]
    unused = [name.lower() for name in day.added if name not in dict(moved)]
    return page.section(
        title,
        "Each curve shows how far the forecast is from what it would be with that group at its usual "
        "values. Usual means an input's mean at this time of year, an ordinary day, or for "
        f"{RECENT_LOAD.lower()} the median of the {USUAL_WEEKS} weeks before. Groups interact, so the "
        "curves need not add up. They are not causes.",
        page.columns(
            page.figure(
                traces, TIME, "Change in load (MW)", "By group", xaxis=time_axis(hours), showlegend=True
            ),
            page.table(pd.DataFrame(cells, columns=names)),
        ),
        *([f"It made no use of: {', '.join(unused)}."] if unused else []),
    )


def _similar(day: Explanation) -> Markup:
    dataset = day.dataset
    hours = _hours(day)
    load = day.dataset.actual()
    own = day.own
    days = dataset.curves.days
    rows = [day.row, *day.similar]
    traces = [nth_line(i, hours, load[row], str(days[row]), width=1.3) for i, row in enumerate(day.similar)]
    traces.append(page.line(hours[own["slot"]], own["forecast"], "Forecast", page.colour(day.model), width=3))
    traces.append(page.line(hours, load[day.row], "actual", page.ACTUAL, width=3))
    cells = {
        "Day": [
            f"{days[row].item():%a %Y-%m-%d}" + (" (this day)" if row == day.row else "") for row in rows
        ],
        "Mean load (MW)": [mw(dataset.load.values[row].mean(), day.level) for row in rows],
    }
    for variable in dataset.inputs.values():
        name = variable.kind.words.capitalize() + (f" ({variable.kind.unit})" if variable.kind.unit else "")
        cells[name] = [f"{variable.values[row].mean():.1f}" for row in rows]
    return page.section(
        "The most similar past days",
        "Days of the same type, nearest in their inputs, the load before them and the time of year. "
        "They are for comparison: the model did not choose them.",
        page.columns(
            page.figure(traces, TIME, "Load (MW)", "Their load", xaxis=time_axis(hours)),
            page.table(pd.DataFrame(cells)),
        ),
    )
