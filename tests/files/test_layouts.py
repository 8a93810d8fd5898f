"""Layouts of time, clock changes and steps."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hybridload.errors import InputError
from hybridload.files import ReadOptions, import_files

CHANGES = [
    ("Europe/Paris", "2023-03-26"),
    ("Europe/Dublin", "2023-10-29"),
    ("America/Chicago", "2023-11-05"),
    ("Australia/Adelaide", "2023-04-02"),
    ("Australia/Adelaide", "2023-10-01"),
    ("America/Santiago", "2023-04-01"),
]


def spelled(times, step, layout):
    """Three local days as a publisher would write them: the header, the time cells, and options."""
    wall = times.tz_localize(None)
    length = pd.Timedelta(minutes=step)
    period = pd.Series(0, index=wall).groupby(wall.date).cumcount() + 1
    return {
        "wall": ("when", wall.astype(str), {}),
        "offset": ("when", times.astype(str), {}),
        "utc": ("when (UTC)", times.tz_convert(None).astype(str), {}),
        "file zone": ("when", times.tz_convert(None).astype(str), {"file_timezone": "UTC"}),
        "epoch": ("timestamp", times.as_unit("s").asi8, {}),
        "end": ("interval end", (wall + length).astype(str), {}),
        "end after the change": ("when", (times + length).tz_localize(None).astype(str), {"interval": "end"}),
        "range": ("date,hours", [f"{t:%F},{t:%H:%M}-{t + length:%H:%M}" for t in wall], {}),
        "period": ("date,period", [f"{t:%F},{n}" for t, n in period.items()], {}),
        "fields": ("year,month,day,hour,minute", wall.strftime("%Y,%m,%d,%H,%M"), {}),
    }[layout]


@pytest.mark.parametrize(
    "layout",
    [
        "wall",
        "offset",
        "utc",
        "file zone",
        "epoch",
        "end",
        "end after the change",
        "range",
        "period",
        "fields",
    ],
)
@settings(max_examples=6)
@given(change=st.sampled_from(CHANGES), step=st.sampled_from([60, 30, 15, 5]))
def test_when_clocks_change_then_every_layout_gives_the_real_intervals(
    tmp_path_factory, layout, change, step
):
    zone, day = change[0], pd.Timestamp(change[1])
    bounds = [(day + pd.Timedelta(days=shift)).tz_localize(zone) for shift in (-1, 2)]
    times = pd.date_range(*bounds, freq=f"{step}min", inclusive="left")
    header, cells, options = spelled(times, step, layout)
    path = tmp_path_factory.mktemp("layout") / "load.csv"
    path.write_text("\n".join([f"{header},load", *(f"{cell},{n}" for n, cell in enumerate(cells))]))
    frame = import_files([path], options=ReadOptions(timezone=zone, **options))
    assert list(frame["time"]) == list(times)
    assert np.array_equal(frame["load"], np.arange(len(times)))


@pytest.mark.parametrize(
    "labels",
    [
        [f"h{hour}" for hour in range(1, 25)],
        [str(hour) for hour in range(24)],
        [f"{hour:02d}:00" for hour in range(24)],
        [f"{hour:02d}:00" for hour in range(1, 25)],
        [f"{hour % 24}:00" for hour in range(1, 25)],
        [f"{hour:02d}:00 - {hour + 1:02d}:00" for hour in range(24)],
    ],
    ids=lambda labels: labels[-1],
)
def test_when_a_row_holds_a_day_then_its_columns_are_the_intervals(read, labels):
    rows = [
        f"2024-01-{13 + day}," + ",".join(str(24 * day + n) for n in range(24)) + ",999" for day in range(2)
    ]
    frame = read([",".join(["Date", *labels, "Total"]), *rows])
    assert list(frame["time"]) == list(pd.date_range("2024-01-13", periods=48, freq="h"))
    assert np.array_equal(frame["load"], np.arange(48))


def test_when_every_day_has_24_hours_then_a_zone_leaves_the_clock_fixed(read):
    times = pd.date_range("2023-03-25", periods=72, freq="h")
    frame = read(["time,load", *(f"{time},1" for time in times)], timezone="Europe/Paris")
    assert list(frame["time"]) == list(times)


def test_when_the_newest_row_is_first_then_the_repeated_hour_keeps_its_order(read):
    times = pd.date_range("2023-10-29", periods=12, freq="h", tz="Europe/Paris")
    lines = [f"{time:%F %H:%M},{n}" for n, time in enumerate(times)]
    assert list(read(["time,load", *lines[::-1]], timezone="Europe/Paris")["load"]) == list(range(12))


def test_when_zoneless_times_skip_a_spring_hour_then_a_note_asks_for_the_zone(read):
    times = pd.date_range("2023-03-25", periods=72, freq="h", tz="Europe/Paris")
    frame = read(["time,load", *(f"{time:%F %H:%M},1" for time in times)])
    assert any("skip an hour" in note and "--timezone" in note for note in frame.attrs["warnings"])


def test_when_a_day_has_25_hours_and_no_zone_then_the_zone_is_asked_for(read):
    with pytest.raises(InputError, match=r"line 26.*--timezone"):
        read(["date,hour,load", *(f"2023-10-29,{hour},1" for hour in range(1, 26))])


def test_when_a_column_gives_each_rows_zone_then_it_places_the_repeated_hour(read):
    rows = ["01:00:00,EST,3", "00:00:00,EDT,1", "02:00:00,EST,4", "01:00:00,EDT,2"]
    frame = read(["Time Stamp,Time Zone,Load", *(f"11/05/2023 {row}" for row in rows)], date_order="mdy")
    assert (list(frame["load"]), str(frame["time"].dt.tz)) == ([1, 2, 3, 4], "America/New_York")


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Date (HE),Load", "01/13/2024 {end:02d},{n}"),
        ("Data;Nr;Load", "20240113;{end};{n}"),
        ("Tarih;Saat;Load", "13.01.2024;{n:02d}-{end:02d};{n}"),
        ("Date,Time,Load", "2024-01-13,{n:02d}00,{n}"),
        ("date time load", "2024-01-13 {n}:00 {n}"),
        ("START_GMT,END_GMT,LOAD_TYPE,MW", "2024-01-13 {n}:00,2024-01-13 {end}:00,0,{n}"),
    ],
)
def test_when_an_unknown_publisher_has_its_own_habits_then_the_day_is_read(read, header, row):
    frame = read([header, *(row.format(n=n, end=n + 1) for n in range(24))])
    assert list(frame["time"].dt.strftime("%F %H")) == [f"2024-01-13 {n:02d}" for n in range(24)]
    assert list(frame["load"]) == list(range(24))


def test_when_the_load_is_daily_then_it_is_refused(read):
    with pytest.raises(InputError, match="days but no hours"):
        read(["date,load", *(f"2024-01-{day},5" for day in range(10, 20))])
