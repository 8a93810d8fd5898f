"""Numbers as readers see them, and tables as Markdown and LaTeX in which names stay text."""

import math
import re
from collections.abc import Sequence

import pandas as pd

MISSING = "\N{EN DASH}"
_LATEX = {
    **{char: "\\" + char for char in "&%$#_{}"},
    **{char: "{" + char + "}" for char in "[]*"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    MISSING: "--",
}


def number(value: float, digits: int) -> str:
    return f"{value:z,.{digits}f}" if math.isfinite(value) else MISSING


def digits_for(values: pd.Series | float) -> int:
    """Decimals that give the smallest value three digits, for a nation as for a substation."""
    sizes = pd.Series(values).abs()
    smallest = sizes[sizes > 0].min()
    return min(max(2 - math.floor(math.log10(smallest)), 0), 6) if math.isfinite(smallest) else 0


def numbers(values: pd.Series, digits: int | None = None) -> list[str]:
    digits = digits_for(values) if digits is None else digits
    return [number(value, digits) for value in values]


def p_value(value: float) -> str:
    return "<0.001" if value < 0.001 else number(value, 3)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def markdown_text(text: str) -> str:
    text = re.sub(r"[\\`*_\[\]|~$@]|^[=+#-]|:(?=//)|(?<=www)\.", r"\\\g<0>", " ".join(text.split()))
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def latex_text(text: str) -> str:
    return "".join(_LATEX.get(char, char) for char in " ".join(text.split()))


def markdown_table(cells: pd.DataFrame) -> str:
    """The first column aligns left, the others right."""
    rows = [cells.columns, *cells.to_numpy()]
    lines = ["| " + " | ".join(markdown_text(cell) for cell in row) + " |" for row in rows]
    lines.insert(1, "|:--|" + "--:|" * (cells.shape[1] - 1))
    return "\n".join(lines)


def latex_table(groups: dict[str, pd.DataFrame], caption: str) -> str:
    """One booktabs table of titled groups of rows, shrunk if it is wider than the page."""
    names = next(iter(groups.values())).columns

    def row(cells: Sequence[str]) -> str:
        return " & ".join(latex_text(cell) for cell in cells) + r" \\"

    lines = [
        r"\begin{table}[htbp]",
        r"\centering",
        rf"\caption{{{latex_text(caption)}}}",
        r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
        rf"\begin{{tabular}}{{l{'r' * (len(names) - 1)}}}",
        r"\toprule",
        row(list(names)),
    ]
    for title, cells in groups.items():
        lines += [r"\midrule", rf"\multicolumn{{{len(names)}}}{{l}}{{\emph{{{latex_text(title)}}}}} \\"]
        lines += [row(values) for values in cells.to_numpy()]
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}}", r"\end{table}"])
