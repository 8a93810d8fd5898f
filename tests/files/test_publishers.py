"""Publishers' real files, against values read from their text, and other layouts of the same publishers."""

import numpy as np
import pandas as pd
import pytest

from hybridload.errors import InputError
from hybridload.files import ReadOptions, import_files, read_data

# File, country, count of loads, and loads by interval start. The first and last listed are the file's own.
REAL = [
    ("aemo/*", "AU-TAS", 8640, {"2024-04-01 00:00+10:00": 1044.45, "2024-04-30 23:55+10:00": 1115.63}),
    ("eia930/*", "US", 182, {"2022-04-08 23:00-07:00": 31695, "2022-04-16 12:00-07:00": 22471}),
    (
        "entsoe/FI*",
        "FI",
        6466,
        {
            "2022-01-01 00:00+01:00": 10018,
            "2022-03-27 01:00+01:00": 9140,
            "2022-03-27 03:00+02:00": 9103,
            "2022-09-27 10:00+02:00": 8738,
        },
    ),
    (
        "entsoe/GUI*",
        "SE",
        8784,
        {
            "2024-01-01 00:00+01:00": 16961,
            "2024-03-31 01:00+01:00": 12824,
            "2024-03-31 03:00+02:00": 12576,
            "2024-10-27 02:00+02:00": 10680,
            "2024-10-27 02:00+01:00": 11374,
            "2024-12-31 23:00+01:00": 16083,
        },
    ),
    (
        "ercot/*",
        "US-TX",
        8760,
        {
            "2023-01-01 00:00-06:00": 35609.173887,
            "2023-03-12 03:00-05:00": 37024.494875,
            "2023-11-05 01:00-05:00": 36954.664167,
            "2023-11-05 01:00-06:00": 35937.47872,
            "2023-12-31 23:00-06:00": 41621.968883,
        },
    ),
    ("gefcom2014/*", "US", 78888, {"2006-01-01 00:00": 3010, "2014-12-31 23:00": 3345}),
    (
        "neso/*2015*",
        "GB",
        17520,
        {
            "2015-01-01 00:00Z": 28726,
            "2015-03-29 23:30+01:00": 25535,
            "2015-10-25 01:00+01:00": 23779,
            "2015-10-25 01:00Z": 23689,
            "2015-10-25 23:30Z": 25406,
            "2015-12-31 23:30Z": 27622,
        },
    ),
    ("neso/*2025*", "GB", 16176, {"2025-01-01 00:00Z": 21036, "2025-12-03 23:30Z": 26026}),
    ("odre/*", "FR", 2976, {"2021-12-01T00:00:00+01:00": 67200, "2021-12-31T23:45:00+01:00": 54732}),
    (
        "pjm/*",
        "US",
        121273,
        {
            "2004-10-01 00:00-04:00": 12379,
            "2014-03-09 01:00-05:00": 13140,
            "2014-03-09 03:00-04:00": 13008,
            "2014-11-02 01:00-04:00": 12994,
            "2014-11-02 01:00-05:00": 13190,
            "2018-08-02 23:00-04:00": 14809.0,
        },
    ),
    (
        "rte/*Bretagne*",
        "FR",
        17520,
        {"2015-01-01 00:00": 3965, "2015-03-29 02:00": 2619, "2015-12-31 23:30": 2988},
    ),
    (
        "rte/*TR*",
        "FR",
        19742,
        {"2025-01-01 00:00": 63949, "2025-03-30 02:30": 46970, "2025-07-25 15:15": 46856},
    ),
]


def loads(frame):
    return frame.dropna(subset="load").set_index("time")["load"]


@pytest.mark.parametrize(("pattern", "country", "count", "expected"), REAL, ids=[case[0] for case in REAL])
def test_when_a_real_file_is_read_then_its_instants_and_values_are_right(
    real_data, pattern, country, count, expected
):
    frame = read_data(next((real_data / "publishers").glob(pattern)))
    load, times = loads(frame), [pd.Timestamp(time) for time in expected]
    assert (len(load), load.index[0], load.index[-1]) == (count, times[0], times[-1])
    assert load.index.is_unique
    assert [load[time] for time in times] == pytest.approx(list(expected.values()))
    assert frame.attrs["country"] == country
    if pattern.startswith("gefcom"):
        assert frame["temperature"].iloc[-1] == pytest.approx((15.333333333 - 32) / 1.8)
    if forecast := {"entsoe/FI*": 10498, "entsoe/GUI*": 16537, "rte/*TR*": 64000}.get(pattern):
        assert frame["operator_forecast"].iloc[0] == forecast


def test_when_gefcom2012_is_read_whole_then_each_zone_is_a_series(real_data):
    frame = import_files([real_data / "publishers/gefcom2012"], options=ReadOptions(series=("all",)))
    first, last = loads(frame[frame["series"] == "1"]), loads(frame[frame["series"] == "20"])
    assert frame["series"].nunique() == 20
    assert (first.index[0], first.iloc[0], first.iloc[23]) == (pd.Timestamp("2004-01-01"), 16853, 14750)
    assert (last.index[-1], last.iloc[-1]) == (pd.Timestamp("2008-06-30 05:00"), 74728)
    assert len(last) == 1642 * 24 + 6 - 8 * 168  # eight weeks are held out


def test_when_open_meteo_is_imported_alone_then_it_gives_weather_but_no_load(real_data):
    path = next((real_data / "publishers/open-meteo").iterdir())
    frame = import_files([path])
    assert list(frame["time"].iloc[[0, -1]]) == [
        pd.Timestamp("2025-09-16 00:00Z"),
        pd.Timestamp("2026-01-01 23:00Z"),
    ]
    assert (len(frame), frame["temperature"].isna().sum(), frame["temperature"].iloc[-3]) == (2592, 368, 0.4)
    with pytest.raises(InputError, match="--weather"):
        read_data(path)


@pytest.mark.parametrize(
    "date", ["26-Oct-14", "26-OCT-2014", "26/10/2014", "2014-10-26", "2014-10-26T00:00:00"]
)
def test_when_neso_spells_dates_another_way_then_fifty_periods_fill_the_long_day(read, date):
    frame = read(["SETTLEMENT_DATE,SETTLEMENT_PERIOD,ND,TSD", *(f"{date},{n},{n}00,1" for n in range(1, 51))])
    assert list(frame["time"]) == list(pd.date_range("2014-10-25 23:00Z", periods=50, freq="30min"))


def test_when_aemo_changes_its_step_then_each_end_moves_back_by_its_own_step(write):
    ends = [pd.date_range(end="2021-10-01", periods=20, freq="30min")]
    ends.append(pd.date_range("2021-10-01 00:05", periods=20, freq="5min"))
    lines = [f'VIC1,"{end:%Y/%m/%d %H:%M}",5000,1,TRADE' for end in ends[0].append(ends[1])]
    frame = read_data(write(["REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE", *lines]))
    assert [f"{time:%H:%M}" for time in frame["time"][18:22]] == ["23:00", "23:30", "00:00", "00:05"]
    assert str(frame["time"].dt.tz) == "Australia/Melbourne"


def test_when_files_are_of_two_regions_then_they_are_not_merged_silently(write):
    header = "REGION,SETTLEMENTDATE,TOTALDEMAND"
    paths = [
        write(
            [header, *(f"{region},2024/05/{day} {hour}:00:00,{load}" for hour in range(1, 9))], f"{day}.csv"
        )
        for region, day, load in (("SA1", 13, 1), ("NSW1", 14, 2))
    ]
    with pytest.raises(InputError, match=r"'SA1', 'NSW1'.*--series"):
        import_files(paths)
    frame = import_files(paths, options=ReadOptions(series=("nsw1",)))
    assert (set(frame["load"]), frame.attrs["country"]) == ({2}, "AU-NSW")


@pytest.mark.parametrize("ends", [("1:00", "2:00", "4:00", "5:00"), ("1:00", "3:00", "4:00", "5:00")])
def test_when_ercot_skips_either_spring_label_then_the_hours_are_consecutive(read, ends):
    frame = read(["Hour_End,COAST,FAR_WEST,ERCOT", *(f"3/13/2016 {end},1,2,3" for end in ends)])
    assert list(frame["time"]) == list(pd.date_range("2016-03-13 06:00Z", periods=4, freq="h"))


def test_when_ercot_zones_are_asked_for_then_columns_become_series(read):
    lines = ["Hour Ending,COAST,EAST,ERCOT", *(f"01/13/2023 0{hour}:00,1,2,3" for hour in range(1, 5))]
    assert set(read(lines, series=("east",))["load"]) == {2}
    both = read(lines, series=("COAST", "EAST"))
    assert both.groupby("series")["load"].mean().to_dict() == {"COAST": 1, "EAST": 2}


@pytest.mark.parametrize("marks", [(" MDT", " MDT", " MST", " MST"), (", Mountain Time",) * 4])
def test_when_eia_repeats_an_autumn_hour_then_both_are_kept(read, marks):
    rows = [
        f'PSCO,"11/6/2022 {hour} a.m.{mark}",{n},9'
        for n, (hour, mark) in enumerate(zip((12, 1, 1, 2), marks, strict=True))
    ]
    frame = read(["BA Code,Timestamp (Hour Ending),Demand (MWh),Demand Forecast (MWh)", *rows])
    assert list(frame["time"]) == list(pd.date_range("2022-11-06 05:00Z", periods=4, freq="h"))
    assert (list(frame["load"]), set(frame["operator_forecast"])) == ([0, 1, 2, 3], {9})


def test_when_entsoe_is_exported_in_utc_then_it_lands_in_the_areas_zone(read):
    starts = pd.date_range("2019-07-01", periods=8, freq="15min")
    rows = [f'"{t:%d.%m.%Y %H:%M} - {t + pd.Timedelta(minutes=15):%d.%m.%Y %H:%M}","N/A","7"' for t in starts]
    names = '"Day-ahead Total Load Forecast [MW] - BZN|DE-LU","Actual Total Load [MW] - BZN|DE-LU"'
    frame = read([f'"Time (UTC)",{names}', *rows])
    assert str(frame["time"].iloc[0]) == "2019-07-01 02:00:00+02:00"
    assert frame.attrs["country"] == "DE"


def test_when_rte_gives_a_block_per_day_then_the_headings_are_the_dates(read):
    lines = []
    for day in (1, 2):
        lines += [f"Journée du 0{day}/03/2023", "Heures\tPrévisionJ-1\tPrévisionJ\tConsommation"]
        lines += [*(f"{hour:02d}:00\t5\t6\t{100 * day + hour}" for hour in range(24)), ""]
    frame = read(lines)
    assert list(frame["time"]) == list(pd.date_range("2023-03-01", periods=48, freq="h"))
    assert np.array_equal(frame["load"], np.r_[100:124, 200:224])


def test_when_odre_lists_the_skipped_spring_hour_then_its_copy_is_dropped(read):
    rows = [("01:00", "00:00", 1), ("01:30", "00:30", 2), ("02:00", "01:00", 1), ("02:30", "01:30", 2)]
    rows += [("03:00", "01:00", 3), ("03:30", "01:30", 4)]
    lines = [f"France;2021-03-28;{hour};2021-03-28T{utc}:00+00:00;{load}" for hour, utc, load in rows]
    frame = read(["perimetre;date;heure;date_heure;consommation", *lines])
    assert (list(frame["load"]), str(frame["time"].dt.tz)) == ([1, 2, 3, 4], "Europe/Paris")
