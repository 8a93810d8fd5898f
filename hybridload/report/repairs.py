"""What was repaired in the data."""

import pandas as pd
from markupsafe import Markup

from hybridload.report import page
from hybridload.report.formats import numbers

LONGEST = 10
# Greys, because colours stand for models.
_FILLS = [("#3d4652", ""), ("#aab3bf", ""), ("#3d4652", "/"), ("#3d4652", "."), ("#3d4652", "x")]


def repairs_section(repairs: pd.DataFrame) -> Markup:
    if repairs.empty:
        return page.section("Data repairs", "No gap, zero, spike or stuck value was found in the data.")
    repairs = repairs.assign(
        fault=repairs["column"].str.replace("_", " ") + ": " + repairs["kind"],
        month=repairs["start"].dt.tz_localize(None).dt.to_period("M").dt.start_time,
    )
    traces = []
    for index, (fault, part) in enumerate(repairs.groupby("fault")):
        monthly = part.groupby("month")["intervals"].sum()
        colour, shape = _FILLS[index % len(_FILLS)]
        bars = {
            "type": "bar",
            "x": monthly.index,
            "y": monthly,
            "width": 28 * 86_400_000,
            "name": page.plain(f"{fault} ({monthly.sum():,})"),
            "marker": {"color": colour, "pattern": {"shape": shape, "size": 4}},
            "hovertemplate": "%{x|%b %Y}: %{y:,} intervals",
        }
        traces.append(bars)
    longest = repairs.nlargest(LONGEST, "intervals")
    cells = {
        **({"Series": longest["series"]} if "series" in longest else {}),
        "Longest repairs": longest["fault"],
        "From": longest["start"].dt.strftime("%Y-%m-%d %H:%M"),
        "Intervals": numbers(longest["intervals"], 0),
    }
    return page.section(
        "Data repairs",
        "Faulty values were repaired for training, over the whole history. Repaired load is never scored.",
        page.columns(
            page.figure(
                traces, "Month of the fault's start", "Repaired (intervals)", barmode="stack", showlegend=True
            ),
            page.table(pd.DataFrame(cells), len(cells) - 1),
        ),
    )
