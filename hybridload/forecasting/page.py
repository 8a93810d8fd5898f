"""The plot of a forecast: the last days' load, then the first model's bands among the other models."""

from pathlib import Path
from typing import Any

import pandas as pd

from hybridload.report import page
from hybridload.runs.description import RunDescription

MOST_PLOTS = 12


def leading(forecasts: pd.DataFrame) -> pd.DataFrame:
    """Of a fleet's forecasts, those of each series' first model."""
    return forecasts[forecasts["model"] == forecasts.groupby("series")["model"].transform("first")]


def write_forecast_page(
    description: RunDescription, recent: dict[str, pd.DataFrame], forecasts: pd.DataFrame, path: Path
) -> Path:
    """`forecasts` is what `hybridload.forecasting.issued` made of the described run."""
    first = f"{forecasts['day'].min():%a %d %b %Y}"
    last = f"{forecasts['day'].max():%a %d %b %Y}"
    failures = description.failure_lines()
    parts = [page.section("Failed", *failures)] if failures else []
    totals = description.settings.totals
    totals_first = sorted(recent, key=lambda series: series not in totals)
    for series in totals_first[:MOST_PLOTS]:
        own = forecasts[forecasts["series"] == series] if series else forecasts
        load = page.figure(_traces(recent[series], own), "Local time", "Load, MW", hovermode="x unified")
        parts.append(page.section(series or "Load", load, page.table(daily_summary(own), text_columns=2)))
    if len(recent) > MOST_PLOTS:
        cells = daily_summary(leading(forecasts))
        parts.append(page.section(f"All {len(recent):,} series", page.table(cells, text_columns=2)))
    if description.notes:
        parts.append(page.section("Notes", *description.notes))
    return page.write_page(
        path,
        f"Forecast for {first}" + (f" to {last}" if last != first else ""),
        parts,
        subtitle=f"{description.data.name}, from load up to {forecasts['origin'].max():%Y-%m-%d %H:%M}",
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
    cells |= {"Mean": peaks["mean"].map(number), "Peak": peaks["forecast"].map(number)}
    cells["At"] = peaks["time"].dt.strftime("%H:%M")
    for low, high, share in _bands(forecasts)[:1]:
        ends = peaks[low].map(number) + " to " + peaks[high].map(number)
        cells[f"{share}% interval then"] = ends.where(peaks[low].notna(), "")
    return pd.DataFrame(cells).reset_index(drop=True)


def _bands(forecasts: pd.DataFrame) -> list[tuple[str, str, int]]:
    """Pairs of quantile columns from the outside in, with the percentage between them."""
    names = sorted(forecasts.filter(regex=r"^q\d\d$").columns)
    pairs = zip(names[: len(names) // 2], names[::-1], strict=False)
    return [(low, high, int(high[1:]) - int(low[1:])) for low, high in pairs]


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
