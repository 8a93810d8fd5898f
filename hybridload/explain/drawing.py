"""Colours, axes and traces that the explanation's plots share."""

from typing import Any

import numpy as np

from hybridload.report.page import Trace, line

BLUE = "#0072B2"
RED = "#D55E00"
GREEN = "#009E73"
GREY = "#9aa4b1"
# Paul Tol's muted palette: nine colours, as there are nine seasons, that the colour-blind can tell apart.
PALETTE = ("#332288", "#88CCEE", "#44AA99", "#117733", "#999933", "#DDCC77", "#CC6677", "#882255", "#AA4499")
DASHES = ("solid", "dash", "dot")
TIME = "Time of day"


def nth_line(index: int, x: Any, y: Any, name: str, **more: Any) -> Trace:
    """One of several lines, each told from its neighbours by colour and dash."""
    return line(x, y, name, PALETTE[2 * index % len(PALETTE)], DASHES[index % len(DASHES)], **more)


def time_axis(hours: np.ndarray) -> dict[str, Any]:
    """An axis of hours from the target day's midnight, labelled as times of day."""
    ticks = np.arange(-48, 25, 3)
    labels = [f"{tick % 24:02d}:00" for tick in ticks]
    return {"tickvals": ticks, "ticktext": labels, "range": [hours[0], hours[-1]], "zeroline": False}


def bundle(x: np.ndarray, curves: np.ndarray, name: str, colour: str, labels: Any = None) -> Trace:
    """Many thin curves (n, len(x)) as one trace. `labels` (n,) name them under the pointer."""
    gapped = np.column_stack([curves, np.full(len(curves), np.nan)])
    trace = line(np.tile(np.r_[x, x[-1]], len(curves)), gapped.ravel(), name, colour, width=0.8, opacity=0.65)
    if labels is None:
        return trace | {"hoverinfo": "skip"}
    return trace | {"text": np.repeat(labels, len(x) + 1), "hoverinfo": "text+y"}


def dots(x: Any, y: Any, name: str, colour: str, size: float = 5, **more: Any) -> Trace:
    return line(x, y, name, colour) | {"mode": "markers", "marker": {"color": colour, "size": size}, **more}


def mw(value: float, level: float, sign: str = "") -> str:
    """A load, to the precision that gives `level`, a country's or a substation's, four digits."""
    decimals = int(np.clip(3 - np.floor(np.log10(level or 1)), 0, 9))
    return f"{value:{sign}z,.{decimals}f}"
