"""Delimited text, in any encoding and with any separator, as a grid of cells."""

import codecs
import csv
import io
import re
from collections import Counter

import pandas as pd

from hybridload.errors import InputError
from hybridload.files import limits
from hybridload.files.cells.times import kind
from hybridload.files.formats.content import FileContent
from hybridload.files.text_type import TEXT

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SEPARATORS = "\t;|,"
# A header is too short for statistics to tell its code page, but it mostly has a word for date or load.
_HEADER_WORDS = {
    "cp949": "날짜|일자|일시|시간|수요|부하|전력|기온",
    "cp932": "日付|日時|時刻|年月日|需要|実績|電力|気温",
    "gb18030": "日期|时间|负荷|功率|电量|温度",
    "cp950": "日期|時間|負載|用電|溫度",
    "cp1251": "(?i)дата|время|нагрузк|потреблен",
}


def text_grid(
    source: FileContent, encoding: str | None, separator: str | None = None
) -> tuple[pd.DataFrame, str]:
    """The file's cells as text, indexed by line number, and its separator."""
    text = _decoded(source, encoding).replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "")
    if "\0" in text.rstrip("\0") or not text.strip("\0 \n"):
        raise InputError(f"{source.name} is not a table: it is neither text, a workbook nor Parquet.")
    if re.match(r'\s*(?:<[!?a-zA-Z]|\{\s*"|\[\s*[{\[])', text):
        raise InputError(
            f"{source.name} holds a web page, XML, or JSON that is not UTF-8, not a table. Export it as CSV."
        )
    lines = text.rstrip("\0").split("\n")
    separator = _given(separator) if separator else _separator(lines)
    if separator == " ":
        text = _spaces_as_tabs(text, lines)
        separator = "\t"
        lines = text.split("\n")
    _check_ending(lines, separator, source.name)
    width = max(line.count(separator) for line in lines) + 1
    limits.check_cells(len(lines), width, source.name)
    try:
        grid = pd.read_csv(
            io.StringIO(separator * (width - 1) + " \n" + text),
            sep=separator,
            header=None,
            dtype=TEXT,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=False,
        )
    except pd.errors.ParserError as error:
        row = re.search(r"row (\d+)", str(error))
        place = f", line {row[1]}" if row else ""
        raise InputError(f"{source.name}{place}: a quote is never closed. Is the file truncated?") from error
    return grid.iloc[1:], separator


def _spaces_as_tabs(text: str, lines: list[str]) -> str:
    """Where columns are aligned, a single space stands inside a cell, unless all cells are plain numbers."""
    middle = lines[len(lines) // 2].strip()
    if all(
        re.fullmatch(r"[-\d. ]*", line) and not re.search(r"\d-\d+-\d+ ", line[:11]) for line in lines[:50]
    ):
        text = re.sub(r"(?<=\d)-(?=\d)", " -", text)  # a number that fills its field touches the one before
    elif "  " in middle:
        return re.sub(r"(?<=\S) {2,}(?=\S)", "\t", text)
    return re.sub(r"(?<=\S) +(?=\S)", "\t", text)


def _decoded(source: FileContent, encoding: str | None) -> str:
    data = source.data
    encoding = encoding or next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and data[:200].count(0) > len(data[:200]) // 3:
        encoding = "utf-16-le" if data[1:200:2].count(0) > data[0:200:2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8")
    except LookupError as error:
        raise InputError(f"Unknown encoding '{encoding}'. Give a name such as cp1252.") from error
    except UnicodeError as error:
        if encoding not in (None, "utf-8-sig"):
            raise InputError(
                f"{source.name} is truncated, or is not {encoding} text (--encoding)."
            ) from error
    for code_page, known_words in _HEADER_WORDS.items():
        if re.search(known_words, data[:20_000].decode(code_page, errors="replace")):
            return data.decode(code_page, errors="replace")
    # Western text has its accents one or two at a time; longer runs mean another script.
    text = data.decode("utf-8", errors="surrogateescape")
    if re.search("[\udc80-\udcff]{3}", text[:20_000]) and "\0" not in text:
        from charset_normalizer import from_bytes

        if guess := from_bytes(data[:20_000].rpartition(b"\n")[0]).best():
            return data.decode(guess.encoding, errors="replace")
    return text.translate(
        {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
    )


def _cells(line: str, separator: str) -> list[str]:
    return next(csv.reader([line[:100_000]], delimiter=separator, skipinitialspace=True), [])


def _given(separator: str) -> str:
    names = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";", "bar": "|"}
    mark = names.get(separator.lower(), separator)
    if len(mark.encode()) != 1 or mark in '"\r\n':
        raise InputError(
            f"--separator {separator}: give one ASCII character, or tab, space, comma or semicolon."
        )
    return mark


def _separator(lines: list[str]) -> str:
    """The first separator that splits most lines; the comma comes last, as it is also a decimal mark."""
    if declared := re.fullmatch(r'"?sep=(.)"?', lines[0].strip(" "), re.I):
        return declared[1]
    spread = lines[:: max(1, len(lines) // 200)]
    sample = [line for line in spread if line.strip()] or lines
    split = Counter({mark: sum(len(_cells(line, mark)) > 1 for line in sample) for mark in _SEPARATORS})
    most = max(split.values())
    spaced = sum("  " in line.strip() or bool(re.search(r":\d\d \S*\d$", line)) for line in sample)
    if most < len(sample) / 2 < spaced:
        return " "
    marks = [mark for mark in _SEPARATORS if split[mark] >= 0.8 * most]
    return next((mark for mark in marks if not _inside_cells(mark, marks[-1], lines[:200])), marks[-1])


def _inside_cells(mark: str, other: str, lines: list[str]) -> bool:
    """Tell a mark that only data rows have, under a header that `other` splits just as it does them."""
    first = next((number for number, line in enumerate(lines) if mark in line), 0)
    if mark == other or first == 0 or not re.search(r"\d\d", lines[first]):
        return False
    return len(_cells(lines[first - 1], other)) == len(_cells(lines[first], other)) > 2


def _check_ending(lines: list[str], separator: str, name: str) -> None:
    """Refuse a last row that stops short, with no line end, as a broken download leaves it."""
    if len(lines) < 5 or not lines[-1].strip():
        return
    *earlier, last = (_cells(line.rstrip(separator), separator) for line in lines[-4:])
    if not last or not all(earlier) or len(_cells(lines[-1], separator)) >= min(map(len, earlier)):
        return
    if earlier[-1][0].startswith(last[0]) or kind(last[0]) in ("date", "number"):
        raise InputError(f"{name}, line {len(lines)}: the file stops inside a row. It is probably truncated.")
