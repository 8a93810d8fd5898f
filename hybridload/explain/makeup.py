"""The sections that explain any model: its members, its groups of inputs, and the most similar days."""

import numpy as np
import pandas as pd
from markupsafe import Markup

from hybridload.explain.account import Account
from hybridload.explain.drawing import TIME, clock, nth_line, power
from hybridload.explain.effects import RECENT_LOAD, USUAL_WEEKS
from hybridload.models.registry import knowledge
from hybridload.report import page


def summary(account: Account) -> list[str]:
    """In words: what the model knew, its members, what moved it most, and the days most like it."""
    spec, dataset = account.plan.variants[account.model].spec, account.dataset
    lines = [f"{account.model} knew: {knowledge(spec, account.experiment, bool(dataset.inputs))}."]
    if len(account.members):
        lines.append(f"Its weights: {', '.join(f'{m} {w:.0%}' for m, w in _weights(account).items())}.")
    if moved := [f"{name.lower()} {power(y.mean(), account.level, '+')} MW" for name, y in _moved(account)]:
        lines.append(f"Against usual values, over the day: {', '.join(moved)}.")
    return [
        *lines,
        f"The most similar past days: {', '.join(map(str, dataset.curves.days[account.similar]))}.",
    ]


def sections(account: Account) -> list[Markup]:
    return [*([_members(account)] if len(account.members) else []), _inputs(account), _similar(account)]


def _weights(account: Account) -> pd.Series:
    return account.members.groupby("model")["weight"].mean().sort_values(ascending=False)


def _moved(account: Account) -> list[tuple[str, np.ndarray]]:
    moved = [(name, y) for name, y in account.added.items() if np.abs(y).max() > 1e-9 * account.level]
    return sorted(moved, key=lambda pair: -np.abs(pair[1]).mean())


def _hours(account: Account) -> np.ndarray:
    return np.arange(account.dataset.curves.slots) * account.dataset.curves.step / 60


def _members(account: Account) -> Markup:
    hours, weights, rows = _hours(account), _weights(account), account.members
    traces, cells = [], []
    for name, style in page.styles(weights.index).items():
        own = rows[rows["model"] == name]
        traces.append(
            page.line(hours[own["slot"]], 100 * own["weight"], name, style.colour, stackgroup="all")
        )
        means = own["forecast"].mean(), (own["weight"] * own["forecast"]).mean()
        cells.append((name, f"{100 * weights[name]:.1f}", *(power(each, account.level) for each in means)))
    names = ["Member", "Mean weight (%)", "Its mean forecast (MW)", "Its part (MW)"]
    return page.section(
        "The members and their weights",
        "The weights were learnt from the members' errors on earlier days.",
        page.columns(
            page.figure(traces, TIME, "Weight (%)", "Weights through the day", xaxis=clock(hours)),
            page.table(pd.DataFrame(cells, columns=names)),
        ),
    )


def _inputs(account: Account) -> Markup:
    title, hours = "What each group of inputs added", _hours(account)
    if not (moved := _moved(account)):
        return page.section(title, "No group of inputs that can be varied here moves this forecast.")
    own = account.forecasts[account.forecasts["model"] == account.model]
    peak = own.iloc[int(np.argmax(own["forecast"].fillna(-np.inf)))]
    cells = [(n, *(power(v, account.level, "+") for v in (y.mean(), y[peak["slot"]]))) for n, y in moved]
    names = ["Group", "Day's mean (MW)", f"At the peak, {peak['time']:%H:%M} (MW)"]
    traces = [nth_line(index, hours, y, name) for index, (name, y) in enumerate(moved)]
    unused = [name.lower() for name in account.added if name not in dict(moved)]
    return page.section(
        title,
        "Each curve is the forecast, less the forecast with that group at its usual values: an input's mean "
        f"at this time of year, an ordinary day, or for {RECENT_LOAD.lower()} the median of the "
        f"{USUAL_WEEKS} weeks before. Groups interact, so the curves need not add up. They are not causes.",
        page.columns(
            page.figure(traces, TIME, "Change in load (MW)", "By group", xaxis=clock(hours), showlegend=True),
            page.table(pd.DataFrame(cells, columns=names)),
        ),
        *([f"It made no use of: {', '.join(unused)}."] if unused else []),
    )


def _similar(account: Account) -> Markup:
    dataset, hours, load = account.dataset, _hours(account), account.dataset.actual()
    own = account.forecasts[account.forecasts["model"] == account.model]
    days, rows = dataset.curves.days, [account.row, *account.similar]
    traces = [
        nth_line(i, hours, load[row], str(days[row]), width=1.3) for i, row in enumerate(account.similar)
    ]
    traces.append(
        page.line(hours[own["slot"]], own["forecast"], "Forecast", page.colour(account.model), width=3)
    )
    traces.append(page.line(hours, load[account.row], "actual", page.ACTUAL, width=3))
    cells = {
        "Day": [
            f"{days[row].item():%a %Y-%m-%d}" + (" (this day)" if row == account.row else "") for row in rows
        ],
        "Mean load (MW)": [power(dataset.load.values[row].mean(), account.level) for row in rows],
    }
    for variable in dataset.inputs.values():
        name = variable.kind.words.capitalize() + (f" ({variable.kind.unit})" if variable.kind.unit else "")
        cells[name] = [f"{variable.values[row].mean():.1f}" for row in rows]
    return page.section(
        "The most similar past days",
        "Days of the same type, nearest in their inputs, the load before them and the time of year. "
        "They are for comparison: the model did not choose them.",
        page.columns(
            page.figure(traces, TIME, "Load (MW)", "Their load", xaxis=clock(hours)),
            page.table(pd.DataFrame(cells)),
        ),
    )
