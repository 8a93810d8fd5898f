"""More real files. The expected values are read from their text, by each publisher's conventions."""

import numpy as np
import pandas as pd
import pytest

from hybridload.files import ReadOptions, import_files, read_table

# File, options, the load's column or a filter on its rows, zone, step, count, first instant and first value.
LOADS = [
    ("pjm_metered_zones.csv", {"series": ("RTO",)}, "mw", "America/New_York", 60, 744, "2022-12-01 05:00"),
    ("entsoe_gui_2025.csv", {}, "Actual Total Load (MW)", "Europe/Oslo", 60, 7200, "2024-12-31 23:00"),
    ("neso_update.csv", {}, "ND", "Europe/London", 30, 2127, "2024-03-01 00:00"),
    ("nyiso_pal.csv", {"series": ("N.Y.C.",)}, "Load", "America/New_York", 5, 288, "2017-11-22 05:00"),
    ("caiso_ems_2023.xlsx", {}, "CAISO", "America/Los_Angeles", 60, 8760, "2023-01-01 08:00"),
    ("spp_2016_03.csv", {"series": ("CSWS",)}, "CSWS", "America/Chicago", 60, 743, "2016-03-01 06:00"),
    ("miso_df_al.xls", {}, "MISO ActualLoad (MWh)", "America/Chicago", 60, 24, "2025-03-09 05:00"),
    ("ieso_2024.csv", {}, "Ontario Demand", "America/Toronto", 60, 8784, "2024-01-01 05:00"),
    (
        "smard_2024_15min.csv",
        {},
        "Netzlast [MWh] Originalauflösungen",
        "Europe/Berlin",
        15,
        35136,
        "2023-12-31 23:00",
    ),
    ("tepco_juyo_2017.csv", {}, "実績(万kW)", "Asia/Tokyo", 60, 8760, "2016-12-31 15:00"),
]


@pytest.fixture
def more(real_data):
    return real_data / "publishers/more"


@pytest.mark.parametrize(
    ("name", "options", "column", "zone", "step", "count", "first"), LOADS, ids=[c[0] for c in LOADS]
)
def test_when_real_load_is_read_then_its_rows_lie_on_consecutive_instants(
    more, name, options, column, zone, step, count, first
):
    cells = read_table(more / name)
    if "series" in options and column != options["series"][0]:
        cells = cells[(cells == options["series"][0]).any(axis=1) & cells.iloc[:, 0].str.contains(":00")]
    cells = cells[cells.iloc[:, 0].str.contains(r"\d") & ~cells.iloc[:, 0].str.contains(r":\d\d:[1-5]\d")]
    text = cells[column].str.replace(".", "").str.replace(",", ".") if "smard" in name else cells[column]
    written = pd.to_numeric(text, errors="coerce").dropna()[:count] * {"smar": 4, "tepc": 10}.get(name[:4], 1)
    frame = import_files([more / name], options=ReadOptions(**options))
    load = frame.dropna(subset="load")
    assert (load["time"] == pd.date_range(first, periods=count, freq=f"{step}min", tz="UTC")).all()
    assert np.allclose(load["load"], written)
    assert (str(frame["time"].dt.tz), frame.attrs["warnings"]) == (zone, [])


def test_when_elias_year_is_read_then_its_columns_for_the_repeated_hour_find_their_place(more):
    load = import_files([more / "elia_2014.xls"]).set_index("time")["load"]
    assert (load.index == pd.date_range("2013-12-31 23:00Z", periods=35040, freq="15min")).all()
    expected = {
        "2014-01-01 00:00+01:00": 8665.647,
        "2014-03-30 01:45+01:00": 7162.804,
        "2014-03-30 03:00+02:00": 7157.288,
        "2014-10-26 02:00+02:00": 7244.252,
        "2014-10-26 02:00+01:00": 6996.091,
        "2014-10-26 03:00+01:00": 6933.188,
        "2014-12-31 23:45+01:00": 9279.892,
    }
    assert [load[pd.Timestamp(time)] for time in expected] == pytest.approx(list(expected.values()))


# File, the grid's zone, count, first and last instant, and the first reading.
WEATHER = [
    ("knmi_uurgeg.txt", None, 8784, "2000-01-01 01:00", "2001-01-01 00:00", (4.9, 4.3, 96, 3)),
    ("dwd_hourly_TU.zip", None, 10, "2018-09-15 00:00", "2020-03-17 23:00", (13.7, np.nan, 96, np.nan)),
    # Of its 1945 readings, two repeat a time alike and two conflict.
    (
        "noaa_lcd_v1.csv",
        "America/New_York",
        1942,
        "2020-01-01 05:52",
        "2020-02-22 21:52",
        (4.4444, -1.6667, 65, 4.0234),
    ),
    ("inmet_2023.csv", None, 8548, "2023-01-01 00:00", "2023-12-31 23:00", (20.3, 17.2, 83, 0.8)),
    (
        "envcanada_2019_08.csv",
        "America/Resolute",
        734,
        "2019-08-01 06:00",
        "2019-09-01 05:00",
        (5.5, 3.6, 88, 39 / 3.6),
    ),
    ("nsrdb_2017.csv", None, 17520, "2017-01-01 07:00", "2018-01-01 06:30", (-8.4, -10.8, 82.96, 0.3)),
]


@pytest.mark.parametrize(
    ("name", "zone", "count", "first", "last", "reading"), WEATHER, ids=[c[0] for c in WEATHER]
)
def test_when_real_weather_is_read_then_its_instants_and_units_are_right(
    more, name, zone, count, first, last, reading
):
    frame = import_files([more / name], options=ReadOptions(timezone=zone)).dropna(subset="temperature")
    assert [len(frame), *frame["time"].iloc[[0, -1]]] == [count, *pd.to_datetime([first, last], utc=True)]
    got = frame.reindex(columns=["temperature", "dew_point", "humidity", "wind_speed"]).iloc[0]
    assert list(got) == pytest.approx(reading, abs=1e-4, nan_ok=True)
    if "irradiance" in frame:
        assert 800 < frame["irradiance"].max() < 1300


EXPORTS = {  # options, then the first interval, the count of intervals and the first load
    "kpx_jeju_demand.csv": ({}, "2023-09-01 00:00", 14_592, 676.8),
    "nged_aberaeron.csv": ({"unit": "-1MW"}, "2026-01-14 00:05Z", 2016, 1.812),
    "nged_milford.csv": ({}, "2025-11-12 00:05Z", 288, -0.101),
    "swissgrid_losses.csv.gz": ({"timezone": "Europe/Zurich"}, "2019-01-01 00:00+01:00", 35_040, 156.5734),
    "terna_2024.csv.gz": ({"timezone": "Europe/Rome"}, "2024-01-01 00:00+01:00", 35_136, 11_254.2),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_when_a_real_export_is_read_then_its_intervals_are_consecutive_and_start_right(real_data, name):
    options, first, count, load = EXPORTS[name]
    frame = import_files([real_data / "publishers/exports" / name], options=ReadOptions(**options))
    assert (frame["time"][0], frame["load"].count()) == (pd.Timestamp(first), count)
    assert frame["time"].diff().nunique() == 1
    assert frame["load"][0] == pytest.approx(load, rel=1e-5)


def test_when_fingrids_stamps_are_off_the_step_then_they_are_put_on_it(real_data):
    load = import_files([real_data / "publishers/exports/fingrid.csv.gz"]).set_index("time")["load"]
    assert not (load.index.minute % 15).any()
    assert load["2020-01-01 00:00Z"] == 9262
