"""The names of quantile columns: q05 holds the 5% quantile, and q02.5 the 2.5% one."""

import re
from collections.abc import Iterable

_NAME = re.compile(r"q(\d\d(?:[._]\d+)?)")  # databases and other tools turn the point into an underscore


def quantile_column(level: float) -> str:
    """The name of the column for a level between 0 and 1."""
    return "q" + f"{100 * level:09.6f}".rstrip("0").rstrip(".")


def quantile_levels(columns: Iterable[object]) -> dict[str, float]:
    """The quantile columns among `columns` (or a table's), with their levels, from the lowest level up."""
    matches = [_NAME.fullmatch(str(name)) for name in columns]
    levels = {match[0]: float(match[1].replace("_", ".")) / 100 for match in matches if match}
    return dict(sorted(levels.items(), key=lambda item: item[1]))
