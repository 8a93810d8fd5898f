"""The curves that the regression learnt from, and why days are classed by season (section 4.1)."""

import numpy as np
import pandas as pd
from markupsafe import Markup

from hybridload.data.calendar import WEEKDAYS
from hybridload.explain.drawing import BLUE, GREEN, GREY, RED, TIME, bundle, dots, nth_line, time_axis
from hybridload.explain.hybrid import HybridExplanation, Stage
from hybridload.models.paper.regression import singular_functions
from hybridload.models.paper.trend import weekly_trend
from hybridload.report import page


def training(day: HybridExplanation, stage: Stage) -> Markup:
    step = stage.step
    fit = stage.step.regression
    width = len(stage.hours)
    days = day.view.calendar.days[step.pool.after].astype(str)
    alike = np.zeros(len(days), bool) if step.pool.alike is None else step.pool.alike
    standardised = day.experiment.hybrid.standardise

    def plot(title: str, unit: str, hours: np.ndarray, curves: np.ndarray, own: np.ndarray) -> Markup:
        traces = [bundle(hours, curves[~alike], "Training pairs", GREY, days[~alike])]
        if alike.any():
            traces.append(bundle(hours, curves[alike], "Days of its kind", GREEN, days[alike]))
        traces.append(page.line(hours, curves.mean(axis=0), "Their mean", page.ACTUAL, "dash"))
        traces.append(page.line(hours, own, "This day", RED, width=3))
        return page.figure(traces, TIME, unit, title, xaxis=time_axis(hours), height=300)

    inputs = [("Load before the origin", "Load less trend", "MW", stage.load_hours, slice(width))]
    if stage.has_temperature:
        inputs.append(("Temperature of the day", "Temperature", "°C", stage.hours, slice(width, None)))
    plots = []
    for title, what, unit, hours, part in inputs:
        plots.append(plot(title, f"{what} ({unit})", hours, step.x[:, part], step.regressor[part]))
        x, own = (((x - fit.x_mean) / fit.x_scale)[..., part] for x in (step.x, step.regressor))
        scale = "Standard deviations" if standardised else f"Less the mean ({unit})"
        plots.append(plot(f"{title}, {'standardised' if standardised else 'centred'}", scale, hours, x, own))
    slots = np.round(stage.hours * day.view.slots / 24).astype(int)
    actual = day.dataset.actual()[day.view.target, slots] - step.trend
    plots.append(plot("Load of the day", "Load less trend (MW)", stage.hours, step.y, actual))
    centred = step.y - fit.y_mean, actual - fit.y_mean
    plots.append(plot("Load of the day, centred", "Less the mean (MW)", stage.hours, *centred))
    return page.section(
        f"The training curves{stage.suffix}",
        f"The model learned from {len(days)} pairs of consecutive days, whose second days run from "
        f"{min(days)} to {max(days)}. Where this day's inputs lie outside their curves, the regression "
        "extrapolates. This day's own load, in the last row, was not known.",
        page.columns(*plots),
    )


def first_scores(curves: np.ndarray, groups: np.ndarray) -> tuple[np.ndarray, float]:
    """Scores (n,) on the first principal component of curves (n, S), each less the mean of its group.

    Also the share of variance that the component holds. Its largest value is made positive.
    """
    centred = curves - pd.DataFrame(curves).groupby(groups).transform("mean").to_numpy()
    variances, components = singular_functions(centred.T)
    if not components.size:
        return np.zeros(len(curves)), 0.0
    first = components[:, 0] * np.sign(components[np.abs(components[:, 0]).argmax(), 0])
    return centred @ first, float(variances[0] / variances.sum())


def seasons(day: HybridExplanation) -> Markup:
    view = day.view
    calendar = day.view.calendar
    rows = np.flatnonzero(view.load_measured & ~calendar.holiday[: view.complete])
    rows = rows if len(rows) else np.arange(view.complete)
    trend = weekly_trend(day.fitted, day.experiment.trend).daily(view, view.target)
    curves = view.load[rows] - trend[rows, None]
    segments = calendar.segment[rows]
    hours = np.arange(view.slots) * 24 / view.slots
    weekday = calendar.weekday[view.target]
    same = calendar.weekday[rows] == weekday
    in_order = dict.fromkeys(segments[same][calendar.day_of_year[rows][same].argsort()])
    means = [
        nth_line(index, hours, curves[same & (segments == name)].mean(axis=0), name)
        for index, name in enumerate(in_order)
    ]
    # The trend's own error moves whole weeks up or down, and would hide the change of shape.
    scores, share = first_scores(curves - curves.mean(axis=1, keepdims=True), calendar.weekday[rows])
    recent = rows >= view.complete - 365
    dates = calendar.days[rows]
    day_of_year = calendar.day_of_year[rows]
    periods = [(~recent, "Earlier", "#c9cfd7", 3), (recent, "The last year", BLUE, 4)]
    traces = [
        dots(day_of_year[part], scores[part], name, colour, size, text=dates[part], hoverinfo="text+y")
        for part, name, colour, size in periods
    ]
    year = pd.Series(segments).groupby(day_of_year).last()
    starts = year.index[year != year.shift()].to_numpy()
    ends = np.r_[starts[1:], year.index[-1] + 1]
    rule = {"type": "line", "yref": "paper", "y0": 0, "y1": 1}
    shapes = [
        rule | {"x0": x, "x1": x, "line": {"color": GREY, "dash": "dot", "width": 1}} for x in starts[1:]
    ]
    today = calendar.day_of_year[view.target]
    shapes.append(
        rule | {"x0": today, "x1": today, "line": {"color": RED}, "name": "This day", "showlegend": True}
    )
    axis = {"tickvals": (starts + ends) / 2, "ticktext": year[starts], "showgrid": False, "zeroline": False}
    title = f"Mean curve by season: {WEEKDAYS[weekday]}"
    return page.section(
        "The seasons",
        "A day's shape changes through the year, so each season has its own regressions. The first "
        f"principal component holds {share:.0%} of the variance in shape within weekdays. The seasons suit "
        "your grid if that component changes little within each. calendar.segments sets them.",
        page.columns(
            page.figure(means, TIME, "Load less trend (MW)", title, xaxis=time_axis(hours)),
            page.figure(traces, "Season", "Score (MW)", "First principal score", xaxis=axis, shapes=shapes),
        ),
    )
