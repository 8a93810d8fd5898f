"""What was repaired in the data."""

import pandas as pd
from markupsafe import Markup

from hybridload.report import page
from hybridload.report.formats import MISSING, numbers
from hybridload.runs.description import RawScore

LONGEST = 10
MOST_SCORES = 200  # rows, so that a large fleet's page stays small
# Greys, because colours stand for models.
_FILLS = [("#3d4652", ""), ("#aab3bf", ""), ("#3d4652", "/"), ("#3d4652", "."), ("#3d4652", "x")]


def repairs_section(repairs: pd.DataFrame, raw_scores: list[RawScore]) -> Markup:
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
        *_against_raw_load([score for score in raw_scores if score.is_moved]),
    )


def _against_raw_load(moved: list[RawScore]) -> list[Markup | str]:
    """A table of the scores that the repairs move, if there are any."""
    if not moved:
        return []
    table = pd.DataFrame([score.model_dump() for score in moved[:MOST_SCORES]])
    cells = {"Series": table["series"].replace("", "all")} if (table["series"] != "").any() else {}
    cells["Model"] = table["model"]
    labels = len(cells)
    for key, title in (("mae", "MAE (MW)"), ("mape", "MAPE (%)")):
        for column, way in ((key, "as scored"), (f"raw_{key}", "against the raw load")):
            values = table[column].astype(float)
            cells[f"{title} {way}"] = values.map("{:.4g}".format).where(values.notna(), MISSING)
    caption = f"The repairs move these scores by over {RawScore.NOTABLE:.0%}, one day ahead on all days."
    if len(moved) > MOST_SCORES:
        caption += f" run.json has {len(moved) - MOST_SCORES:,} more, under raw_scores."
    return [caption, page.table(pd.DataFrame(cells), labels)]
