import numpy as np
import pandas as pd
import pytest

from hybridload.config.experiment import CalendarSettings
from hybridload.data.calendar import build_calendar
from hybridload.data.offsets import french_offset


def calendar(country, **settings):
    days = np.arange("2015-01-01", "2016-01-01", dtype="datetime64[D]")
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
