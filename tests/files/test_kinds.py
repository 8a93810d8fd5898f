"""Made-up files with each kind of trap. Loads count the intervals; temperature is 10 plus the UTC hour."""

import io
import re
import shlex
import struct
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from hybridload.cli.main import main
from hybridload.errors import InputError
from hybridload.files import ReadOptions, attach_weather, import_files, read_data, tidy_frame

HOUR = pd.Timedelta(hours=1)
JULY = pd.date_range("2024-06-30", periods=120, freq="h", tz="UTC")


def rows(template, times, zone="UTC"):
    """Lines with the local time `t`, the hour's number `h` from 1, the count `n` and the temperature `c`."""
    return [
        template.format(t=(local := time.tz_convert(zone)), h=local.hour + 1, n=1000 + n, c=10 + time.hour)
        for n, time in enumerate(times)
    ]


def hours(first, count=72):
    return pd.date_range(first, periods=count, freq="h", tz="UTC")


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, lines in sheets.items():
        sheet = book.create_sheet(title.replace("_", " "))
        for line in lines:
            sheet.append([int(cell) if cell.isdigit() else cell or None for cell in line.split(";")])
    return book


def saved(book):
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def assert_counts(frame, times, scale=1):
    load = frame.dropna(subset="load")
    assert list(load["time"]) == list(times)
    assert np.allclose(load["load"], scale * (1000 + np.arange(len(times))))


@pytest.fixture
def load(write):
    return write(["time,load", *rows("{t:%FT%H:%MZ},{n}", JULY[24:96])])


KNMI = [f"260,{t - HOUR:%Y%m%d},{(t - HOUR).hour + 1:5},{10 * (10 + t.hour):5},   11,   25" for t in JULY[1:]]
DWD = ["STATIONS_ID;MESS_DATUM;QN_9;TT_TU;RF_TU;eor", *rows("  9;{t:%Y%m%d%H};  3; {c}.0; 80.0;eor", JULY)]
WEATHER = {
    "LCD": (
        "STATION,DATE,REPORT_TYPE,HourlyDewPointTemperature,HourlyDryBulbTemperature,DailyAverageDryBulbTemperature",
        "USW00000001,2024-07-01T00:00:00,SOD,,,21.5",
        "USW00000001,2024-07-01T00:30:00,FM-16,2,45s,",
        *rows("USW00000001,{t:%FT%T},FM-15,2,{c},", JULY, "Etc/GMT+5"),
    ),
    "INMET": (
        "Data;Hora UTC;TEMPERATURA DO AR - BULBO SECO (°C);TEMPERATURA DO PONTO DE ORVALHO (°C)",
        *rows("{t:%Y/%m/%d;%H%M} UTC;{c},0;2,5", JULY),
    ),
    "Canada": ("Date/Time (LST),Temp (°C),Temp Flag", *rows("{t:%F %R},{c},", JULY, "Etc/GMT+5")),
    "normaltid": ("Tid(normaltid);Lufttemperatur", *rows("{t:%d.%m.%Y %R};{c}", JULY, "Etc/GMT+5")),
    "title": ("All times are Local Standard Time", "when,temp", *rows("{t:%F %R},{c}", JULY, "Etc/GMT+5")),
    "NSRDB": (
        "Source,Location ID,Latitude,Longitude,Time Zone,Elevation,Local Time Zone",
        "NSRDB,1,40.0,-75.0,-7,16,-5",
        "Year,Month,Day,Hour,Minute,GHI,Temperature",
        *rows("{t.year},{t.month},{t.day},{t.hour},0,0,{c}", JULY, "Etc/GMT+7"),
    ),
    "KNMI": ("# STN,YYYYMMDD,   HH,    T, T10N,   TD", *KNMI),
    "DWD": DWD,
    "ISD": (
        "STATION,DATE,REPORT_TYPE,WND,TMP,DEW",
        '7,2024-07-01T00:30:00,FM-15,"200,1,N,0050,1","+9999,9","+0050,1"',
        *rows('7,{t:%FT%T},FM-12,"200,1,N,0050,1","+0{c}0,1","+0050,1"', JULY),
    ),
    "depths": ("Dates are in UTC", "AAAAMMJJHH;T;T10;T20", *rows("{t:%Y%m%d%H};{c};7;8", JULY)),
    "offset and name": ("dt_iso,temp,temp_min", *rows("{t:%F %T} +0000 UTC,{c},1", JULY)),
    "summaries": (
        "time,ground_temp,temp_outside,daily_mean_temp,temp_max,temp_80m",
        *rows("{t:%FT%RZ},1,{c},2,3,4", JULY),
    ),
    "long": (
        "time,station,parameter,value",
        *(line for s in "ab" for line in rows(f"{{t:%FT%RZ}},{s},air_temperature,{{c}}", JULY)),
        *rows("{t:%FT%RZ},a,dew_point,1", JULY),
    ),
}


@pytest.mark.parametrize("layout", WEATHER)
def test_when_weather_has_its_own_columns_and_clock_then_the_air_temperature_lands_right(write, load, layout):
    weather = write(WEATHER[layout], "weather.txt")
    frame = import_files([load], [weather], ReadOptions(timezone="America/New_York"))[:72]
    assert np.allclose(frame["temperature"], 10 + JULY[24:96].hour)


def test_when_an_archive_holds_metadata_then_it_is_skipped(write, load):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr(
            "Metadaten_Geographie.txt", "Stations_id;von_datum;Hoehe\n9;19900101;5\n9;20000101;6\n"
        )
        archive.writestr("stations.txt", "id;name\n9;Here\n")
        archive.writestr("produkt.txt", "\n".join(DWD))
    frame = import_files([load], [write(packed.getvalue(), "dwd.zip")])[:72]
    assert np.allclose(frame["temperature"], 10 + JULY[24:96].hour)


def test_when_daily_weather_has_times_of_events_then_it_stands_for_the_local_day(write, load):
    lines = ["latitude,utc_offset_seconds", "40,0", "", "time,temperature_2m_mean (°C),sunrise (iso8601)"]
    lines += [f"2024-07-0{day},{day},2024-07-0{day}T09:3{day}" for day in range(1, 5)]
    frame = import_files([load], [write(lines, "daily.csv")], ReadOptions(timezone="America/New_York"))[4:]
    assert list(frame["temperature"]) == list(frame["time"].dt.day)


@pytest.mark.parametrize(
    ("name", "cell", "column", "ours"),
    [
        ("Wind Spd (km/h)", 36, "wind_speed", 10),
        ("wind_speed_kt", 10, "wind_speed", 5.14444),
        ("windspeed (0.1 m/s)", 55, "wind_speed", 5.5),
        ("ssrd (J/m²)", 360_000, "irradiance", 100),
        ("Global radiation [Wh/m2]", 100, "irradiance", 100),
        ("Cloud (oktas)", 9, "cloud_cover", 100),
        ("dewpoint_2m (°F)", 50, "dew_point", 10),
        ("relative_humidity_2m (%)", 1, "humidity", 1),
    ],
)
def test_when_weather_states_its_unit_then_it_is_converted(write, load, name, cell, column, ours):
    frame = import_files([load], [write([f"time,{name}", *rows(f"{{t:%FT%RZ}},{cell}", JULY)], "w.csv")])
    assert np.allclose(frame[column], ours)


def test_when_irradiance_is_a_mean_of_the_hour_before_then_it_joins_that_hour(write, load):
    lines = ["latitude,utc_offset_seconds", "40,0", "", "time,shortwave_radiation (W/m²)"]
    frame = import_files([load], [write(lines + rows("{t:%FT%R},{n}", JULY), "w.csv")])
    assert frame["irradiance"][0] == 1025


def test_when_months_of_one_station_state_no_unit_then_they_share_one(write, load):
    files = [
        write(["time,temp", *rows(f"{{t:%FT%RZ}},{degrees}", times)], f"{degrees}.csv")
        for degrees, times in ((41, JULY[:60]), (77, JULY[60:]))
    ]
    assert set(import_files([load], files)["temperature"]) == {5, 25}


SPRING, AUTUMN = hours("2023-03-11 08:00"), hours("2023-11-04 07:00")
LOADS = {
    "IESO": (["Date,Hour,Market Demand,Ontario Demand"], "{t:%F},{h},5,{n}", SPRING, "Etc/GMT+5"),
    "ENTSO-E": (
        ["MTU (CET/CEST),Area,Actual Total Load (MW),Day-ahead Total Load Forecast (MW)"],
        "{t:%d/%m/%Y %R} - {t:%d/%m/%Y %R},BZN|NO1,{n}.0,7.5",
        JULY,
        "Europe/Oslo",
    ),
    "ENTSO-E library": (
        ["DateTime\tResolutionCode\tAreaName\tTotalLoadValue\tUpdateTime"],
        "{t:%F %T}.000\tPT60M\tFR CTY\t{n}\t{t:%F} 23:16:07",
        JULY,
        "UTC",
    ),
    "ENTSO-E library r3": (
        ["DateTime(UTC)\tResolutionCode\tAreaDisplayName\tTotalLoad[MW]"],
        "{t:%F %T}\tPT60M\tFrance (FR)\t{n}",
        JULY,
        "UTC",
    ),
    "Elia": (
        ["Datetime;Resolution code;Total Load;Most recent forecast"],
        "{t:%FT%T%z};PT60M;{n};5",
        JULY,
        "CET",
    ),
    "ISO-NE": (["Date,Hr_End,DA_Demand,RT_Demand"], "{t:%F},{h},5,{n}", AUTUMN, "America/New_York"),
    "capitals": (["MARKET DAY,HOURENDING,MISO ACTUALLOAD (MWH)"], "{t:%F},{h},{n}", JULY, "Etc/GMT+5"),
    "stated": (["Time zone: Eastern Standard Time", "when,load"], "{t:%F %R},{n}", JULY, "Etc/GMT+5"),
    "zone column": (["date,hour,tz,load"], "{t:%F},{h},UTC,{n}", JULY, "UTC"),
}


@pytest.mark.parametrize("layout", LOADS)
def test_when_a_load_file_has_its_own_clock_then_its_instants_are_right(read, layout):
    header, template, times, zone = LOADS[layout]
    assert_counts(read(header + rows(template, times, zone)), times)


def test_when_hours_end_in_utc_then_spp_and_eia_start_an_hour_earlier(read):
    spp = ["MarketHour, CSWS, EDE", *rows("{t.month}/{t.day}/{t.year} {t.hour}:00,{n},4", SPRING + HOUR)]
    assert_counts(read(spp, load_column="CSWS"), SPRING)
    eia = ["period,respondent,type,value,value-units"]
    for kind, value in (("NG", 1), ("D", "{n}"), ("DF", 7)):
        eia += rows(f"{{t:%FT%H}},TVA,{kind},{value},megawatthours", JULY + HOUR)
    assert_counts(frame := read(eia, timezone="America/Chicago"), JULY)
    assert set(frame["operator_forecast"]) == {7}


@pytest.mark.parametrize(
    ("times", "numbers"),
    [
        (SPRING, [1, *range(3, 25)]),
        (SPRING, [1, 2, *range(4, 25)]),
        (SPRING, [1, 2, 3, *range(5, 25)]),
        (AUTUMN, [1, *range(1, 25)]),
        (AUTUMN, [1, 2, *range(2, 25)]),
        (AUTUMN, [1, 2, 3, *range(3, 25)]),
        (AUTUMN, [1, 2, 25, *range(3, 25)]),
    ],
)
def test_when_a_clock_change_is_labelled_early_or_late_then_the_hours_stay_consecutive(read, times, numbers):
    local = times.tz_convert("America/Los_Angeles")
    labels = [*range(1, 25), *numbers, *range(1, 25)][:72]
    lines = [
        f"{time:%F},{label},{1000 + n}" for n, (time, label) in enumerate(zip(local, labels, strict=False))
    ]
    assert_counts(read(["Date,HR,load", *lines], timezone="America/Los_Angeles"), times[: len(lines)])
    if 25 not in numbers:
        table = pd.DataFrame([line.split(",") for line in lines], columns=["day", "hour", "load"])
        time = pd.to_datetime(table.pop("day")) + (table.pop("hour").astype(int) - 1) * HOUR
        assert_counts(tidy_frame(table.assign(time=time), "America/Los_Angeles"), times[: len(lines)])


@pytest.mark.parametrize(
    ("name", "scale"),
    [
        ("実績(万kW)", 10),
        ("Load (10 MW)", 10),
        ("Load in thousands of kW", 1),
        ("Feeder 10 MW", 1),
        ("St Cloud (MW)", 1),
        ("Load (kilowatts)", 1e-3),
        ("Import K Wh", 1e-3),
        ("importKwh", 1e-3),
    ],
)
def test_when_a_unit_has_a_multiple_then_it_counts(write, name, scale):
    path = write([f"time,{name}", *rows("{t:%FT%RZ},{n}", JULY)], encoding="cp932")
    assert_counts(import_files([path], options=ReadOptions(encoding="cp932")), JULY, scale)


@pytest.mark.parametrize(("column", "mark"), [("FORECAST_ACTUAL_INDICATOR", "5,F"), ("remark", "0,A")])
def test_when_rows_stand_in_for_the_future_then_they_are_no_load(read, column, mark):
    lines = [*rows("{t:%FT%RZ},{n},A", JULY[:96]), *rows("{t:%FT%RZ}," + mark, JULY[96:])]
    assert_counts(read([f"when,demand,{column}", *lines]), JULY[:96])


def test_when_readings_stray_between_the_intervals_then_they_are_left_out(read):
    times = pd.date_range("2024-07-15 04:00Z", periods=48, freq="5min")
    lines = rows("{t:%m/%d/%Y %T},EDT,N.Y.C.,2,{n}", times, "America/New_York")
    lines[2:2] = [f"07/15/2024 {time},EDT,N.Y.C.,2,7" for time in ("00:05:12", "00:07:34", "00:09:40")]
    assert_counts(frame := read(["Time Stamp,Time Zone,Name,PTID,Load", *lines]), times)
    assert not frame.attrs["warnings"]


def test_when_one_of_several_series_is_stamped_a_second_late_then_its_reading_stays(read):
    lines = [line for name in "ab" for line in rows(f"{name},{{t:%FT%TZ}},{{n}}", JULY)]
    lines[5] = lines[5].replace(":00Z", ":01Z")
    assert_counts(read(["zone,time,load", *lines], series=("a",)), JULY)


def test_when_rows_title_their_day_then_they_are_skipped(write):
    times, lines = hours("2024-07-01 05:00"), ["Market Day;HourEnding;MISO MTLF (MWh);MISO ActualLoad (MWh)"]
    for n, line in enumerate(rows("{t:%F};{h};5;{n}", times, "Etc/GMT+5")):
        lines += [f"July 0{1 + n // 24}, 2024"] * (n % 24 == 0) + [line]
    assert_counts(read_data(write(saved(workbook(a=lines)), "miso.xlsx")), times)


@pytest.mark.parametrize(
    ("options", "first"), [({}, 1000), ({"load_column": "System_Load"}, 1000), ({"series": ("ME",)}, 7)]
)
def test_when_sheets_are_zones_then_the_total_or_the_one_asked_for_is_read(write, options, first):
    times, header = hours("2024-07-01 04:00"), "Date;Hr_End;DA_Demand;RT_Demand;Dry_Bulb"
    book = workbook(
        ISO_NE_CA=[f"{header};System_Load", *rows("{t:%F};{h};5;6;50;{n}", times, "America/New_York")],
        ME=[header, *rows("{t:%F};{h};5;7;50", times, "America/New_York")],
    )
    frame = import_files([write(saved(book), "smd.xlsx")], options=ReadOptions(**options))
    assert [len(frame), *frame.iloc[0]] == [72, times[0], first, 10]


@pytest.mark.parametrize("value", [None, 1])
def test_when_a_far_cell_is_only_formatted_then_it_does_not_count_against_the_limit(write, value):
    book = workbook(a=["time;load", *rows("{t:%FT%RZ};{n}", JULY)])
    book["a"].cell(1_048_576, 703, value).number_format = "0.00"
    path = write(saved(book), "far.xlsx")
    if value:
        with pytest.raises(InputError, match="past the limit"):
            read_data(path)
    else:
        assert_counts(read_data(path), JULY)


def test_when_a_workbook_is_of_excel_2_then_it_is_read(write):
    grid = [["dd", "mm", "yyyy", *(f"{hour}:00" for hour in range(1, 25))]]
    grid += [[13 + day, 1, 2024, *(1e6 + 1e3 * (24 * day + np.arange(24)))] for day in range(3)]
    records = [(9, struct.pack("<HH", 7, 16))]
    for row, cells in enumerate(grid):
        for column, cell in enumerate(cells):
            at = struct.pack("<HH3x", row, column)
            records.append(
                (3, at + struct.pack("<d", cell)) if row else (4, at + bytes([len(cell)]) + cell.encode())
            )
    data = b"".join(struct.pack("<HH", code, len(body)) + body for code, body in [*records, (10, b"")])
    frame = import_files([write(data, "old.xls")], options=ReadOptions(timezone="Europe/Brussels", unit="kW"))
    assert_counts(frame, hours("2024-01-12 23:00"))


def test_when_a_publishers_other_columns_are_left_then_a_note_says_how_to_keep_them(read):
    lines = ["Date,Hour,Market Demand,Ontario Demand", *rows("{t:%F},{h},5,{n}", JULY)]
    assert any(re.search("'Market Demand' .*--keep-column", note) for note in read(lines).attrs["notes"])
    assert set(read(lines, keep_columns=("market demand",))["market demand"]) == {5}


GOOD_LOAD = ["time,load", *rows("{t:%FT%RZ},{n}", SPRING)]
GOOD_WEATHER = ["time,temperature", *rows("{t:%FT%RZ},{c}", SPRING)]
ADVICE = {  # what the message or warning advises, followed: the load's lines, and the weather's
    "--file-timezone UTC-05:00": (["when,load", *rows("{t:%F %R},{n}", SPRING, "Etc/GMT+5")], GOOD_WEATHER),
    "--file-timezone UTC": (["when,load", *rows("{t:%F %R},{n}", SPRING)], GOOD_WEATHER),
    "--unit MW": (["time,Load (MVA)", *GOOD_LOAD[1:]], GOOD_WEATHER),
    "--unit 10MW": (
        ["time,Load (daW)", *(f"{line[:-1]}.{line[-1]}" for line in GOOD_LOAD[1:])],
        GOOD_WEATHER,
    ),
    "--separator '~'": (
        [line.replace(",", "~") for line in GOOD_LOAD],
        [w.replace(",", "~") for w in GOOD_WEATHER],
    ),
    "--load-column b": (["time,a,b", *rows("{t:%FT%RZ},1,{n}", SPRING)], GOOD_WEATHER),
    "--temperature-column 'temp raw'": (
        GOOD_LOAD,
        ["time,temp raw,temp smoothed", *rows("{t:%FT%RZ},{c},1", SPRING)],
    ),
    "--temperature-column temp_a": (GOOD_LOAD, ["time,temp_a,temp_b", *rows("{t:%FT%RZ},{c},70", SPRING)]),
    "--weather-column temperature=x": (GOOD_LOAD, ["time,w,x", *rows("{t:%FT%RZ},1,{c}", SPRING)]),
    "--temperature-unit 0.1C": (GOOD_LOAD, ["time,temp (C)", *rows("{t:%FT%RZ},{c}0", SPRING)]),
    "--weather-timezone UTC": (GOOD_LOAD, ["time,temperature", *rows("{t:%F %R},{c}", SPRING)]),
    "--weather-time-column s": (
        GOOD_LOAD,
        ["s,temperature", *(f"{t.timestamp():.0f},{10 + t.hour}" for t in SPRING)],
    ),
    "--station-column level": (
        GOOD_LOAD,
        ["time,level,temperature", *(f"{t:%FT%RZ},{s},{9 + t.hour + s}" for t in SPRING for s in (0, 2))],
    ),
}


@pytest.mark.parametrize("advice", ADVICE)
def test_when_a_messages_advice_is_followed_then_the_result_is_right(write, capsys, advice):
    load, weather = (
        write(lines, name) for lines, name in zip(ADVICE[advice], ("l.csv", "w.csv"), strict=True)
    )
    out = load.with_name("out.parquet")
    words = [
        "data",
        "import",
        str(load),
        "--weather",
        str(weather),
        "--timezone",
        "America/Toronto",
        "--out",
        str(out),
    ]
    stopped, printed = main(words), capsys.readouterr()
    told = printed.err if stopped else printed.out.partition("Warnings")[2]
    assert (advice if "file-timezone" in advice else advice.split()[0]) in " ".join(told.split())
    assert main([*words, *shlex.split(advice)]) == 0
    assert_counts(frame := read_data(out), SPRING)
    assert np.allclose(frame["temperature"][:72], 10 + SPRING.hour)


def year(zone="America/Chicago"):
    """Load that follows the local clock, and weather that follows the sun at 90° west."""
    times = pd.date_range("2023-02-01", "2023-12-01", freq="h", tz=zone)
    load = np.interp(times.hour, [0, 4, 5, 8, 19, 23], [70, 60, 62, 100, 105, 80])
    sun = np.cos((times.tz_convert("UTC").hour.to_numpy()[:, None] - 6 - [15, 12]) * np.pi / 12)
    return pd.DataFrame(
        {"time": times, "load": load, "temperature": 5 * sun[:, 0], "irradiance": 600 * sun[:, 1].clip(0)}
    )


def written_in(frame, zone):
    return frame.assign(time=frame["time"].dt.tz_convert(zone).dt.tz_localize(None))


def test_when_times_are_right_then_physics_has_no_doubts():
    assert tidy_frame(year()).attrs["warnings"] == []


@pytest.mark.parametrize("column", ["temperature", "irradiance"])
def test_when_weather_peaks_at_an_unlikely_hour_then_the_shift_is_named(column):
    frame = attach_weather(
        tidy_frame(year()[["time", "load"]]), [written_in(year()[["time", column]], "UTC")]
    )
    assert re.match(f"{column} peaks .* [56] h too late.*--weather-timezone", frame.attrs["warnings"][-1])


@pytest.mark.parametrize(
    ("zone", "warning"), [("Etc/GMT+6", "jumps an hour.*UTC-06:00"), ("UTC", "lowest near 09:00")]
)
def test_when_the_load_does_not_keep_the_local_clock_then_it_is_warned_of(zone, warning):
    frame = tidy_frame(written_in(year()[["time", "load"]], zone), "America/Chicago")
    assert re.search(warning, frame.attrs["warnings"][0])


@pytest.mark.parametrize(
    ("top", "template"),
    [
        (["# time in UTC, local in Europe/Oslo", "time,local,t2m"], "{t:%F %H:%M},{t:%F %H:%M},{c}"),
        (["Year,m,d,Time,Time zone,Air temperature (degC)"], "{t:%Y,%m,%d,%H:%M},UTC,{c}"),
        (["time (UTC),T2m"], "{t:%Y%m%d:%H%M},{c}"),
    ],
)
def test_when_utc_is_stated_in_a_rarer_way_then_the_weather_is_still_aligned(write, load, top, template):
    weather = write([*top, *rows(template, JULY)], "weather.csv")
    frame = import_files([load], [weather], ReadOptions(timezone="Europe/Oslo"))
    assert (frame["temperature"] == 10 + frame["time"].dt.tz_convert("UTC").dt.hour).all()


def test_when_zoneless_weather_has_the_skipped_hour_then_the_warnings_advice_aligns_it(write):
    spring = hours("2024-03-30")
    load = write(["time,load", *rows("{t:%FT%H:%MZ},{n}", spring)])
    weather = write(["time,temperature", *rows("{t:%F %H:%M},{c}", spring)], "weather.csv")
    (warning,) = import_files([load], [weather], ReadOptions(timezone="Europe/Oslo")).attrs["warnings"]
    advised = re.search(r"skips.* --weather-timezone (\w+)", warning)[1]
    frame = import_files([load], [weather], ReadOptions(timezone="Europe/Oslo", weather_timezone=advised))
    assert frame["temperature"].tolist() == list(10 + spring.hour) and not frame.attrs["warnings"]
