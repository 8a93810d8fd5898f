import numpy as np
import pandas as pd
import pytest

from hybridload.config.experiment import CalendarSettings
from hybridload.data.calendar import build_calendar
from hybridload.data.offsets import french_offset
from hybridload.data.regions import holiday_notes
from hybridload.errors import InputError


def span(first, last):
    return np.arange(f"{first}-01-01", f"{last + 1}-01-01", dtype="datetime64[D]")


def calendar(country, years=(2015, 2015), **settings):
    days = span(*years)
    return pd.DataFrame(vars(build_calendar(days, CalendarSettings(**settings), country))).set_index("days")


def test_when_a_holiday_is_on_a_thursday_then_friday_is_a_bridge():
    days = calendar("FR").loc["2015-05-13":"2015-05-16"]
    assert days["eve"].tolist() == [True, False, False, False]
    assert days["holiday"].tolist() == [False, True, False, False]
    assert days["bridge"].tolist() == [False, False, True, False]
    assert days["plain"].tolist() == [True, False, False, True]
    assert calendar("FR", bridge_days_as_class=True).loc["2015-05-15", "day_type"] == "bridge"


def test_when_the_grid_is_french_then_day_types_are_the_papers():
    types = {"Mon", "Tue-Thu", "Fri", "Sat", "Sun", "Sun (Jun-Jul)", "Sun (Aug)", "Sun (Dec)", "Holiday"}
    assert set(calendar("FR")["day_type"]) == types


def test_when_a_southern_region_is_named_then_its_holidays_and_seasons_apply():
    days = calendar("au-vic")
    assert days.loc["2015-11-03", "holiday"]  # Melbourne Cup
    assert days.loc["2015-07-15", "segment"] == "Jul-Aug"
    assert days.loc[["2015-01-15", "2015-07-15"], "summer_time"].tolist() == [True, False]


@pytest.mark.parametrize(("country", "settings"), [("EG", {}), (None, {"weekend": ["Fri", "Sat"]})])
def test_when_the_weekend_is_friday_and_saturday_then_sunday_is_worked(country, settings):
    days = calendar(country, **settings)
    assert set(days.loc[days["weekend"], "weekday"]) == {4, 5}


def test_when_the_law_calls_sundays_holidays_then_they_stay_sundays():
    assert calendar("SE")["holiday"].sum() < 20


def test_when_segments_are_set_then_pairs_follow_them():
    days = calendar("FR", segments=[[1, 2, 3], list(range(4, 13))])
    assert days.loc["2015-03-04", "pair"] == "Tue>Wed Jan-Feb-Mar"


def test_when_the_french_year_passes_then_the_offset_steps_on_its_dates():
    dates = {"01-02": -3, "01-03": -2, "01-06": 0, "03-28": 0, "03-29": 1, "07-11": 1, "07-12": 2}
    dates |= {
        "08-04": 3,
        "08-18": 4,
        "08-25": 5,
        "08-31": 6,
        "10-24": 7,
        "10-25": 0,
        "12-19": -2,
        "12-23": -3,
    }
    assert french_offset(pd.DatetimeIndex([f"2009-{date}" for date in dates])).tolist() == list(
        dates.values()
    )


@pytest.mark.parametrize(
    ("long", "short"),
    [("AUS", "AU"), ("GBR", "GB"), ("UK", "GB"), ("usa", "US"), ("FRA", "FR"), ("AUS-Victoria", "AU-VIC")],
)
def test_when_a_country_has_another_code_then_its_calendar_is_the_same(long, short):
    pd.testing.assert_frame_equal(calendar(long), calendar(short))


@pytest.mark.parametrize("code", ["XX", "NYSE", "JAN", "FR-ZZ"])
def test_when_a_code_is_no_country_then_it_is_refused(code):
    with pytest.raises(InputError, match="Unknown"):
        calendar(code)


@pytest.mark.parametrize(
    ("country", "off", "worked"),
    [
        ("BR", "02-16 02-17 06-04", "02-18 10-28"),
        ("BR-SP", "02-17 07-09", "02-18"),
        ("SE", "06-19 12-24 12-31", "04-30"),
        ("CA", "05-18 10-12", "11-11"),
        ("CA-NS", "10-12", "04-06"),
        ("CA-ON", "08-03 10-12", "11-11"),
        ("CH", "04-03 04-06 05-25 12-26", "05-01"),
        ("AU", "06-08", "10-05"),
        ("AU-WA", "09-28", "06-08"),
        ("JP", "01-02 12-31", "12-30"),
        ("DK", "12-24", "05-04"),
        ("ES", "04-02", "04-06"),
        ("HK", "04-03", "04-08"),
        ("ID", "07-20", "07-23"),
        ("KR", "05-01", "05-04"),
        ("PT", "02-17", "02-16"),
        ("TW", "05-01", "09-03"),
        ("UY", "02-17 04-02", "02-18"),
    ],
)
def test_when_a_country_takes_a_day_off_by_custom_then_it_is_a_holiday(country, off, worked):
    holiday = calendar(country)["holiday"]
    assert all(holiday[f"2015-{day}"] for day in off.split())
    assert not any(holiday[f"2015-{day}"] for day in worked.split())


def test_when_a_country_moved_its_weekend_then_each_year_has_its_own():
    days = calendar("AE", (2021, 2022))
    for year, weekend, midweek in (("2021", {4, 5}, "Mon-Wed"), ("2022", {5, 6}, "Tue-Thu")):
        march = days.loc[f"{year}-03"]
        assert set(march.loc[march["weekend"], "weekday"]) == weekend
        assert set(march.loc[march["weekday"] == 1, "day_type"]) == {midweek}


def test_when_a_weekend_is_worked_by_decree_then_it_is_no_day_off():
    days = calendar("CN", (2023, 2023)).loc[["2023-10-07", "2023-10-08", "2023-10-15"]]
    assert days["weekend"].tolist() == days["rest_day"].tolist() == [False, False, True]
    assert days["day_type"].tolist() == ["Working weekend", "Working weekend", "Sun"]


@pytest.mark.parametrize(
    ("country", "days", "note"),
    [
        (None, span(2015, 2015), "pass --country"),
        ("ES", span(2004, 2009), "no holidays of ES for 2004 to 2007"),
        ("IN", span(1998, 2002), "says of IN"),
        ("FR", span(2015, 2015)[32:60], ""),
    ],
)
def test_when_holidays_are_not_known_then_the_note_says_why(country, days, note):
    notes = holiday_notes(country, days, build_calendar(days, CalendarSettings(), country).holiday)
    assert [note in each for each in notes] == [True] * bool(note)
