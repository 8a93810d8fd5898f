"""Numbers as people and spreadsheets spell them."""

import numpy as np
import pandas as pd

from hybridload.errors import InputError
from hybridload.files.text_type import TEXT

MISSING = frozenset(
    {"", "-", "--", "---", "\u2013", "\u2014", ".", "..", "...", "?", "*", "m", "mq", "missing"}
    | {"na", "n/a", "n.a.", "nan", "nat", "<na>", "nd", "n/d", "n.d.", "n/e", "none", "null", "nil", "\\n"}
    | {"#n/a", "#nv", "#value!", "#div/0!", "#ref!", "#num!", "#name?", "#null!"}
    | {"inf", "+inf", "-inf", "infinity", "-infinity", "\u221e"}
)


def first_wrong_cell(cells: pd.Series, wrong: pd.Series | np.ndarray, name: str) -> str:
    """Name the first wrong cell: its file, line, column and text."""
    position = int(np.argmax(wrong))
    row = f"line {cells.index[position]}" if cells.index.name == "line" else f"row {position + 1}"
    return f"{name}, {row}, column '{cells.name}': '{str(cells.iloc[position])[:60]}'"


def parse_numbers(
    cells: pd.Series, name: str, decimal: str | None = None, usual: str | None = "."
) -> pd.Series:
    """Read a column as float64, with NaN for blanks and marks such as `n/a`.

    The decimal mark is `decimal`, else the one that the cells prove, else `usual`.
    With none of the three, a column of numbers like `1,234` is refused.
    """
    if pd.api.types.is_numeric_dtype(cells):
        values = cells.to_numpy("float64", na_value=np.nan)
        return pd.Series(np.where(np.isfinite(values), values, np.nan), index=cells.index, name=cells.name)
    text = _plain(cells)
    mark = decimal or decimal_mark(text) or usual
    if mark is None and (marked := text.str.contains("[.,]")).any():
        raise InputError(
            f"{first_wrong_cell(cells, marked, name)} may hold a decimal mark or a thousands mark. "
            "Name the file's decimal mark: --decimal point or --decimal comma."
        )
    point, group = (",", r"\.") if mark == "," else (r"\.", ",")
    whole = rf"(?:[0-9]+|[0-9]{{1,3}}(?:{group}[0-9]{{2,3}})*{group}[0-9]{{3}})"
    valid = text.str.fullmatch(rf"[+-]?(?:{whole}(?:{point}[0-9]*)?|{point}[0-9]+)(?:e[+-]?[0-9]+)?")
    wrong = ~valid & (text != "")
    if wrong.any():
        raise InputError(
            f"{first_wrong_cell(cells, wrong, name)} is not a number. Correct the cell or empty it."
        )
    text = text.where(valid).str.replace(group[-1], "").str.replace(",", ".")
    return parse_numbers(text.astype("float64[pyarrow]"), name)


def decimal_mark(text: pd.Series) -> str | None:
    """The decimal mark that the cells prove, if any: `1,5` does, and `1,500` does not."""
    votes = {}
    for mark, own, other in ((".", r"\.", ","), (",", ",", r"\.")):
        proof = rf"[0-9]*{own}(?:[0-9]{{1,2}}|[0-9]{{4,}}|[0-9]+e[+-]?[0-9]+)|(?:0?|[0-9]{{4,}}){own}[0-9]+"
        grouped = rf"[0-9{other}]+{other}[0-9]{{3}}{own}[0-9]+|[0-9]+(?:{other}[0-9]{{3}}){{2,}}"
        votes[mark] = text.str.fullmatch(rf"[+-]?(?:{proof}|{grouped})").sum()
    return max(votes, key=lambda mark: votes[mark]) if any(votes.values()) else None


def _plain(cells: pd.Series) -> pd.Series:
    """Spell signs, digits and missing values one way, and drop spaces between thousands."""
    text = cells.astype(TEXT).fillna("").str.strip().str.lower()
    text = text.mask(text.isin(MISSING), "")
    if text.str.contains(r"[^0-9.,-]|.-").any():
        text = text.str.normalize("NFKC").str.replace("[\u2212\u2013]", "-", regex=True)
        for _ in range(2):
            text = text.str.replace("([0-9])[ '\u2019]([0-9]{3})", r"\1\2", regex=True)
        text = text.str.replace(r"^\((.*)\)$", r"-\1", regex=True).str.replace(r"^(.+)-$", r"-\1", regex=True)
    return text
