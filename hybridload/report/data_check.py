"""The page of `data check`: what was read, drawn so that a wrong clock or unit shows."""

from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from markupsafe import Markup

from hybridload.inputs import weather_of
from hybridload.report import page

MOST_SERIES = 12
MOST_FINDINGS = 200
_COLOURS = list(page.COLOURS.values())
_SEASONS = ("Dec-Feb", "Mar-May", "Jun-Aug", "Sep-Nov")


def write_check_page(
    path: Path,
    attrs: Mapping[Hashable, Any],
    series: list[tuple[str, pd.DataFrame, pd.DataFrame]],
    count: int,
) -> Path:
    """`series` holds the name, rows and findings of the first of `count`."""
    parts = []
    for title, key in (("Warnings, to check", "warnings"), ("How it was read", "notes")):
        items = [Markup("<li>{}</li>").format(note) for note in attrs.get(key, ())]
        if items:
            parts.append(page.section(title, Markup("<ul>{}</ul>").format(Markup().join(items))))
    parts += [_series(*each) for each in series]
    walls = pd.concat(rows["time"].dt.tz_localize(None) for _, rows, _ in series)
    zone = series[0][1]["time"].dt.tz
    subtitle = f"{walls.min():%Y-%m-%d} to {walls.max():%Y-%m-%d}, {zone or 'on a fixed 24-hour clock'}."
    if count > len(series):
        subtitle += f" {len(series)} of {count} series are drawn; --series chooses others."
    title = f"What was read: {attrs['name']}"
    return page.write_page(path, title, parts, subtitle=subtitle, simulated=bool(attrs.get("simulated")))


def _series(name: str, rows: pd.DataFrame, findings: pd.DataFrame) -> Markup:
    latest = rows.select_dtypes("float").groupby(rows["time"]).last()
    latest.index = pd.DatetimeIndex(latest.index).tz_localize(None)
    parts: list[Markup | str] = []
    for column, values in latest.items():
        each = weather_of(str(column))
        if (each or column in ("load", "operator_forecast")) and values.notna().any():
            label = f"{column} ({each.unit if each else 'MW'})"
            parts.append(page.columns(_by_day(values, label), _by_hour(values, label)))
        if column == "load":
            week = values[values.index > values.last_valid_index() - pd.Timedelta(days=14)][: 14 * 288]
            trace = page.line(week.index, week, "load", page.ACTUAL, width=1)
            parts.append(page.figure([trace], "Time", "load (MW)", "The last two weeks, as read"))
    if len(findings):
        longest = findings.nlargest(MOST_FINDINGS, "intervals").sort_index()
        parts += [f"Faults: {len(longest)} of {len(findings)}.", page.table(longest.astype("str"), 2)]
    return page.section(name, *parts)


def _by_day(values: pd.Series, label: str) -> Markup:
    days = values.resample("D").agg(["min", "mean", "max"])
    traces = [
        page.line(days.index, days[name], name, colour, width=1)
        for name, colour in zip(days, (_COLOURS[0], page.ACTUAL, _COLOURS[1]), strict=True)
    ]
    return page.figure(traces, "Day", label, f"{values.name}: each day's range")


def _by_hour(values: pd.Series, label: str) -> Markup:
    """A wrong zone moves these curves, and standard time moves the summer's alone."""
    times = pd.DatetimeIndex(values.index)
    means = values.groupby([times.month % 12 // 3, times.hour]).mean().unstack(0)
    traces = [page.line(means.index, means[season], _SEASONS[season], _COLOURS[season]) for season in means]
    return page.figure(traces, "Hour on the grid's clock", label, f"{values.name}: the mean day")
