"""Which series or station each row belongs to."""

import re
import unicodedata

import pandas as pd

from hybridload.files.formats.headers import RawTable
from hybridload.files.interpreting import known_columns
from hybridload.files.interpreting.column_names import matching, mentioning
from hybridload.files.interpreting.publishers import OPEN_METEO, Publisher
from hybridload.files.notes import WarningNote
from hybridload.files.options import ReadOptions
from hybridload.files.text_type import TEXT

# These repeat a time too, but tell apart hours, issues or quantities, which are never averaged.
_NO_STATION = (
    r"\b(hours?|hora|heure|stunde|uur|hh|time|date|minutes?|period|lead|horizon|step|run|cycle|issued?|version"
    r"|revision|vintage|param\w*|variable|element|quantity|units?|height|level|depth|quantile|percentile)\b"
)


def label_column(
    table: RawTable,
    labels: list[str],
    candidates: list[str],
    when: pd.DataFrame,
    publisher: Publisher,
    options: ReadOptions,
    weather: bool,
    notes: list[str],
) -> str | None:
    """The column that is named for series, or that explains why the times and issues in `when` repeat."""
    cells = table.cells
    declared = options.series_column or publisher.series or matching(labels, known_columns.TIDY_SERIES)
    chosen = labels[0] if labels and (declared or cells[labels[0]].nunique() == 1) else None
    if (chosen and declared) or not candidates:
        return chosen
    distinct = int((~when.duplicated()).sum())
    if len(when) <= 1.5 * distinct:
        return chosen
    if weather:
        candidates = mentioning(candidates, "", _NO_STATION)
        candidates = [name for name in candidates if table.kind(name) not in ("date", "clock")]
    few = [name for name in candidates if 1 < cells[name].nunique() <= 2 * len(when) / distinct]
    pairs = {name: (~when.assign(label=cells[name].array).duplicated()).sum() for name in few}
    best = max(pairs, key=lambda name: (pairs[name], name in labels), default=None)
    if not best or pairs[best] <= 1.5 * distinct:
        return chosen
    what = "stations apart (--station-column)" if weather else "series apart (--series-column)"
    notes.append((str if best in labels else WarningNote)(f"'{best}' tells the {what}"))
    return best


def row_labels(
    table: RawTable, column: str | None, load: str, publisher: Publisher
) -> pd.api.extensions.ExtensionArray | str:
    if column:
        return _one_spelling(table.cells[column].astype(TEXT).fillna("")).array
    if publisher.total_sheet:
        return table.sheet
    if publisher is OPEN_METEO:
        return " ".join(cell for row in table.preamble[-1:] for cell in row[:3])  # its coordinates
    match = re.search(publisher.series_in_name, load) if publisher.series_in_name else None
    return match[1] if match else ""


def _one_spelling(labels: pd.Series) -> pd.Series:
    """Labels that differ only in case, spaces or a final point take their commonest spelling."""
    spellings: dict[str, str] = {}
    changes = {}
    for label in labels.value_counts().index:
        folded = " ".join(unicodedata.normalize("NFKC", label).casefold().rstrip(".").split())
        if spellings.setdefault(folded, label) != label:
            changes[label] = spellings[folded]
    return labels.replace(changes) if changes else labels
