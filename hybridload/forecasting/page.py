"""A forecast's page: the last days' load, the first model's bands among the others, and the weather."""

from pathlib import Path
from typing import Any

import pandas as pd
from markupsafe import Markup

from hybridload.forecasting.make import ForecastInputs
from hybridload.inputs import WEATHER
from hybridload.report import page
from hybridload.runs.description import RunDescription
from hybridload.scores.quantile_columns import quantile_levels

MOST_PLOTS = 12
WEATHER_COLOUR = "#D55E00"


def leading(forecasts: pd.DataFrame) -> pd.DataFrame:
    """Of a fleet's forecasts, those of each series' first model."""
    return forecasts[forecasts["model"] == forecasts.groupby("series")["model"].transform("first")]


def write_forecast_page(
    description: RunDescription, inputs: dict[str, ForecastInputs], forecasts: pd.DataFrame, path: Path
) -> Path:
    """`forecasts` is what `hybridload.forecasting.issued` made of the run, and `inputs` is by series."""
    first = f"{forecasts['day'].min():%a %d %b %Y}"
    last = f"{forecasts['day'].max():%a %d %b %Y}"
    failures = description.failure_lines()
    parts = [page.section("Failed", *failures)] if failures else []
    if description.warnings:
        parts.append(page.section("Warnings", *description.warnings))
    totals = description.settings.totals
    totals_first = sorted(inputs, key=lambda series: series not in totals)
    for series in totals_first[:MOST_PLOTS]:
        own = forecasts[forecasts["series"] == series] if series else forecasts
        traces = _traces(inputs[series].recent, own)
        load = page.figure(traces, "Local time", "Load, MW", hovermode="x unified")
        summary = page.table(daily_summary(own), text_columns=2)
        weather = _weather_plots(inputs[series])
        parts.append(page.section(series or "Load and weather", load, summary, page.columns(*weather)))
    if len(inputs) > MOST_PLOTS:
        cells = daily_summary(leading(forecasts))
        parts.append(page.section(f"All {len(inputs):,} series", page.table(cells, text_columns=2)))
    if notes := [note for note in description.notes if note not in description.warnings]:
        parts.append(page.section("Notes", *notes))
    return page.write_page(
        path,
        f"Forecast for {first}" + (f" to {last}" if last != first else ""),
        parts,
        subtitle=f"{description.data.name}, as known at {forecasts['origin'].max():%Y-%m-%d %H:%M}",
        simulated=description.data.simulated,
    )


def daily_summary(forecasts: pd.DataFrame) -> pd.DataFrame:
    """Each model's mean and peak per day, as text, with the widest interval at the peak."""
    keys = [key for key in ("series", "model", "day") if key in forecasts]
    made = forecasts.dropna(subset="forecast")
    days = made.groupby(keys, sort=False)["forecast"]
    peaks = made.loc[days.idxmax()].assign(mean=days.mean().to_numpy())
    number = ("{:,.0f}" if peaks["forecast"].abs().max() >= 1000 else "{:.2f}").format
    cells = {key.capitalize(): peaks[key].astype(str) for key in keys}
    cells |= {"Mean MW": peaks["mean"].map(number), "Peak MW": peaks["forecast"].map(number)}
    cells["Peak time"] = peaks["time"].dt.strftime("%H:%M")
    for low, high, share in _bands(forecasts)[:1]:
        ends = peaks[low].map(number) + " to " + peaks[high].map(number)
        cells[f"{share}% band at peak"] = ends.where(peaks[low].notna(), "")
    return pd.DataFrame(cells).reset_index(drop=True)


def _weather_plots(inputs: ForecastInputs) -> list[Markup]:
    """A plot for each weather input of the days ahead, as it was given, after what was measured."""
    plots = []
    for name, kind in WEATHER.items():
        if name not in inputs.weather:
            continue
        traces = [page.line(inputs.weather["time"], inputs.weather[name], "forecast", WEATHER_COLOUR)]
        if name in inputs.recent:
            measured = page.line(
                inputs.recent["time"], inputs.recent[name], "measured", page.ACTUAL, width=1.5
            )
            traces.insert(0, measured)
        title = kind.words.capitalize()
        plots.append(page.figure(traces, "Local time", f"{title}, {kind.unit}", title, hovermode="x unified"))
    return plots


def _bands(forecasts: pd.DataFrame) -> list[tuple[str, str, str]]:
    """Pairs of quantile columns from the outside in, with the percentage between them."""
    levels = quantile_levels(forecasts)
    names = list(levels)
    pairs = zip(names[: len(names) // 2], names[::-1], strict=False)
    return [(low, high, f"{100 * (levels[high] - levels[low]):g}") for low, high in pairs]


def _traces(recent: pd.DataFrame, forecasts: pd.DataFrame) -> list[page.Trace]:
    traces = [page.line(recent["time"], recent["load"], "measured", page.ACTUAL, width=1.5)]
    styles = page.styles(forecasts["model"].unique())
    for index, (model, style) in enumerate(styles.items()):
        own = forecasts[forecasts["model"] == model]
        if index:
            faint: dict[str, Any] = {"width": 1, "visible": "legendonly"}
            traces.append(page.line(own["time"], own["forecast"], model, style.colour, style.dash, **faint))
            continue
        for depth, (low, high, share) in enumerate(_bands(own)):
            opacity = min(0.12 + 0.04 * depth, 0.3)
            traces += page.band(own["time"], own[low], own[high], f"{share}% interval", style.colour, opacity)
        traces.append(page.line(own["time"], own["forecast"], model, style.colour, width=2.5))
    return traces
