import numpy as np
import pandas as pd
import pytest

from hybridload.errors import InputError
from hybridload.files import attach_weather, import_files, read_data, tidy_frame

START = pd.Timestamp("2023-10-28 00:00Z")


def hours(times):
    """A temperature that tells its own instant."""
    return np.asarray((times - START) / pd.Timedelta(hours=1)) / 10


def load(days=2):
    times = pd.date_range(START, periods=48 * days, freq="30min").tz_convert("Europe/Paris")
    return tidy_frame(pd.DataFrame({"time": times, "load": 1.0}))


def open_meteo(times, offset=0, shift=0, latitude=48):
    rows = zip(times + pd.Timedelta(seconds=offset), hours(times) + shift, strict=True)
    return [
        "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation",
        f"{latitude},2.3,40.0,{offset},Europe/Paris,CEST",
        "",
        "time,temperature_2m (°C),apparent_temperature (°C),cloud_cover (%)",
        *(f"{time:%FT%H:%M},{value},0,50" for time, value in rows),
    ]


@pytest.mark.parametrize(("step", "offset"), [("3h", 0), ("h", 7200), ("10min", -3600)])
def test_when_weather_has_another_step_and_zone_then_it_is_read_at_each_start(write, step, offset):
    times = pd.date_range(START, START + pd.Timedelta(days=2), freq=step)
    frame = attach_weather(load(), [write(open_meteo(times, offset))]).dropna(subset="load")
    assert np.allclose(frame["temperature"], hours(frame["time"]))
    assert set(frame["cloud_cover"]) == {50}


def test_when_weather_has_a_long_gap_then_it_stays_missing(write):
    times = pd.date_range(START, periods=48, freq="h").delete([3, 4, *range(20, 32)])
    missing = attach_weather(load(), [write(open_meteo(times))])["temperature"][:96].isna()
    assert list(np.flatnonzero(missing)) == list(range(39, 64))


def test_when_a_forecast_reaches_past_the_load_then_rows_are_added(write):
    times = pd.date_range("2023-10-30 00:00Z", "2023-10-30 22:00Z", freq="h")
    frame = attach_weather(load(), [write(open_meteo(times))], as_forecast=True)
    assert list(frame) == ["time", "load", "temperature_forecast", "cloud_cover_forecast"]
    assert frame["time"].iloc[-1] == pd.Timestamp("2023-10-30 23:30+01:00")
    assert frame["temperature_forecast"][96:].notna().all()


def test_when_a_folder_holds_load_and_two_stations_then_they_are_averaged(write):
    times = pd.date_range(START, periods=49, freq="h")
    write(open_meteo(times, shift=1), "weather/north.csv")
    write(open_meteo(times, shift=3, latitude=43), "weather/south.csv")
    path = write(load().to_csv(index=False).splitlines())
    frame = read_data(path.parent, "Europe/Paris").dropna(subset="load")
    assert np.allclose(frame["temperature"], hours(frame["time"]) + 2)


def test_when_weather_is_daily_then_it_stands_for_its_whole_day(write):
    frame = attach_weather(load(), [write(["date,temp", "2023-10-28,5", "2023-10-29,7", "2023-10-30,9"])])
    assert (frame["temperature"] == frame["time"].dt.day.map({28: 5, 29: 7, 30: 9})).all()


def test_when_only_the_weather_has_a_zone_then_the_loads_is_asked_for(write):
    weather = write(open_meteo(pd.date_range(START, periods=9, freq="h")), "weather.csv")
    with pytest.raises(InputError, match="--timezone"):
        import_files([write(["time,load", "2023-10-28 02:00,1", "2023-10-28 03:00,1"])], [weather])


def test_when_weather_is_of_other_years_then_it_is_refused(write):
    times = pd.date_range(START, periods=9, freq="h")
    lines = [line.replace("2023", "2021") for line in open_meteo(times)]
    with pytest.raises(InputError, match="does not cover the load"):
        attach_weather(load(), [write(lines)])


@pytest.mark.parametrize(
    ("header", "stamp"),
    [
        ("numer_sta;date;t;n;", "202310280{}0000"),
        ("geo_id_wmo;validity_time;t;n;", "2023-10-28T0{}:00:00Z"),
        ("NUMER_STA;DATE;T;N;", "202310280{}0000"),
    ],
)
def test_when_synop_has_faulty_reports_then_the_sound_ones_are_weighted(write, header, stamp):
    reports = [("07149", 283.15, 101), ("07149", 283.15, 101), ("07747", 293.15, "mq")]
    reports += [("07015", 369.15, "mq"), ("78897", 303.15, 0)]  # 96 °C in Lille, and Guadeloupe
    lines = [f"{station};{stamp.format(hour)};{t};{n};" for hour in (0, 3) for station, t, n in reports]
    first = attach_weather(load(), [write([header, *lines])]).iloc[0]
    assert (first["temperature"], first["cloud_cover"]) == pytest.approx(((19 * 10 + 1 * 20) / 20, 100))
