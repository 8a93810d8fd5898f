"""What every HTML page shares: the frame, one style per model, and plots written as plotly.js JSON.

Helpers return `Markup`. Any plain string given to one is escaped, so names from users stay text.
"""

import html
import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from hybridload.storage import atomic

Trace = dict[str, Any]

ACTUAL = "#111111"
# From the colour-blind-safe palettes of Okabe and Ito, Paul Tol and IBM.
COLOURS = {
    "H2": "#0072B2",
    "EST": "#D55E00",
    "adaptive": "#009E73",
    "SARIMA": "#E69F00",
    "ensemble": "#882255",
    "GSARIMA": "#CC79A7",
    "H1": "#56B4E9",
    "H4": "#332288",
    "H3": "#44AA99",
    "oracle": "#999933",
    "GBM": "#EE7733",
    "base": "#BBAA55",
    "H5": "#6699CC",
    "operator": "#661100",
    "operator_corrected": "#CC6677",
    "GP": "#785EF0",
    "naive": "#888888",
    "pooled": "#117733",
}
# No palette tells so many colours apart, so lines and markers differ too.
_DASHES = ("solid", "dash", "dot", "dashdot", "longdash")
_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "x", "triangle-down", "cross")

TEMPLATES = Environment(
    loader=PackageLoader("hybridload.report", "assets"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


@dataclass(frozen=True)
class Style:
    colour: str
    dash: str = "solid"
    symbol: str = "circle"


def styles(models: Iterable[str]) -> dict[str, Style]:
    """A style per model. A built-in model has the same on every page; others take what is left."""
    names = list(models)
    taken = {name: index for index, name in enumerate(COLOURS) if name in names}
    free = (index for index in count() if index not in taken.values())
    places = {name: taken[name] if name in taken else next(free) for name in names}
    choices = (list(COLOURS.values()), _DASHES, _SYMBOLS)
    return {name: Style(*(each[place % len(each)] for each in choices)) for name, place in places.items()}


def colour(model: str) -> str:
    return ACTUAL if model == "actual" else styles([model])[model].colour


def plain(text: object) -> str:
    """Text for a plot. plotly.js reads tags in names, titles and category labels."""
    return html.escape(str(text), quote=False)


def line(x: Any, y: Any, name: str, colour: str, dash: str = "solid", width: float = 2, **more: Any) -> Trace:
    style = {"color": colour, "dash": dash, "width": width}
    return {"type": "scatter", "mode": "lines", "x": x, "y": y, "name": plain(name), "line": style, **more}


def band(x: Any, low: Any, high: Any, name: str, colour: str, opacity: float = 0.2) -> list[Trace]:
    """The two traces that shade from `low` to `high`."""
    fill = f"{colour}{round(255 * opacity):02x}"
    return [
        line(x, low, name, colour, width=0, showlegend=False, legendgroup=plain(name)),
        line(x, high, name, colour, width=0, fill="tonexty", fillcolor=fill, legendgroup=plain(name)),
    ]


def figure(traces: Sequence[Trace], x: str, y: str, title: str = "", **layout: Any) -> Markup:
    """A plot. `x` and `y` title its axes, units included; `layout` is plotly.js's, over the defaults."""
    spec = {"traces": traces, "x": plain(x), "y": plain(y), "layout": layout}
    caption = Markup("<figcaption>{}</figcaption>").format(title) if title else ""
    script = Markup('<script type="application/json" class="figure">{}</script>').format(to_json(spec))
    return Markup('<figure>{}<div class="plot"></div>{}</figure>').format(caption, script)


def table(cells: pd.DataFrame, text_columns: int = 1) -> Markup:
    """A table of ready-formatted cells. Columns after the first `text_columns` align right."""
    return Markup(TEMPLATES.get_template("table.html").render(cells=cells, text_columns=text_columns))


def columns(*parts: Markup) -> Markup:
    """Parts two abreast, or stacked on a narrow screen."""
    return Markup('<div class="columns">{}</div>').format(Markup().join(parts))


def section(title: str, *parts: Markup | str) -> Markup:
    """A titled card. Plain strings become paragraphs."""
    body = Markup().join(
        part if isinstance(part, Markup) else Markup("<p>{}</p>").format(part) for part in parts
    )
    return Markup("<section><h2>{}</h2>{}</section>").format(title, body)


def warning(text: str) -> Markup:
    return Markup('<p class="warning">{}</p>').format(text)


def plotly_script() -> Path:
    # Located rather than imported: only plotly's script is used.
    package = find_spec("plotly")
    assert package and package.origin
    return Path(package.origin).parent / "package_data" / "plotly.min.js"


def write_page(
    path: Path, title: str, parts: Iterable[Markup], *, subtitle: str = "", simulated: bool = False
) -> Path:
    """Write one HTML file that needs no network."""
    plotly = plotly_script().read_text(encoding="utf-8")
    text = TEMPLATES.get_template("page.html").render(
        title=title, subtitle=subtitle, simulated=simulated, parts=parts, plotly=Markup(plotly)
    )
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8", errors="replace")
    return path


def to_json(value: Any) -> Markup:
    """JSON that is safe inside a script element. Arrays keep six significant digits, and NaN is null."""
    text = json.dumps(_jsonable(value), separators=(",", ":"), allow_nan=False)
    return Markup(text.replace("<", "\\u003c"))


def _jsonable(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _jsonable(item) for key, item in value.items()}
    if isinstance(value, pd.Series | pd.Index) and isinstance(value.dtype, pd.DatetimeTZDtype):
        value = pd.DatetimeIndex(value).tz_localize(None)
    if isinstance(value, np.ndarray | np.generic | pd.Series | pd.Index | pd.DataFrame):
        array = np.asarray(value)
        if array.dtype.kind == "M":
            return np.datetime_as_string(array, unit="auto").tolist()
        if array.dtype.kind != "f":
            return _jsonable(array.tolist()) if array.dtype.kind == "O" else array.tolist()
        finite = np.isfinite(array)
        array = np.where(finite, array, 0).astype(float)
        scale = 10 ** np.clip(5 - np.floor(np.log10(np.abs(array) + 1e-300)), 0, 22)
        return np.where(finite, np.round(array * scale) / scale, np.array(None)).tolist()
    if isinstance(value, list | tuple | range):
        return [_jsonable(item) for item in value]
    if isinstance(value, float):
        return value if np.isfinite(value) else None
    return value if value is None or isinstance(value, str | int) else str(value)
