"""One test day of a run, as a plotly figure."""

import datetime as dt
import html
from collections.abc import Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any

import pandas as pd
import plotly.graph_objects as go
from plotly.colors import qualitative

from hybridload.errors import InputError, suggestion
from hybridload.scores.metrics import interval_columns
from hybridload.scores.quantile_columns import quantile_levels

if TYPE_CHECKING:
    from hybridload.runs.run import Run

_UPDATE_DASHES = ("dash", "dot", "dashdot")
_BAND_OPACITY = 0.2


def plot_day(
    run: "Run", day: dt.date | str | None, models: Sequence[str] | None, series: str | None, horizon: int
) -> go.Figure:
    """See `Run.plot_day`."""
    description = run.description
    series = _chosen_series(run, series)
    losses = run.daily[run.daily["series"] == series]
    when = _chosen_day(run, day, losses)
    if horizon not in range(1, description.settings.horizon + 1):
        raise InputError(f"horizon={horizon!r}: this run's horizon is {description.settings.horizon}.")

    quantiles = quantile_levels(run.table.columns)
    columns = ["model", "horizon", "origin", "time", "forecast", "actual", *quantiles]
    rows = run.days(pd.DataFrame({"series": [series], "day": [when]}), columns).sort_values("time")
    place = f"{when:%A %Y-%m-%d}" + (f", series {series}" if series else "")
    ahead = rows[rows["horizon"] == horizon]
    if ahead.empty:
        test = description.test
        raise InputError(f"The run has no forecast of {place}. It tested {test.start} to {test.end}.")
    names = _chosen_models(run, models, list(ahead["model"].unique()))

    figure = go.Figure()
    for name, colour in zip(names, cycle(qualitative.Vivid)):
        own = ahead[ahead["model"] == name]
        figure.add_trace(_line(own, "forecast", name, line_color=colour))
        if name == names[0]:
            figure.add_traces(_band(own, name, colour))
            updates = rows[(rows["model"] == name) & (rows["horizon"] == 0)]
            figure.add_traces(_updates(updates, name, colour))
    figure.add_trace(_line(ahead[ahead["model"] == names[0]], "actual", "actual load", line_color="black"))
    lead = f", {horizon} days ahead" if horizon > 1 else ""
    figure.update_layout(
        title=_plain(f"{description.data.label}: {place}{lead}"),
        xaxis_title="Local time",
        yaxis_title="Load (MW)",
        template="plotly_white",
        hovermode="x unified",
    )
    return figure


def _chosen_series(run: "Run", series: str | None) -> str:
    """By default a total, or else the first. Data with one series calls it ""."""
    description = run.description
    if "series" not in run.table.columns:
        if series is not None:
            raise InputError(f"series={series!r}: this run's data names no series, so leave it out.")
        return ""
    totals = [each.total for each in description.totals]
    names = [name for name in (*totals, *description.data.series) if name not in description.failed_series]
    if series is None:
        return names[0]
    if str(series) not in names:
        raise InputError(f"The run has no forecasts of a series '{series}'. {suggestion(str(series), names)}")
    return str(series)


def _chosen_day(run: "Run", day: dt.date | str | None, losses: pd.DataFrame) -> pd.Timestamp:
    """By default the last day that is scored."""
    if day is None:
        return pd.Timestamp(run.description.test.end) if losses.empty else losses["day"].max()
    try:
        return pd.Timestamp(dt.date.fromisoformat(str(day.date() if isinstance(day, dt.datetime) else day)))
    except ValueError:
        raise InputError(f"'{day}' is not a day. Write YYYY-MM-DD.") from None


def _chosen_models(run: "Run", models: Sequence[str] | None, present: list[str]) -> list[str]:
    """By default the best day-ahead model but the incumbent, and then the incumbent."""
    if models:
        names = _listed(models, present)
        for name in names:
            if name not in present:
                raise InputError(f"No model '{name}' forecast that day. {suggestion(name, present)}")
        return names
    description = run.description
    day_ahead = description.day_ahead_models()
    incumbent = [name for name in present if name == description.incumbent]
    verdict = run.verdict
    ranked = [verdict.best.model] if verdict and verdict.best else []
    ranked += [name for name in run.ranking.scores.index if name in day_ahead]
    others = [name for name in (*ranked, *present) if name in present and name not in incumbent]
    return others[:1] + incumbent


def _listed(models: Sequence[str], present: list[str]) -> list[str]:
    """Text is one model's name, which may hold a comma, or else several names with commas between."""
    if not isinstance(models, str):
        return list(models)
    return [models] if models in present else [name.strip() for name in models.split(",")]


def _band(rows: pd.DataFrame, model: str, colour: str) -> list[go.Scatter]:
    ends = interval_columns(rows)
    if ends is None or rows[ends[0]].isna().all():
        return []
    low, high = ends
    levels = quantile_levels(rows)
    name = f"{model}, {100 * (levels[high] - levels[low]):g}% band"
    shade = colour.replace("rgb", "rgba").replace(")", f", {_BAND_OPACITY})")
    return [
        _line(rows, low, name, line_width=0, legendgroup="band", showlegend=False),
        _line(rows, high, name, line_width=0, legendgroup="band", fill="tonexty", fillcolor=shade),
    ]


def _updates(rows: pd.DataFrame, model: str, colour: str) -> list[go.Scatter]:
    return [
        _line(update, "forecast", f"{model}, updated at {origin:%H:%M}", line_color=colour, line_dash=dash)
        for (origin, update), dash in zip(rows.groupby("origin"), cycle(_UPDATE_DASHES))
    ]


def _line(rows: pd.DataFrame, column: str, name: str, **style: Any) -> go.Scatter:
    clock = rows["time"].dt.tz_localize(None)
    return go.Scatter(x=clock, y=rows[column], name=_plain(name), mode="lines", **style)


def _plain(text: str) -> str:
    """plotly reads tags in names and titles."""
    return html.escape(text, quote=False)
