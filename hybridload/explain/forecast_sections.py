"""The forecast against what happened, and the terms that add up to it."""

import numpy as np
import pandas as pd
from markupsafe import Markup

from hybridload.explain.day import ExplainedDay
from hybridload.explain.drawing import GREY, TIME, mw, nth_line, time_axis
from hybridload.explain.hybrid import REFERENCES, HybridExplanation
from hybridload.models.registry import knowledge
from hybridload.report import page
from hybridload.scores.metrics import score_by, scored_rows

_REFERENCES = (
    "The base is the weekly trend plus the mean curve of earlier days of this class (the same types of "
    "day, in the same season). The gap between it and the forecast is what the regression added. The "
    "oracle is the true curve projected on the regression's singular functions. It sees the answer, and "
    "shows the error that a perfect regression would leave. Both use H2's fit."
)


def scores(day: ExplainedDay) -> pd.DataFrame:
    """The day's scores as text, the explained model first. Empty if the day has no true actual."""
    rows = scored_rows(day.forecasts.dropna(subset="forecast"))
    found = score_by(rows, ["model"]).sort_values(
        "model", key=lambda names: names != day.model, kind="stable"
    )
    cells = {
        "Model": found["model"],
        "MAPE (%)": [f"{value:.2f}" if np.isfinite(value) else "undefined" for value in found["mape"]],
        "RMSE (MW)": [mw(value, day.level) for value in found["rmse"]],
        "Mean error (MW)": [mw(value, day.level, "+") for value in found["bias"]],
    }
    return pd.DataFrame(cells)


def summary(day: HybridExplanation) -> list[str]:
    """In words: what the model knew and learnt from."""
    view = day.view
    knew = knowledge(day.plan.variants[day.model].spec, day.experiment, view.temperature is not None)
    pool = day.stages[0].step.pool
    source = f"{len(pool.after)} earlier pairs of days"
    source = (
        f"has too few days, so the model learned from {source}: {pool.fallback}"
        if pool.fallback
        else f"gave {source}"
    )
    kept = " and ".join(f"{stage.step.regression.dimension}{stage.suffix}" for stage in day.stages)
    return [
        f"{day.model} knew: {knew}.",
        f"The class {view.calendar.pair[view.target]} {source}. The correlation dimension is {kept}.",
    ]


def largest_error(day: ExplainedDay) -> list[str]:
    errors = (day.own["forecast"] - day.own["actual"]).dropna()
    if errors.empty:
        return []
    worst = errors.abs().idxmax()
    side = "high" if errors[worst] > 0 else "low"
    size = mw(abs(errors[worst]), day.level)
    return [f"Its largest error was {size} MW too {side}, at {day.own['time'][worst]:%H:%M}."]


def outcome(day: ExplainedDay, words: list[str]) -> Markup:
    styles = page.styles(day.forecasts["model"].unique())
    own = day.own
    # Hours since the day began, which run on through a clock change.
    x = ((own["time"] - own["time"].iloc[0]) / pd.Timedelta(hours=1)).to_numpy()
    ticks = np.arange(0, len(x), day.dataset.curves.slots // 8)
    axis = {"tickvals": x[ticks], "ticktext": own["time"].dt.strftime("%H:%M").iloc[ticks], "zeroline": False}
    curves = [page.line(x, own["actual"], "actual", page.ACTUAL, width=3)]
    errors: list[page.Trace] = []
    is_hybrid = isinstance(day, HybridExplanation)
    prominent = (day.model, *REFERENCES) if is_hybrid else (day.model,)
    for name, style in styles.items():
        forecast = day.forecasts.loc[day.forecasts["model"] == name, "forecast"].to_numpy()
        dash = {day.model: "solid", "oracle": "dot", "base": "dash"}.get(name, style.dash)
        width = 3 if name == day.model else 1.8
        shown = True if name in prominent or len(styles) < 7 else "legendonly"
        for traces, y in ((curves, forecast), (errors, forecast - own["actual"].to_numpy())):
            traces.append(page.line(x, y, name, style.colour, dash, width, visible=shown))
    return page.section(
        "The forecast",
        " ".join(words),
        *map(page.warning, day.notes),
        page.columns(
            page.figure(curves, TIME, "Load (MW)", "Against the actual load", xaxis=axis),
            page.figure(errors, TIME, "Forecast less actual (MW)", "Errors", xaxis=axis),
        ),
        *([_REFERENCES] if is_hybrid else []),
        page.table(cells) if len(cells := scores(day)) else "The day has no measured load to score.",
    )


def terms_section(day: HybridExplanation) -> Markup:
    hours = np.concatenate([stage.hours for stage in day.stages])
    parts = [stage.terms() for stage in day.stages]
    terms = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    trend = np.concatenate([np.full(len(stage.hours), stage.step.trend) for stage in day.stages])
    total = trend + sum(terms.values())
    actual = day.dataset.actual()[day.view.target]
    peak = int(total.argmax())
    minutes = round(60 * hours[peak])
    rows = [("Weekly trend", trend, ""), *((name, y, "+") for name, y in terms.items())]
    rows.append(("Forecast", total, ""))
    cells = [(name, mw(y.mean(), day.level, sign), mw(y[peak], day.level, sign)) for name, y, sign in rows]
    names = ["Term", "Day's mean (MW)", f"At the peak, {minutes // 60:02d}:{minutes % 60:02d} (MW)"]
    (name, mean), *changes = terms.items()
    shape = [
        page.line(hours, trend, "Weekly trend", GREY, "dot"),
        page.line(hours, trend + mean, f"Trend + {name.lower()}", page.colour("base"), "dash"),
        page.line(hours, total, "Forecast", page.colour(day.model), width=3),
    ]
    added = [nth_line(index + 1, hours, y, name) for index, (name, y) in enumerate(changes)]
    added.append(page.line(hours, total - trend - mean, "Their sum", page.colour(day.model), width=3))
    added.append(page.line(hours, actual - trend - mean, "What was needed", page.ACTUAL, width=3))
    return page.section(
        "What it is made of",
        "The week's trend sets the level, and the class's mean curve the shape. The regression then corrects "
        "for how far its inputs lay from those of the class. The terms add up exactly, but as the inputs are "
        "correlated, they are the model's arithmetic and not causes.",
        page.columns(
            page.figure(shape, TIME, "Load (MW)", "From the trend to the forecast", xaxis=time_axis(hours)),
            page.figure(
                added, TIME, "Change in load (MW)", "What the regression added", xaxis=time_axis(hours)
            ),
        ),
        page.table(pd.DataFrame(cells, columns=names)),
    )
