"""The load's history and the weekly GAMs: the figures of section 2 of the paper."""

import numpy as np
import pandas as pd
from markupsafe import Markup

from hybridload.explain.drawing import BLUE, GREY, RED, dots, mw
from hybridload.explain.hybrid import HybridExplanation
from hybridload.models.paper.trend import SEASONAL_WEEKS, Trend, weekly_trend
from hybridload.report import page

LABELS = {
    "time": "Long-term change (date)",
    "offset": "Offset of holidays and daylight saving (code)",
    "week": "Week of the year",
    "last_load": "Mean load of the week before (MW)",
    "temperature": "Mean temperature (°C)",
    "last_temperature": "Mean temperature of the week before (°C)",
    "cloud_cover": "Mean cloud cover (%)",
}
NEAR = 0.1  # a surface is drawn within this share of its axes from some week


def history(day: HybridExplanation) -> Markup:
    view = day.view
    trend = weekly_trend(day.fitted, day.experiment.trend)
    days = view.calendar.days[: view.complete]
    load = view.load[: view.complete]
    daily = page.band(days, load.min(axis=1), load.max(axis=1), "Lowest to highest", BLUE, 0.3)
    daily.append(page.line(days, load.mean(axis=1), "Daily mean", BLUE, width=0.8))
    weekly = [
        page.line(_axis("time", trend.weeks["time"]), trend.weeks["load"], "Weekly mean", GREY, width=2.5),
        page.line(_axis("time", trend.data["time"]), trend.gam.fitted, "Fitted trend", BLUE, width=1),
        dots([view.calendar.days[view.target]], [day.stages[0].step.trend], "This week's forecast", RED, 9),
    ]
    return page.section(
        "The history",
        f"{len(days):,} whole days were known, from {days[0]} to {days[-1]}, with faults repaired. "
        f"The trend was fitted on {len(trend.gam.fitted):,} complete weeks.",
        page.columns(
            page.figure(daily, "Day", "Load (MW)", "Daily load"),
            page.figure(weekly, "Week", "Mean load (MW)", "Weekly load and its trend"),
        ),
    )


def gams(day: HybridExplanation) -> list[Markup]:
    """Both GAMs, whichever the forecast used; one where the history is too short to tell them apart."""
    used = day.experiment.trend
    trends = {
        form: weekly_trend(day.fitted, used.model_copy(update={"form": form}))
        for form in ("additive", "seasonal")
    }
    text = "In the additive GAM each covariate has one effect all year. In the seasonal GAM the effects of "
    text += f"load and weather vary with the week of the year. The forecast used the {used.form} one."
    if all(len(smooth.names) == 1 for smooth in trends["seasonal"].gam.smooths):
        del trends["seasonal"]
        text = f"The seasonal GAM needs {SEASONAL_WEEKS} weeks, so the forecast used the additive one."
    return [_comparison(day, trends, text), *(_effects(day, *item) for item in trends.items())]


def _comparison(day: HybridExplanation, trends: dict[str, Trend], text: str) -> Markup:
    view = day.view
    rows = []
    boxes = []
    by_week = []
    for (form, trend), colour in zip(trends.items(), (RED, BLUE), strict=False):
        gam = trend.gam
        load = trend.data["load"]
        mape = f"{100 * np.mean(np.abs(gam.residuals) / load):.2f}" if load.min() > 0 else "undefined"
        cells = {
            "GAM": form,
            "GCV (MW²)": mw(gam.gcv, gam.gcv),
            "Degrees of freedom": f"{gam.edf:.1f}",
            "MAPE of the fit (%)": mape,
            "RMSE of the fit (MW)": mw(np.sqrt(np.mean(gam.residuals**2)), day.level),
            "This week's forecast (MW)": mw(trend.daily(view, view.target)[-1], day.level),
        }
        rows.append(cells)
        boxes.append(
            {"type": "box", "y": gam.residuals, "name": form, "marker": {"color": colour, "size": 4}}
        )
        mondays = _axis("time", trend.data["time"])
        by_week.append(dots(trend.data["week"], gam.residuals, form, colour, 4, text=mondays, opacity=0.6))
    monday = view.target - view.calendar.weekday[view.target]
    week = day.dataset.load.values[monday : monday + 7]
    if day.dataset.load.measured[monday : monday + 7].sum() == 7:
        text += f" The week's mean load turned out to be {mw(week.mean(), day.level)} MW."
    residual = "Load less fit (MW)"
    return page.section(
        "The weekly trend",
        text,
        page.table(pd.DataFrame(rows)),
        page.columns(
            page.figure(boxes, "GAM", residual, "Residuals", showlegend=False),
            page.figure(by_week, LABELS["week"], residual, "Residuals through the year"),
        ),
    )


def _effects(day: HybridExplanation, form: str, trend: Trend) -> Markup:
    now = {name: np.array([x]) for name, x in trend.covariates(day.view, day.view.target).items()}
    plots = []
    surfaces = False
    constant = mw(trend.gam.coefficients[0], day.level)
    for term, smooth in enumerate(trend.gam.smooths):
        effect = float(trend.gam.effect(term, now)[0][0])
        title = f"{LABELS[smooth.names[0]].split(' (')[0]}: {mw(effect, day.level, '+')} MW this week"
        surfaces |= len(smooth.names) == 2
        plots.append((_surface if len(smooth.names) == 2 else _curve)(trend, term, now, title))
    return page.section(
        f"Effects in the {form} GAM",
        f"The trend is {constant} MW plus these effects. Bands are two standard "
        "errors each side, and a dot marks this week."
        + (" Surfaces are left blank far from any week that was seen." if surfaces else ""),
        page.columns(*plots),
    )


def _curve(trend: Trend, term: int, now: dict[str, np.ndarray], title: str) -> Markup:
    (name,) = trend.gam.smooths[term].names
    grid = _grid(trend.data[name], now[name], 100)
    effect, error = trend.gam.effect(term, {name: grid})
    x = _axis(name, grid)
    traces = page.band(x, effect - 2 * error, effect + 2 * error, "Two standard errors", BLUE)
    traces.append(page.line(x, effect, "Effect", BLUE))
    traces.append(dots(_axis(name, now[name]), trend.gam.effect(term, now)[0], "This week", RED, 10))
    return page.figure(traces, LABELS[name], "Effect (MW)", title, showlegend=False, height=270)


def _surface(trend: Trend, term: int, now: dict[str, np.ndarray], title: str) -> Markup:
    name, week = trend.gam.smooths[term].names
    levels = _grid(trend.data[name], now[name], 50)
    weeks = np.arange(1.0, 54.0)
    y, x = (mesh.ravel() for mesh in np.meshgrid(levels, weeks, indexing="ij"))
    effect, error = trend.gam.effect(term, {name: y, week: x})
    apart = np.hypot(
        (y[:, None] - trend.data[name]) / (np.ptp(levels) or 1), (x[:, None] - trend.data[week]) / 52
    )
    surface = {
        "type": "heatmap",
        "x": weeks,
        "y": levels,
        "z": np.where(apart.min(axis=1) < NEAR, effect, np.nan).reshape(len(levels), -1),
        "customdata": 2 * error.reshape(len(levels), -1),
        "colorscale": [[0, BLUE], [0.5, "#f0f0f0"], [1, RED]],
        "zmid": 0,
        "colorbar": {"title": {"text": "MW"}, "thickness": 12, "exponentformat": "none"},
        "hoverongaps": False,
        "hovertemplate": "week %{x}, %{y:,.4~r}: %{z:,.3~r} ± %{customdata:,.2~r} MW<extra></extra>",
    }
    seen = dots(trend.data[week], trend.data[name], "Weeks seen", GREY, 2, hoverinfo="skip")
    traces = [surface, seen, dots(now[week], now[name], "This week", page.ACTUAL, 11)]
    return page.figure(traces, LABELS[week], LABELS[name], title, showlegend=False)


def _grid(seen: np.ndarray, now: np.ndarray, points: int) -> np.ndarray:
    return np.linspace(min(seen.min(), now[0]), max(seen.max(), now[0]), points)


def _axis(name: str, values: np.ndarray) -> np.ndarray:
    return values.round().astype(int).astype("datetime64[D]") if name == "time" else values
