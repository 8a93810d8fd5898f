import datetime as dt

import numpy as np
import pandas as pd
import pytest

from hybridload import run_backtest, simulate
from hybridload.config.experiment import CalendarSettings
from hybridload.data.calendar import build_calendar
from hybridload.data.special_days import read_special_days
from hybridload.errors import InputError

JANUARY = [None, *(dt.date(2009, 1, day) for day in range(1, 32))]


@pytest.fixture
def listing(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "days.csv").write_bytes(text.encode(encoding))
        return tmp_path / "days.csv"

    return write


@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp1252", "utf-16"])
def test_when_a_list_is_saved_by_a_spreadsheet_then_its_days_come_by_label(listing, encoding):
    text = (
        "Date;Tarif\r\n20/01/2009;rouge\r\n;\r\n06/01/2009;rouge\r\n07/01/2009;modéré\r\n20/01/2009;rouge\r\n"
    )
    expected = {"rouge": (JANUARY[6], JANUARY[20]), "modéré": (JANUARY[7],)}
    assert read_special_days(listing(text, encoding)) == expected


@pytest.mark.parametrize("text", ["day\n2009-01-06\n2009-01-08\n", "2009-01-06\n2009-01-08\n"])
def test_when_a_list_has_no_labels_then_the_calendar_marks_its_days_as_special(listing, text):
    days = np.array(JANUARY[5:9], "datetime64[D]")
    calendar = build_calendar(days, CalendarSettings(special_days=listing(text)))
    assert calendar.special.tolist() == ["", "special", "", "special"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("day,label\n2009-01-06,red\n2009-01-06,blue\n", "line 3: 2009-01-06 is both 'red' and 'blue'"),
        ("day,label\n" + 5 * "2009-01-06,red\n" + "2009-02-30,red\n", "line 7.*2009-02-30"),
        ("day,label\n2009-01-06,red\n2009-01-07,\n", "line 3: the label is empty"),
        ("day,label\n01/02/2009,red\n05/03/2009,red\n", "either number could be the month"),
        ("from,to,label\n2009-01-06,2009-01-09,red\n", "one column named 'day'"),
    ],
)
def test_when_a_list_is_faulty_then_the_place_is_named(listing, text, message):
    with pytest.raises(InputError, match=f"days.csv.*{message}"):
        read_special_days(listing(text))


def test_when_a_workbook_has_more_sheets_then_the_run_names_those_left_out(tmp_path):
    with pd.ExcelWriter(tmp_path / "days.xlsx") as book:
        for sheet, day in {"winter": "2009-01-06", "summer": "2009-07-06"}.items():
            pd.DataFrame({"day": [day], "label": [sheet]}).to_excel(book, sheet_name=sheet, index=False)
    calendar = {"special_days": tmp_path / "days.xlsx"}
    run = run_backtest(simulate(2009, 2009, 60), models="naive", last_days=1, calendar=calendar)
    (note,) = [note for note in run.description.notes if "special_days" in note]
    assert "sheet summer" in note and "winter" not in note
