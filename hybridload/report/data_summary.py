"""What `data import` and `data check` tell the terminal of what they read."""

from collections.abc import Hashable, Mapping
from typing import Any

import pandas as pd

from hybridload.files import clock
from hybridload.inputs import weather_of
from hybridload.report.formats import counted

LISTED_FINDINGS = 40


def print_notes(attrs: Mapping[Hashable, Any]) -> None:
    for key, title in (("notes", "How it was read:"), ("warnings", "Warnings, to check:")):
        if attrs.get(key):
            print(title, *(f"  - {note}" for note in attrs[key]), sep="\n")


def summary(series: pd.DataFrame, label: str) -> str:
    times = series["time"][series["load"].notna()] if "load" in series else series["time"]
    steps = " then ".join(map(str, dict.fromkeys(clock.steps(clock.instants(times)).tolist())))
    country = series.attrs.get("country")
    if country:
        label += f" ({country})"
    if series.attrs.get("simulated"):
        label += ", simulated"
    lines = [
        label,
        f"  from {times.iloc[0]} to {times.iloc[-1]}, step {steps} min",
        f"  zone: {times.dt.tz or 'none (a fixed 24-hour clock)'}",
    ]
    for column, values in series.drop(columns="time").items():
        lines.append(f"  {column}: {_extent(str(column), values, series['time'])}")
    return "\n".join(lines)


def _extent(column: str, values: pd.Series, times: pd.Series) -> str:
    if column == "holiday":
        return f"{times[values].dt.date.nunique()} days"
    if column == "holiday_name":
        return f"{values.nunique():,} names"
    if column == "issued_at":
        return f"{values.nunique():,} issues, {values.min()} to {values.max()}"
    if values.dtype.kind != "f":
        return f"{values.count():,} cells of text"
    each = weather_of(column)
    unit = f" {each.unit}" if each else ""
    if column in ("load", "operator_forecast"):
        unit = " MW"
    return (
        f"{values.count():,} values, {values.min():.6g} to {values.max():.6g}{unit}, mean {values.mean():.6g}"
    )


def print_findings(findings: pd.DataFrame, everything: bool) -> None:
    if findings.empty:
        print("  No faults found.")
        return
    for (column, kind), counts in findings.groupby(["column", "kind"])["intervals"]:
        print(f"  {column}: {kind}, {counted(counts.sum(), 'interval')} in {counted(len(counts), 'place')}")
    shown = findings if everything else findings.nlargest(LISTED_FINDINGS, "intervals").sort_index()
    print(shown.to_string(index=False))
    if len(shown) < len(findings):
        print(f"  These are the longest {len(shown)} of {len(findings)}; --all lists every one.")
    print("  A backtest repairs these for training, and never scores a repaired load.")
