"""One tolerant table reader: finds the header among titles, units and group names."""

import io
import re
from collections import Counter
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from hybridload.connectors.downloads import takes_addresses
from hybridload.errors import InputError, suggestion
from hybridload.files import limits
from hybridload.files.cells.times import kind
from hybridload.files.formats.content import FileContent
from hybridload.files.formats.frames import as_pandas
from hybridload.files.formats.json_tables import is_json, json_table
from hybridload.files.formats.text import text_grid
from hybridload.files.formats.unpacking import unpack
from hybridload.files.formats.workbooks import XLS, sheet_grids
from hybridload.files.inventory import Inventory
from hybridload.files.notes import notes_as_attrs
from hybridload.files.options import INFER, ReadOptions
from hybridload.files.text_type import TEXT

_HEAD = 200
BLOCK = "block title"  # the column that is added where tables of the same times stand one under another
_VALUES = ("number", "date", "clock")
_UNIT = re.compile(
    r"[(\[].*[)\]]|(?:in )?[kmg]?wh?(?:/h)?|(?:[°º]|deg\w* ?)?[cfk]|%|-|utc|gmt|[ymdhs:/. -]{5,}|units?", re.I
)
REPEATED = re.compile(r"""( #2|["'*])$""")  # ends the name of a column for the hour that comes twice
_SLOT = re.compile(
    r"(?:h|he|hr|hour|heure|stunde|hora|ora|p|sp|period|q|v|value)?[ _.]?(\d{1,3})(?:\.0)?h?", re.I
)
# Any other wording around a number counts where the columns are as many as a day has intervals.
_WORDED_SLOT = re.compile(r"(\D*)(\d{1,3})(?: ?[-~] ?\d{1,3})?(\D*)")
_SLOTS_A_DAY = (24, 25, 48, 50, 96, 100, 288)
_NO_SLOT = re.compile(r"zone|station|meter|feeder|site|member|temp|^t\W?$", re.I)


@dataclass
class RawTable:
    """Named columns of cells, indexed by line number, with the lines that stood above the header."""

    name: str
    cells: pd.DataFrame
    preamble: list[list[str]] = field(default_factory=list)
    separator: str = ""
    attrs: dict[Hashable, Any] = field(default_factory=dict)  # a Parquet file's own
    sheet: str = ""
    notes: list[str] = field(default_factory=list)  # on how it was read
    inventory: Inventory = field(default_factory=Inventory)
    _samples: dict[str, list[str]] = field(default_factory=dict, init=False)

    @property
    def title(self) -> str:
        return "\n".join(" ".join(row) for row in self.preamble)

    def use(self, *columns: str) -> None:
        """Record that the columns count in the result."""
        self.inventory.use("column", columns, self.name)

    def sample(self, column: str) -> list[str]:
        """Up to about 40 of the column's filled cells, spread over its length."""
        if column not in self._samples:
            cells = self.cells[column]
            filled = np.flatnonzero(cells != "" if pd.api.types.is_string_dtype(cells) else cells.notna())
            spread = cells.iloc[filled[:: max(1, len(filled) // 40) | 1]]
            self._samples[column] = spread.dropna().astype(TEXT).tolist()
        return self._samples[column]

    def kind(self, column: str) -> str:
        """What most of the column's cells are; see `times.kind`."""
        return _commonest([kind(cell) for cell in self.sample(column)])


@takes_addresses
def read_table(path: Path, encoding: str | None = None) -> pd.DataFrame:
    """Read the first table of a CSV, workbook or Parquet file, packed or not.

    Cells are stripped text ("" when blank), or typed if the file is Parquet. The index holds line numbers.
    A note in `attrs` names any other sheets or files.
    """
    inventory = Inventory()
    source, *other_sources = unpack(Path(path), inventory)
    first, *others = read_tables(source, ReadOptions(encoding=encoding))
    inventory.add("file", [other.name for other in other_sources], "only the first is read")
    sheets = [f"{source.name}, sheet {other.sheet}" for other in others]
    inventory.add("table", sheets, "only the first sheet is read")
    first.cells.attrs = notes_as_attrs([*first.notes, *inventory.notes()])
    return first.cells


def typed_table(table: Any, name: str) -> RawTable:
    """A table that is in memory, with its rows numbered from 1."""
    frame = as_pandas(table, name)
    attrs = frame.attrs
    frame.attrs = {}
    frame = frame.set_axis(_labels(list(frame), range(frame.shape[1])), axis=1)
    loose = [column for column, kind in frame.dtypes.items() if kind.kind == "O" and kind != TEXT]
    frame = frame.astype(dict.fromkeys(loose, TEXT))
    return RawTable(
        name, frame.set_axis(pd.RangeIndex(1, len(frame) + 1)), attrs.pop("preamble", []), attrs=attrs
    )


def read_tables(
    source: FileContent, options: ReadOptions = INFER, inventory: Inventory | None = None
) -> list[RawTable]:
    """The table of a text, JSON or Parquet file, or one for each sheet of a workbook."""
    inventory = inventory or Inventory()
    if source.data.startswith(b"PAR1"):
        return [typed_table(read_parquet(source), source.name)]
    if is_json(source):
        found = json_table(source)
        return [replace(typed_table(found.cells, source.name), preamble=found.facts, notes=found.notes)]
    if not source.data.startswith((*XLS, b"PK\x03\x04")):
        inventory.use_option("encoding")
        inventory.use_option("separator")
        return [_table(source.name, *text_grid(source, options.encoding, options.separator))]
    grids = sheet_grids(source)
    if not grids:
        raise InputError(f"{source.name} is empty.")
    if (sheet := options.sheet) is not None:
        chosen = [title for title in grids if title.casefold() == sheet.casefold()]
        if not chosen:
            raise InputError(f"{source.name} has no sheet '{sheet}'. {suggestion(sheet, grids)}")
        inventory.use_option("sheet")
        others = [f"{source.name}, sheet {title}" for title in grids if title != chosen[0]]
        inventory.add("table", others, "--sheet names another")
        grids = {chosen[0]: grids[chosen[0]]}
    return [
        replace(
            _table(f"{source.name}, sheet '{title}'" if len(grids) > 1 else source.name, grid, ""),
            sheet=title,
        )
        for title, grid in grids.items()
    ]


def read_parquet(source: FileContent | Path) -> pd.DataFrame:
    name = str(source) if isinstance(source, Path) else source.name
    file = source if isinstance(source, Path) else io.BytesIO(source.data)
    try:
        meta = pq.read_metadata(file)
        limits.check_cells(meta.num_rows, meta.num_columns, name)
        limits.check_table(sum(meta.row_group(at).total_byte_size for at in range(meta.num_row_groups)), name)
        return pd.read_parquet(file, partitioning=None)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{name} is a truncated or damaged Parquet file.") from error


def slot_columns(names: list[str]) -> dict[str, int | None]:
    """The columns of a day-by-hour layout, if these are its names, each with its number (None for a time)."""
    clocks = [name for name in names if ":" in name and kind(REPEATED.sub("", name)) == "clock"]
    if len(clocks) >= 23:
        return dict.fromkeys(clocks)
    numbered = {name: int(match[1]) for name in names if (match := _SLOT.fullmatch(name))}
    if _count_up(numbered):
        return dict(numbered)
    by_wording: dict[tuple[str, str], dict[str, int]] = {}
    for name in names:
        match = _WORDED_SLOT.fullmatch(name)
        if match and not _NO_SLOT.search(match[1] + match[3]):
            by_wording.setdefault((match[1], match[3]), {})[name] = int(match[2])
    days = [group for group in by_wording.values() if len(group) in _SLOTS_A_DAY and _count_up(group)]
    return dict(days[0]) if len(days) == 1 else {}


def _count_up(numbered: dict[str, int]) -> bool:
    numbers = sorted(numbered.values())
    return len(numbers) >= 24 and numbers[0] <= 1 and numbers == list(range(numbers[0], numbers[-1] + 1))


def _commonest(kinds: list[str]) -> str:
    return next(iter(Counter(filter(None, kinds)).most_common(1)), ("", 0))[0]


def _table(name: str, grid: pd.DataFrame, separator: str) -> RawTable:
    grid = _stripped(grid)
    if grid.empty:
        return RawTable(name, grid)
    head = grid.iloc[:_HEAD].to_numpy().tolist()
    header = _header(head, grid.iloc[len(grid) // 2 :: max(1, len(grid) // 40) | 1].to_numpy().tolist())
    names = head[header] if header >= 0 else [""] * grid.shape[1]
    body = grid.iloc[header + 1 :]
    titles = None
    if header >= 0:
        first, last = np.flatnonzero([bool(cell) for cell in names])[[0, -1]]
        is_header = (grid.iloc[:, first] == names[first]) & (grid.iloc[:, last] == names[last])
        titles = _block_titles(grid, is_header.to_numpy())
        body = body[~is_header.iloc[header + 1 :]]
        if separator == ",":
            _check_overflow(body.iloc[:, last + 1 :], name)
        if header + 1 < len(head) and _is_units(head[header + 1]):
            pairs = zip(names, head[header + 1], strict=True)
            names = [f"{cell} ({unit.strip('()[]')})" if unit.strip("-") else cell for cell, unit in pairs]
            body = body.iloc[1:]
    cells = body.set_axis(_labels(names, grid.columns), axis=1)
    # A title that is wider than the table leaves columns with neither a name nor cells.
    blank = [
        label for label, cell in zip(cells, names, strict=True) if not cell and (cells[label] == "").all()
    ]
    cells = cells.drop(columns=blank)
    if titles is not None:
        cells[BLOCK] = titles
    return RawTable(name, cells, head[: max(header, 0)], separator)


def _block_titles(grid: pd.DataFrame, is_header: np.ndarray) -> pd.Series | None:
    """Each line's title, where the header comes several times and each block starts at the same time."""
    headers = np.flatnonzero(is_header[:-1])
    if len(headers) < 2:
        return None
    starts = {tuple(cell for cell in grid.iloc[at + 1] if kind(cell) in ("date", "clock")) for at in headers}
    if len(starts) > 1 or "date" not in map(kind, starts.pop()):
        return None
    titles = []
    for at in headers:
        above = [cell for cell in grid.iloc[at - 1] if cell]
        if at == 0 or kind(above[0]) != "text":
            return None
        titles.append(" ".join(above))
    return pd.Series(titles, grid.index[headers], dtype=TEXT).reindex(grid.index).ffill()


def _labels(names: list[str], positions: Iterable[int]) -> list[str]:
    """A distinct name for every column."""
    seen: Counter[str] = Counter()
    labels = []
    for position, cell in zip(positions, names, strict=True):
        label = " ".join(cell.split()) or f"column {position + 1}"
        seen[label] += 1
        labels.append(label if seen[label] == 1 else f"{label} #{seen[label]}")
    return labels


def _stripped(grid: pd.DataFrame) -> pd.DataFrame:
    """Without spaces around cells, empty rows or empty columns. Arrow spares pandas' cost per column."""
    texts = {at: pc.utf8_trim_whitespace(pa.array(cells).fill_null("")) for at, cells in grid.items()}
    filled = {at: np.asarray(pc.binary_length(text)) > 0 for at, text in texts.items()}
    rows = np.any(list(filled.values()), axis=0)
    kept = {at: pd.array(text.filter(rows), dtype=TEXT) for at, text in texts.items() if filled[at].any()}
    return pd.DataFrame(kept, index=grid.index[rows].rename("line"))


def _header(head: list[list[str]], body: list[list[str]]) -> int:
    """The row above the data that puts the most words over columns of values, or -1 if none does."""
    kinds = [_commonest([kind(cell) for cell in column]) for column in zip(*body, strict=True)]
    values = [position for position, found in enumerate(kinds) if found in _VALUES]
    if not values:
        return max(range(len(head)), key=lambda row: sum(map(bool, head[row])))
    key = kinds.index("date") if "date" in kinds else values[0]

    def is_data(cells: list[str]) -> bool:
        return kind(cells[key]) == kinds[key] and not slot_columns(cells)

    first = next((row for row in range(len(head)) if all(map(is_data, head[row : row + 3]))), len(head))

    def score(row: int) -> tuple[int, bool, bool, int]:
        cells = head[row]
        slots = slot_columns(head[row])
        words = sum(1 if cells[at] in slots else _wordiness(cells[at]) for at in values)
        return words, not _is_units(cells), cells not in head[:row], row

    best = max(range(first), key=score, default=-1)
    # Under a title in the first cell alone, "time,MW" is the header, and not a row of units.
    if best > 0 and _is_units(head[best]) and score(best - 1)[0] > 0 and any(head[best - 1][1:]):
        best -= 1
    return best if best >= 0 and score(best)[0] > 0 else -1


def _wordiness(cell: str) -> int:
    """1 for a name, -1 for a value, even a mistyped one, and 0 for a blank."""
    if kind(cell) in _VALUES or re.match(r"\d+[-/.:]", cell):
        return -1
    return int(cell.isalpha() or kind(cell) == "text")


def _is_units(row: list[str]) -> bool:
    cells = [cell for cell in row if cell]
    if any(kind(cell) in _VALUES for cell in cells):
        return False
    return 2 * sum(bool(_UNIT.fullmatch(cell)) for cell in cells) >= len(cells)


def _check_overflow(extra: pd.DataFrame, name: str) -> None:
    """Numbers past the last named column mean that a comma inside a number has shifted the row."""
    for _, cells in extra.items():
        if (shifted := cells.str.fullmatch(r"-?[\d.]+")).any():
            raise InputError(
                f"{name}, line {shifted.idxmax()}: the row has more cells than the header. If its numbers "
                "hold commas, put them in quotes or separate the cells with semicolons."
            )
