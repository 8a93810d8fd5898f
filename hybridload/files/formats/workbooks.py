"""Workbooks' sheets as grids of text cells."""

import io
import re
import zipfile
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from typing import Any

import pandas as pd

from hybridload.errors import InputError
from hybridload.files import limits
from hybridload.files.formats.content import FileContent
from hybridload.files.text_type import TEXT

# The usual container, and the bare streams of Excel 2 to 5.
XLS = (b"\xd0\xcf\x11\xe0", b"\x09\x00\x04\x00", b"\x09\x02\x06\x00", b"\x09\x04\x06\x00", b"\x09\x08")
_FILLED = re.compile(rb'\br="([A-Z]{1,3})(\d{1,9})"[^<>/]{0,200}>\s{0,99}<(?!/)')
Sheets = Iterator[tuple[str, list[list[Any]]]]


def sheet_grids(source: FileContent) -> dict[str, pd.DataFrame]:
    """Each sheet that has cells, indexed by row number. Dates are spelled in ISO 8601."""
    try:
        sheets = list(_xls(source) if source.data.startswith(XLS) else _xlsx(source))
    except InputError:
        raise
    except Exception as error:  # the libraries raise all sorts on a damaged file
        raise InputError(
            f"{source.name} is a truncated, damaged or locked workbook. Download or save it again."
        ) from error
    return {
        name: pd.DataFrame([[_text(cell) for cell in row] for row in rows], dtype=TEXT).set_axis(
            pd.RangeIndex(1, len(rows) + 1)
        )
        for name, rows in sheets
        if rows
    }


def _xls(source: FileContent) -> Sheets:
    """calamine garbles the text of RTE's old workbooks, so xlrd reads this format."""
    import xlrd

    book = xlrd.open_workbook(file_contents=source.data, logfile=io.StringIO())

    def value(kind: int, cell: Any) -> Any:
        if kind == xlrd.XL_CELL_DATE:
            return timedelta(days=cell) if cell <= 1 else xlrd.xldate_as_datetime(cell, book.datemode)
        return "" if kind == xlrd.XL_CELL_ERROR else cell

    for sheet in book.sheets():
        rows = range(sheet.nrows)
        yield sheet.name, [list(map(value, sheet.row_types(row), sheet.row_values(row))) for row in rows]


def _xlsx(source: FileContent) -> Sheets:
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    _check_extent(source)
    book = CalamineWorkbook.from_filelike(io.BytesIO(source.data))
    for sheet in book.sheets_metadata:
        if sheet.typ == SheetTypeEnum.WorkSheet:
            yield sheet.name, book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)


def _check_extent(source: FileContent) -> None:
    """A sheet is read as the full rectangle around its values, so one far away could fill the memory."""
    with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        for name in archive.namelist():
            with archive.open(name) as part:
                text = part.read(2000)
                corner = re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', text)
                if b"worksheet" not in text or (
                    corner and _column(corner[1]) * int(corner[2]) <= limits.MAX_CELLS
                ):
                    continue
                # The stated extent counts cells that are only formatted.
                rows = columns = 0
                while more := part.read(limits.MEGABYTE) or (text if rows == 0 else b""):
                    text = text[-2000:] + more
                    cells = _FILLED.findall(text)
                    rows = max(rows, 1, *(int(row) for _, row in cells))
                    columns = max(columns, 1, *map(_column, {letters for letters, _ in cells}))
                    limits.check_cells(rows, columns, source.name)


def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(letters[::-1]))


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        text = repr(cell).removesuffix(".0")
        # A fourth decimal shows that the point in 1.234 is no thousands mark.
        return text + "0" if text[-4:-3] == "." else text
    if isinstance(cell, date) and cell.year <= 1900:  # how 24:00 is stored
        cell = timedelta(days=1)
    if isinstance(cell, timedelta):
        return "{:02d}:{:02d}".format(*divmod(round(cell.total_seconds() / 60), 60))
    return cell.isoformat(" ") if isinstance(cell, datetime) else str(cell)
