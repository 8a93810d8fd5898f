"""Files as people save them give the clean result, or a message that names the cause."""

import bz2
import gzip
import io
import lzma
import zipfile
from datetime import datetime, time

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hybridload.errors import InputError
from hybridload.files import limits, read_data, read_table

TIMES = pd.date_range("2024-01-12", periods=48, freq="h")
LOADS = np.round(3000 + 900 * np.sin(np.arange(48)), 1)
CLEAN = ["time,load", *(f"{time},{load}" for time, load in zip(TIMES, LOADS, strict=True))]
SPELLINGS = [
    "%Y-%m-%d %H:%M:%S",
    "%Y/%m/%dT%H:%M",
    "%d/%m/%Y %H:%M",
    "%m/%d/%y %I:%M %p",
    "%d.%m.%Y %Hh%M",
    "%d-%b-%y %H:%M",
    "%a, %B %d, %Y %H:%M",
    "%Y%m%d%H%M",
]


def assert_clean(frame):
    assert list(frame["time"]) == list(TIMES)
    assert np.allclose(frame["load"], LOADS)


@settings(max_examples=30)
@given(
    separator=st.sampled_from(",;\t|"),
    marks=st.sampled_from([(".", ""), (".", ","), (",", ""), (",", "."), (",", "\u00a0"), (".", "'")]),
    spelling=st.sampled_from(SPELLINGS),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    names=st.sampled_from([("time", "load"), ("HORODATE ", "Énergie consommée (MW)"), ("", "Demand")]),
    above=st.sampled_from([[], [["Relevé"], []], [["Exported", "2025-03-01"], ["By", "x"]]]),
    below=st.sampled_from([[], [[], ["Source: the operator"]], [["Total", "99"]], [["", ""]]]),
    order=st.permutations(range(48)),
)
def test_when_a_file_is_saved_any_way_then_it_reads_the_same(
    tmp_path_factory, separator, marks, spelling, encoding, newline, names, above, below, order
):
    numbers = [f"{load:,.1f}".translate({ord("."): marks[0], ord(","): marks[1]}) for load in LOADS]
    rows = [*above, names, *([TIMES[n].strftime(spelling), numbers[n]] for n in order), *below]
    lines = [separator.join(f'"{cell}"' if separator in cell else cell for cell in row) for row in rows]
    path = tmp_path_factory.mktemp("saved") / "load.csv"
    path.write_bytes(newline.join(lines).encode(encoding))
    assert_clean(read_data(path))


@settings(max_examples=30)
@given(
    at=st.integers(0, 400), length=st.integers(0, 30), junk=st.text('0123456789,;:."-+TZ \n\0é', max_size=6)
)
def test_when_a_file_is_damaged_anywhere_then_it_is_read_or_refused_cleanly(
    tmp_path_factory, at, length, junk
):
    text = "\n".join(CLEAN[:16])
    path = tmp_path_factory.mktemp("damaged") / "load.csv"
    path.write_text(text[:at] + junk + text[at + length :], encoding="utf-8")
    try:
        frame = read_data(path)
    except InputError as error:
        assert "load.csv" in str(error)
    else:
        assert np.isin(LOADS[:15], frame["load"]).sum() >= 12


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, lines in members.items():
            archive.writestr(name, "\n".join(lines))
    return buffer.getvalue()


def workbook(sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


def typed_rows():
    days = [datetime(t.year, t.month, t.day) if t.hour == 0 else None for t in TIMES]  # as merged cells read
    return [[day, time(t.hour), load] for day, t, load in zip(days, TIMES, LOADS, strict=True)]


PACKED = {
    "gzip": lambda: b"".join(
        gzip.compress(f"{line}\n".encode()) for line in (CLEAN[0], "\n".join(CLEAN[1:]))
    ),
    "bzip2": lambda: bz2.compress("\n".join(CLEAN).encode()),
    "xz": lambda: lzma.compress("\n".join(CLEAN).encode()),
    "zip": lambda: zipped({"a.csv": CLEAN[:30], "b/c.csv": CLEAN[:1] + CLEAN[20:], "README.txt": ["Hello"]}),
    "xlsx": lambda: workbook(
        {"Notes": [["Read me"]], "Data": [["Title"], ["Day", "Hour", "MW"], *typed_rows()]}
    ),
    "parquet": lambda: pd.DataFrame({"Demand": LOADS}, index=TIMES).to_parquet(),
}


@pytest.mark.parametrize("form", PACKED)
def test_when_a_file_is_misnamed_then_its_content_tells_its_format(write, form):
    assert_clean(read_data(write(PACKED[form](), "load.txt")))


@pytest.mark.parametrize("form", PACKED)
def test_when_a_file_is_truncated_then_the_message_says_so(write, form):
    with pytest.raises(InputError, match=r"load\.txt.*truncated"):
        read_data(write(PACKED[form]()[:-40], "load.txt"))


@pytest.mark.parametrize(
    "lines",
    [
        CLEAN[1:],
        [*CLEAN[:20], CLEAN[0], *CLEAN[20:]],
        ["When,Measured", "time,load", "[local],[MW]", *CLEAN[1:]],
        ["sep=,", *CLEAN[:9], "January, second week", *CLEAN[9:]],
        ["date,load", *(f"{45303 + n / 24:.6f},{load}" for n, load in enumerate(LOADS))],
    ],
    ids=["no header", "header repeated", "groups and units", "section heading", "serial days"],
)
def test_when_the_table_has_an_unusual_shape_then_it_reads_the_same(read, lines):
    assert_clean(read(lines))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (CLEAN[:1], "no data rows"),
        (b"<!DOCTYPE html><p>Log in</p>", "web page"),
        (bytes(range(256)), "not a table"),
        ("\n".join(CLEAN).encode()[:-12], "line 49.*truncated"),
        ([*CLEAN[:5], '"2024-01-12 04:00,1', *CLEAN[6:]], "line 6.*quote"),
        ([*CLEAN[:5], "2024-01-12 04:00,about 3", *CLEAN[6:]], "line 6, column 'load': 'about 3'"),
        ([*CLEAN[:5], "2024-02-30 04:00,3", *CLEAN[6:]], "line 6, column 'time'"),
        ([*CLEAN[:5], "soon,3", *CLEAN[6:]], "line 6, column 'time'"),
        ([*CLEAN[:5], "2024-01-12 04:00,3,120.5", *CLEAN[6:]], "line 6.*more cells"),
        ([*CLEAN[:5], "2909-01-12 04:00,3", *CLEAN[6:]], "line 6: 2909.*50 years"),
        ([*CLEAN[:5], "2042-01-12 04:00,3", *CLEAN[6:]], "line 6: 2042.*mistyped"),
    ],
)
def test_when_a_file_is_bad_then_the_message_names_the_place_and_cause(write, content, message):
    with pytest.raises(InputError, match=f"load.csv.*{message}"):
        read_data(write(content))


@pytest.mark.parametrize("form", ["gzip", "zip", "xlsx"])
def test_when_a_file_unpacks_past_the_limit_then_it_is_refused(write, monkeypatch, form):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        read_data(write(PACKED[form]()))


def test_when_a_file_is_past_the_size_limit_then_it_is_refused(write):
    path = write(CLEAN)
    with path.open("r+b") as sparse:
        sparse.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 256 MB"):
        read_data(path)


def test_when_a_side_file_is_read_then_its_cells_stand_under_their_header(write):
    table = read_table(
        write(["Tariff days", "", "day;kind", "13/01/2024;rouge", "14/01/2024;été"], encoding="cp1252")
    )
    assert table.to_dict("index") == {
        4: {"day": "13/01/2024", "kind": "rouge"},
        5: {"day": "14/01/2024", "kind": "été"},
    }


def test_when_a_side_file_has_a_bad_date_then_that_row_is_not_its_header(write):
    assert list(read_table(write(["day,label", "2009-01-06,red", "2009-02-30,red"]))) == ["day", "label"]
